"""`minimize`: the fewest states for each kind of design, and how they were found."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from ..automata.budget import Budget
from ..automata.flatten import Flat, flatten, is_shift_register
from ..automata.minimize.reduce import minimize
from ..automata.minimize.result import Minimized
from ..formats.registry import write
from ..lazy import lazy_import
from ..model.design import Design
from ..model.errors import LimitError, counted
from ..model.nfa import Nfa
from .answer import Answer

if TYPE_CHECKING:
    from ..report import explanation
else:
    explanation = lazy_import("..report.explanation", __package__)

# A one-state machine with registers, such as a delay, is flattened unasked up to this size.
SMALL_STATES = 4096


class Reduction(NamedTuple):
    result: Minimized
    flat: Flat | None

    @property
    def design(self) -> Design:
        """Properties may name states that are gone."""
        return self.result.design._replace(properties=())

    def text(self, kind: str) -> str:
        return write(self.design, kind)


def reduce_design(
    design: Design, *, keep_unreachable: bool = False, flat: bool = False, seconds: float | None = None
) -> Reduction:
    """Machines with states and registers of their own keep the registers, unless `flat` is asked for."""
    budget, listed = Budget(seconds=seconds), None
    if flat or isinstance(design.body, Nfa) or design.is_composition:
        listed = flatten(design._replace(safety=design.safety and design.safety._replace(state=None)))
    elif is_shift_register(design):
        with suppress(LimitError):
            listed = flatten(design, SMALL_STATES)
    return Reduction(
        minimize(listed.design if listed else design, keep_unreachable=keep_unreachable, budget=budget),
        listed,
    )


def describe_reduction(
    design: Design, reduction: Reduction, explain: bool, pair: Sequence[str] | None, keep_unreachable: bool
) -> Answer:
    """With a `pair` of states, it also says what tells them apart."""
    result = reduction.result
    facts: dict[str, Any] = {"name": design.name, **result.to_json()}
    claim = "the minimum" if result.exact else f"not proven minimal; at least {result.lower_bound}"
    if result.lower_bound is None:
        claim = "control states; registers and timers are kept"
    text = f"{counted(result.states_before, 'state')} -> {result.states_after} ({claim})"
    if len(machines := facts.get("machines", ())) > 1:
        text += "".join(
            "\n  {name}: {states_before} -> {states_after}".format(**machine) for machine in machines
        )
    if not explain and not pair:
        return Answer(facts, text)
    steps = {}
    if explain:
        steps = explanation.explanation(design, result, reduction.flat, keep_unreachable=keep_unreachable)
    if pair:
        steps["distinguishing"] = explanation.separation(result.source, *pair)
    return Answer(facts | {"explanation": steps}, f"{explanation.explanation_text(steps)}\n\n{text}")
