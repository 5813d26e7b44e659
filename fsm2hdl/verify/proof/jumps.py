"""Lets a circuit pass a long wait in one step, so that a model checker sees what lies behind it.

A cycle is *steady* if it changes nothing but counters, and each of those by 1. With the same inputs, the next
cycle is then the same again, until some counter reaches a threshold. So a steady step may take any number of
extra cycles that carries no counter past one, and a new input says how many. The circuit reaches exactly the
states that it did before, in far fewer steps.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...logic import words
from ...logic.aig import Aig
from ..specification.storage import Bus, Counter

# A narrower counter is over too soon to be worth its adder.
LEAST_BITS = 7


class Jumps(NamedTuple):
    """Where a jump `is_allowed`, the counters' latches take their `jumped` values, and all others stay.

    `extra` counts the cycles that a step then takes beyond one.
    """

    is_allowed: int
    jumped: dict[int, int]
    extra: Bus

    def next_value(self, aig: Aig, latch: int) -> int:
        stepped = aig.following[latch]
        return int(aig.mux(self.is_allowed, self.jumped[latch], stepped)) if latch in self.jumped else stepped


def jumps_for(aig: Aig, counters: Sequence[Counter], roots: Sequence[int]) -> Jumps | None:
    """Exact for all that the `roots` depend on. None if they depend on no long wait."""
    cone = set(aig.cone(roots, through_latches=True))
    long = [own for own in counters if len(own.latches) >= LEAST_BITS and cone.intersection(own.latches)]
    if not long:
        return None
    counting = {latch for counter in long for latch in counter.latches}
    cone = set(aig.cone([*roots, *counting], through_latches=True))
    others = [latch for latch in aig.following if latch in cone and latch not in counting]
    width = max(len(counter.latches) for counter in long)
    wanted = aig.input_bus(width)
    is_allowed = aig.equal(others, [aig.following[latch] for latch in others])
    counts = []
    for counter in long:
        count = _Count(aig, counter, wanted)
        is_allowed = aig.and_(is_allowed, count.allows_jump)
        counts.append(count)
    is_allowed = aig.and_(is_allowed, aig.any(count.grows for count in counts))
    jumped: dict[int, int] = {}
    for counter, count in zip(long, counts):
        jumped |= dict(zip(counter.latches, words.choose(aig, count.grows, count.jumped, counter.latches)))
    return Jumps(is_allowed, jumped, [aig.and_(is_allowed, bit) for bit in wanted])


class _Count:
    """One counter's part in a jump of `extra` more cycles."""

    def __init__(self, aig: Aig, counter: Counter, extra: Bus) -> None:
        def rising(bits: Bus) -> Bus:
            """With its bits inverted, a count that falls rises."""
            return [aig.not_(bit) for bit in bits] if counter.falls else bits

        def widened(bits: Bus) -> Bus:
            return [*bits, *aig.constant(0, len(extra) + 1 - len(bits))]

        now = widened(rising(counter.latches))
        stepped = widened(rising([aig.following[latch] for latch in counter.latches]))
        one_more = words.add(aig, now, aig.constant(1, len(now)))
        # An input guesses this. Worked out from the count, it would make each jumped bit depend on all.
        self.grows = aig.input()
        landing = words.add(aig, one_more, widened(extra))
        self.jumped = rising(landing)
        passes = aig.false
        for threshold in map(widened, map(rising, counter.thresholds)):
            is_ahead = words.less(aig, now, threshold, signed=False)
            passes = aig.or_(passes, aig.and_(is_ahead, words.less(aig, threshold, landing, signed=False)))
        self.allows_jump = aig.mux(
            self.grows, aig.and_(aig.equal(stepped, one_more), aig.not_(passes)), aig.equal(stepped, now)
        )
