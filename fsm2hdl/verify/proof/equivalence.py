"""Whether one design implements another, with a shortest input that shows it does not."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from ...automata.alphabet import letters_of
from ...automata.compare import violating_word
from ...automata.flatten import flatten
from ...automata.rewire import wiring
from ...automata.tabulate import tabulated
from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.design import Design
from ...model.errors import DesignError, LimitError
from ...model.evaluate import evaluator
from ...model.expr import Holds, Slot
from ...model.ports import Port
from ...model.reference import model_of
from ...model.stepping import Step, Values
from ..specification.circuit import Specification, bus_values
from ..specification.storage import Bus, Pins, Twin, fresh_pins
from .checker import (
    DEFAULT_EFFORT,
    PROVEN,
    REFUTED,
    UNDECIDED,
    Effort,
    model_check,
)
from .induction import Claim, holds_by_induction
from .learned import learned_facts

# Designs with more states or transitions than this go to the model checker instead of being listed.
LISTED_STATES, LISTED_STEPS = 20_000, 100_000


class Comparison(NamedTuple):
    """`verdict` is equivalent, implements (B does all that A specifies, and more), different or undecided.

    The outputs differ in the last cycle of `word`, which is on the inputs of A.
    """

    verdict: str
    word: Sequence[Values] = ()


def compare(first: Design, second: Design, effort: Effort = DEFAULT_EFFORT) -> Comparison:
    """Behaviour cycle by cycle from reset; the names and styles of clock and reset do not matter."""
    wiring(first.inputs, second.inputs)
    wiring(second.outputs, first.outputs)
    if bool(first.clocking.enable) != bool(second.clocking.enable):
        raise DesignError("the ports do not match: only one of the designs has an enable")
    if _layout(first) == _layout(second):
        with suppress(LimitError, MemoryError):
            first, second = map(_listed, (first, second))
            if (word := violating_word(first, second)) is not None:
                return Comparison("different", word)
            return Comparison("equivalent" if violating_word(second, first) is None else "implements")
    forward = _search(first, second, effort)
    if forward.verdict != "implements":
        return forward
    if _search(second, first, effort).verdict in ("implements", "equivalent"):
        return Comparison("equivalent")
    return forward


def _listed(design: Design) -> Design:
    if table := tabulated(design):
        return table
    return flatten(design, min(LISTED_STATES, LISTED_STEPS // len(letters_of(design)))).design


def _layout(design: Design) -> list[list[tuple[str, int]]]:
    outputs = [(port.name if len(design.outputs) > 1 else "", port.width) for port in design.outputs]
    return [[(port.name, port.width) for port in design.inputs], outputs]


def _timer_bits(specification: Specification) -> int:
    return sum(len(bus) - 1 for slot, bus in specification.signals.items() if slot.holds is Holds.AGE)


def _unknown_at_start(design: Design) -> dict[Slot, int]:
    """The widths of the registers that may start with any value."""
    return {
        Slot(Holds.VALUE, register.name, path): register.width
        for path, register in design.unreset_registers
        if register.starts_unknown
    }


def _search(required: Design, candidate: Design, effort: Effort) -> Comparison:
    """Proves one direction. The verdict is `equivalent` only if the same proof covers the other too."""
    aig = Aig()

    def rewired(buses: Sequence[Bus], sources: Sequence[Port], sinks: Sequence[Port]) -> list[Bus]:
        blaster, drivers = (
            Blaster(aig, {port.name: bus for port, bus in zip(sources, buses)}),
            wiring(sources, sinks),
        )
        return [blaster.bits(drivers[sink.name], sink.width) for sink in sinks]

    def any_only_in(these: Sequence[Bus], those: Sequence[Bus]) -> int:
        return int(aig.any(aig.and_(a, aig.not_(b)) for buses in zip(these, those) for a, b in zip(*buses)))

    pins = fresh_pins(aig, required, controls=False)
    inputs = rewired(pins.inputs, required.inputs, candidate.inputs)
    right = Specification(aig, candidate, Pins(pins.reset, pins.enable, inputs))
    # Where `required` allows any starting value, it allows that of the candidate's register of the same
    # name. The candidate gets no such choice: it must be right from every value that it may start with.
    twins = {
        slot: Twin(aig.latch(1), right.signals[slot])
        for slot, width in _unknown_at_start(required).items()
        if len(right.signals.get(slot, ())) == width
    }
    left = Specification(aig, required, pins, twins)
    values, cares = (
        rewired(buses, candidate.outputs, required.outputs) for buses in (right.values, right.cares)
    )
    bad = aig.or_(left.differs_from(values), any_only_in(left.cares, cares))
    # Facts are learned about the timers of one side. Without timers, the model checker is quicker.
    (ours, design), (theirs, _) = sorted(
        [(left, required), (right, candidate)], key=lambda side: -_timer_bits(side[0])
    )
    facts = None
    if _timer_bits(ours):
        settled = [aig.not_(latch) for side in (left, right) for latch in side.storage.adopting]
        facts = learned_facts(ours, design, list(theirs.signals.values()), [theirs.alive, *settled], aig.true)
    if facts is not None:
        starts_alike = _unknown_at_start(required) == _unknown_at_start(candidate)
        either_differs = aig.or_(bad, any_only_in(cares, left.cares))
        if starts_alike and holds_by_induction(aig, Claim(facts), either_differs):
            return Comparison("equivalent")
        if holds_by_induction(aig, Claim(facts), bad):
            return Comparison("implements")
    outcome = model_check(aig, bad, effort)
    verdict = {PROVEN: "implements", REFUTED: "different", UNDECIDED: UNDECIDED}[outcome.status]
    return Comparison(verdict, bus_values(aig, outcome.frames, pins.inputs))


def run_as(first: Design, second: Design, word: Sequence[Values]) -> list[tuple[str, Step]]:
    """The states and steps of `second` on a word for `first`, with outputs laid out as in `first`."""

    def rewired(values: Values, sources: Sequence[Port], sinks: Sequence[Port]) -> Values:
        env, drivers = {port.name: value for port, value in zip(sources, values)}, wiring(sources, sinks)
        return tuple(evaluator(drivers[sink.name])(env) for sink in sinks)

    model, sides = model_of(second), (second.outputs, first.outputs)
    return [
        (
            model.label(state),
            step._replace(outputs=rewired(step.outputs, *sides), cares=rewired(step.cares, *sides)),
        )
        for state, step in model.run(rewired(inputs, first.inputs, second.inputs) for inputs in word)
    ]
