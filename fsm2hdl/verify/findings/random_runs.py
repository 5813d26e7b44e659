"""Many random runs of a circuit at once, one in each bit of an integer. They settle most questions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from random import Random

from ...logic.aig import Aig
from ...model.bits import set_bits
from ..proof.checker import Frame

LANES = 512
EVERY = (1 << LANES) - 1
# Gates times cycles, about a fifth of a second.
WORK, LEAST_CYCLES, MOST_CYCLES = 1_500_000, 40, 1_000
# The random bits of an input cost as much as so many gates.
INPUT_WORK = 15


class RandomRuns:
    """`values` has, for each watched literal and each cycle, the lanes in which it is true."""

    def __init__(self, aig: Aig, watched: Sequence[int], rare: int = 0) -> None:
        """The input `rare`, a reset, is high in the first cycle and seldom after."""
        self._aig, self._random, self._rare = aig, Random(0), rare
        nodes = aig.cone(watched, through_latches=True)
        self._gates = [(node, *gate) for node in nodes if (gate := aig.gates[node >> 1])]
        self._latches = [node for node in nodes if node in aig.initial]
        self._inputs = [node for node in nodes if not aig.gates[node >> 1] and node not in aig.initial]
        self.cycles = min(
            MOST_CYCLES, max(LEAST_CYCLES, WORK // max(1, len(nodes) + INPUT_WORK * len(self._inputs)))
        )
        self.values: dict[int, list[int]] = {literal: [] for literal in watched}
        self._frames: list[list[int]] = []
        self._states: list[list[int]] = []
        self._run()

    def _stimulus(self) -> Iterator[list[int]]:
        """In each lane an input is fair, mostly low or mostly high, so that long waits for one level end."""
        bits = self._random.getrandbits
        bus_of = {node: bus[0] for bus in self._aig.buses for node in bus[2:]}
        moods = {
            node: (bits(LANES) | bits(LANES), bits(LANES) & bits(LANES))
            for node in (*self._inputs, *bus_of.values())
        }
        for cycle in range(self.cycles):
            frame = []
            for node in self._inputs:
                is_biased, level = moods[bus_of.get(node, node)]
                seldom = bits(LANES) & bits(LANES) & bits(LANES) & bits(LANES) & bits(LANES)
                if node == self._rare:
                    frame.append(seldom & bits(LANES) & bits(LANES) if cycle else EVERY)
                else:
                    frame.append(is_biased & (level ^ seldom) | ~is_biased & bits(LANES))
            yield frame

    def _run(self) -> None:
        aig = self._aig
        values = [0, EVERY] * len(aig.gates)
        state = [EVERY * aig.initial[latch] for latch in self._latches]
        for frame in self._stimulus():
            for node, value in zip((*self._latches, *self._inputs), (*state, *frame)):
                values[node], values[node + 1] = value, value ^ EVERY
            for node, left, right in self._gates:
                values[node] = value = values[left] & values[right]
                values[node + 1] = value ^ EVERY
            for literal, history in self.values.items():
                history.append(values[literal])
            self._frames.append(frame)
            self._states.append(state)
            state = [values[aig.following[latch]] for latch in self._latches]

    def frames(self, lane: int, last_cycle: int) -> list[Frame]:
        rows = self._frames[: last_cycle + 1]
        return [{node: value >> lane & 1 for node, value in zip(self._inputs, row)} for row in rows]

    def state(self, lane: int, cycle: int) -> dict[int, int]:
        return {latch: value >> lane & 1 for latch, value in zip(self._latches, self._states[cycle])}

    def longest_stays(self, inside: int, count: int) -> list[tuple[int, int]]:
        """Lanes in which a literal holds from a cycle in the first half to the end, and those cycles."""
        staying, since = EVERY, []
        for value in reversed(self.values[inside]):
            since.append(staying := staying & value)
        found: dict[int, int] = {}
        for cycle, lanes in zip(range(self.cycles // 2), reversed(since)):
            for lane in set_bits(lanes):
                found.setdefault(lane, cycle)
                if len(found) == count:
                    return list(found.items())
        return list(found.items())
