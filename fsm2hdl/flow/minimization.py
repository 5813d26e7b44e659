"""What `minimize` does with each kind of design."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from ..automata.budget import Budget
from ..automata.flatten import Flat, flatten
from ..automata.minimize.reduce import Minimized, minimize
from ..model.design import Design
from ..model.errors import LimitError
from ..model.machine import Machine

# A one-state machine with registers, such as a delay, is flattened unasked up to this size.
SMALL_STATES = 4096


class Reduction(NamedTuple):
    result: Minimized
    flat: Flat | None


def reduce_design(
    design: Design, *, keep_unreachable: bool = False, flat: bool = False, seconds: float | None = None
) -> Reduction:
    """Machines with states and registers of their own keep the registers, unless `flat` is asked for."""
    budget, listed = Budget(seconds=seconds), None
    if flat or not isinstance(design.body, Machine):
        listed = flatten(design._replace(safety=design.safety and design.safety._replace(state=None)))
    elif len(design.body.states) == 1 and not design.is_explicit:
        with suppress(LimitError):
            listed = flatten(design, SMALL_STATES)
    return Reduction(
        minimize(listed.design if listed else design, keep_unreachable=keep_unreachable, budget=budget),
        listed,
    )
