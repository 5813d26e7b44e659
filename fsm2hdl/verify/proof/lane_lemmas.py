"""Helps the proof of a wide detector, by taking its lanes one at a time.

The plan says how each remembered set follows from the step before. That is checked for each lane of the
specification, with the state before the lane left free. With those lemmas, the whole question no longer
needs the unrolled table: the state between any two lanes can stay free there too.
"""

from __future__ import annotations

from collections.abc import Iterator

from ...logic.blast import Blaster
from ...logic.sat import GateSolver
from ...rtl.plan import Recurrence
from ..specification.circuit import Specification
from ..specification.lanes import Lane
from .induction import Lemmas

MOST_CONFLICTS = 200_000


def _claims(specification: Specification, recurrence: Recurrence, lane: Lane) -> Iterator[int]:
    aig = specification.aig
    before, after = Blaster(aig, {**lane.before, **lane.symbols}), Blaster(aig, lane.after)
    is_sane = aig.all(map(before.truth, recurrence.facts))
    values = [bit for bus in lane.behaviour.values for bit in bus]
    cares = [bit for bus in lane.behaviour.cares for bit in bus]
    for value, care, mark in zip(values, cares, recurrence.marks):
        yield aig.not_(aig.all([is_sane, care, aig.xor(value, before.truth(mark))]))
    moves = aig.all([is_sane, lane.is_taken, lane.behaviour.continues])
    follows = [aig.equal([after.truth(new)], [before.truth(old)]) for new, old in recurrence.steps]
    yield aig.or_(aig.not_(moves), aig.all([*follows, *map(after.truth, recurrence.facts)]))
    stays = aig.all(aig.equal(bus, lane.after[slot]) for slot, bus in lane.before.items())
    yield aig.or_(lane.is_taken, stays)


def lane_lemmas(specification: Specification, recurrence: Recurrence) -> Lemmas | None:
    """None unless every one of them holds."""
    aig, proven, free = specification.aig, list[int](), set[int]()
    for lane in specification.lanes:
        free.update(bit & ~1 for bus in lane.before.values() for bit in bus)
        lemma = aig.all(_claims(specification, recurrence, lane))
        if GateSolver(aig, free).can_hold([aig.not_(lemma)], MOST_CONFLICTS) is not False:
            return None
        proven.append(lemma)
    free.update(bit & ~1 for bus in specification.lanes[-1].after.values() for bit in bus)
    return Lemmas(aig.all(proven), frozenset(free))
