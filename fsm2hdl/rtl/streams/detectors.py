"""What the two circuits of a detector share: letters as logic, and the claims that a proof checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...automata.lookback import ALWAYS, Lookback, Terms
from ...logic.algebra import Function
from ...logic.cover import Describer
from ...logic.space import make_space
from ...model.bits import mask, set_bits
from ...model.builders import any_of
from ...model.expr import TRUE, And, Compare, Expr, Holds, Ref, Slot
from ...model.ports import Port
from ..lower.design import Hardware
from ..lower.sizing import bits_of
from ..plan import Binding, Recurrence, StreamPlan
from .frame import Frame


class Letters:
    """Describes any group of letters, given as a mask, as a condition on the inputs."""

    def __init__(self, ports: Sequence[Port], lookback: Lookback) -> None:
        self.lookback, self.guards = lookback, lookback.recognizer.letters
        self.space = make_space({port.name: port.width for port in ports}, self.guards)
        self._valid, self._describer = self.space.specified(ports), Describer(self.space, ports)
        self._functions = [self.space.truth(guard) & self._valid for guard in self.guards]
        self._described: dict[int, Expr] = {mask(len(self.guards)): TRUE}
        self._supports: dict[int, int] = {}

    def _function(self, letters: int) -> Function:
        return self.space.any(self._functions[letter] for letter in set_bits(letters))

    def guard(self, letters: int) -> Expr:
        if letters not in self._described:
            function = self._function(letters)
            self._described[letters] = self._describer.describe(function, self._valid & ~function)
        return self._described[letters]

    def bits_read(self, letters: int) -> int:
        if letters not in self._supports:
            self._supports[letters] = len(self.space.support(self.space.truth(self.guard(letters))))
        return self._supports[letters]

    def sample(self, letters: int) -> dict[str, int]:
        return self.space.pick(self._function(letters))

    def only_symbol(self, letters: int) -> dict[str, int] | None:
        sample = self.sample(letters)
        return sample if self.space.point(sample) == self._function(letters) else None


def meaning_of(lookback: Lookback, number: int) -> Expr:
    """When a set holds, in terms of the design's own state."""
    return any_of(lookback.recognizer.meanings[atom] for atom in set_bits(lookback.sets[number]))


def output_bits(frame: Frame) -> list[list[Expr]]:
    """For each bit of each output in order, where its lanes go."""
    bits = []
    for port in frame.plain.outputs:
        places = frame.output_places(port)
        bits += [[bits_of(place, bit, 1) for place in places] for bit in range(port.width)]
    return bits


def finished(frame: Frame, plan: StreamPlan, letters: Letters, sets: Sequence[Expr]) -> Hardware:
    """`sets` says when each holds, in terms of the module's registers."""
    lookback, facts = letters.lookback, letters.lookback.recognizer.facts
    meanings = {number: meaning_of(lookback, number) for number in range(len(sets))} | {ALWAYS: TRUE}

    def condition(terms: Terms) -> Expr:
        return any_of(And((letters.guard(group), meanings[number])) for number, group in terms.items())

    claims = (Compare("==", meanings[number], own) for number, own in enumerate(sets))
    steps = [(meanings[number], condition(terms)) for number, terms in enumerate(lookback.arrivals)]
    recurrence = Recurrence(steps, list(map(condition, lookback.outputs)), facts)
    plan = plan._replace(claims=(*plan.claims, *facts, *claims), recurrence=recurrence)
    shown = {f"{port.name}_q" for port in frame.plain.outputs if port.registered}
    registers: Mapping[Slot, Ref] = {
        Slot(Holds.ACTIVE, bank.q.name): bank.q.ref
        for bank in frame.builder.flip_flops
        if bank.q.name not in shown
    }
    return frame.hardware(plan, [Binding("", plan, registers)])
