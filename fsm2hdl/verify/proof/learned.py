"""Learns how the flip-flops of a circuit from elsewhere follow the design's state.

A *fact* is a simple claim: a register has some constant or one of a few, equals one of the design's, or
differs from a timer by a constant, upwards or downwards. The search starts from the claim that no state is
ever reached.

A SAT solver finds one step that breaks a claim, from any state that satisfies them all. Each broken fact is
dropped, and a control state that is seen for the first time gets every fact that holds in it. When no step
breaks any, what is left is inductive. This is Houdini (Flanagan and Leino, FME 2001), except that
the facts are made on demand.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

from ...logic import words
from ...logic.sat import GateSolver
from ...model.bits import mask
from ...model.chart import Controller
from ...model.design import Design
from ...model.expr import Const, Holds, Mux, Ref, Slot
from ...model.reshape import pinned
from ..specification.circuit import Specification
from .invariant import Held

MOST_STEPS, CONFLICTS_PER_STEP, MOST_STATE_BITS = 1_500, 20_000, 10
# At most so many pairs of a register and a timer are related.
MOST_PAIRS = 120


def _waits(design: Design) -> set[int]:
    charts = [chart for _, leaf in pinned(design).leaves() for chart in leaf.charts]
    moves = [move for chart in charts for index in chart.timed_states for move in chart.states[index].moves]
    return {move.after.value for move in moves if isinstance(move.after, Const)}


def _constants_loaded(design: Design) -> dict[Slot, set[int]]:
    """For each register that only ever takes constants, those that it takes."""
    if not isinstance(body := design.body, Controller):
        return {}
    found = {}
    for register in body.registers:
        values = [action.value for action in body.all_actions() if action.name == register.name]
        for value in values:
            values += (value.then, value.otherwise) if isinstance(value, Mux) else ()
        if all(isinstance(v, Const | Mux) or v == Ref(register.name, register.width) for v in values):
            found[Slot(Holds.VALUE, register.name)] = {v.value for v in values if isinstance(v, Const)}
    return found


class _Learner:
    """`_facts` has each fact that still stands, with the same fact one cycle later."""

    def __init__(
        self, specification: Specification, design: Design, stored: Sequence[Held], flags: Sequence[int]
    ) -> None:
        self.aig = aig = specification.aig
        self._alive, self._quiet = specification.alive, dict.fromkeys(aig.inputs, 0)
        theirs = [self._at_rest([bit or aig.false for bit in word]) for word in stored]
        ours = {slot: self._at_rest(bus) for slot, bus in specification.signals.items()}
        ages = [bus for slot, bus in ours.items() if slot.holds is Holds.AGE]
        # Each word is a candidate for being constant, and each flag for being true.
        self._words = [*theirs, *ours.values()]
        pairs = [(word, age) for word, age in product(theirs, ages) if len(word) > 1 or len(age) == 1]
        pairs = sorted(pairs, key=lambda pair: abs(len(pair[0]) - len(pair[1])))[:MOST_PAIRS]
        for word, age in pairs:
            resized = [*age, *aig.constant(0, len(word))][: len(word)]
            self._words += [words.add(aig, word, resized, subtract=subtract) for subtract in (True, False)]
        self._flags = self._at_rest([*flags, *map(aig.not_, specification.storage.adopting)])
        for age, wait in product(ages, sorted(_waits(design))):
            if wait <= mask(len(age)):
                self._flags.append(words.less(aig, age, aig.constant(wait, len(age)), signed=False))
        for slot, constants in _constants_loaded(design).items():
            bus = ours[slot]
            loaded = aig.any(aig.equal(bus, aig.constant(value, len(bus))) for value in sorted(constants))
            self._flags += [loaded, aig.or_(loaded, aig.equal(bus, aig.evaluate(aig, aig.initial, bus)))]
        self._equalities = [
            aig.all(aig.not_(aig.xor(a, b)) for a, b, bit in zip(word, bus, held) if bit is not None)
            for word, held in zip(theirs, stored)
            for slot, bus in ours.items()
            if slot.holds is Holds.VALUE and len(bus) == len(word)
        ]
        states = [
            bus for slot, bus in ours.items() if slot.holds is Holds.STATE and len(bus) <= MOST_STATE_BITS
        ]
        places = [
            aig.equal(bus, aig.constant(number, len(bus)))
            for bus in states
            for number in range(1 << len(bus))
        ]
        self._unseen = [aig.not_(aig.and_(self._alive, place)) for place in (aig.true, *places)]
        self._facts = dict(zip(self._unseen, self._later(self._unseen)))
        watched = [*(bit for word in self._words for bit in word), *self._flags, *self._equalities]
        self._watched = dict(zip(watched, self._later(watched)))

    def _at_rest(self, literals: Sequence[int]) -> list[int]:
        return self.aig.evaluate(self.aig, self._quiet, literals)

    def _later(self, literals: Sequence[int]) -> list[int]:
        return self.aig.evaluate(self.aig, self.aig.following, literals)

    def _drop(self, broken: Iterable[int], values: Mapping[int, int]) -> None:
        aig = self.aig
        for fact in broken:
            del self._facts[fact]
            if fact in self._unseen:
                claims = [aig.equal(word, [values[bit] for bit in word]) for word in self._words]
                claims += [flag for flag in (*self._flags, *self._equalities) if values[flag]]
                self._unseen.remove(fact)
                fresh = [aig.or_(fact, claim) for claim in claims]
                self._facts.update(zip(fresh, self._later(fresh)))

    def learn(self, given: int) -> int | None:
        aig, solver = self.aig, GateSolver(self.aig)
        start = aig.evaluate(aig, self._quiet | aig.initial, [*self._facts, *self._watched])
        values = dict(zip([*self._facts, *self._watched], start))
        self._drop([fact for fact in self._facts if not values[fact]], values)
        solver.require(self._at_rest([given])[0])
        solver.watch(list(self._watched.values()))
        for _ in range(MOST_STEPS):
            breaks = solver.can_any_hold(
                [aig.not_(later) for later in self._facts.values()], list(self._facts), CONFLICTS_PER_STEP
            )
            if not breaks:
                return None if breaks is None else int(aig.all(self._facts))
            true = solver.true_literals()
            values = {
                now: (later & ~1 in true) ^ later & 1 for now, later in (self._watched | self._facts).items()
            }
            self._drop([fact for fact in self._facts if not values[fact]], values)
        return None


def learned_facts(
    specification: Specification, design: Design, stored: Sequence[Held], flags: Sequence[int], given: int
) -> int | None:
    """`stored` are the other circuit's registers, and `flags` more candidate facts. `given` is known to hold.

    None if the search runs out of its budget.
    """
    inputs = list(specification.aig.inputs)
    facts = _Learner(specification, design, stored, flags).learn(given)
    specification.aig.inputs[:] = inputs  # The solver's own switches are no inputs of the circuit.
    return facts
