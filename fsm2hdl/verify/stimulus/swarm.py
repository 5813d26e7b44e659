"""Long ways into a controller, found by thousands of random runs side by side.

A search for shortest routes drowns in a controller's counters, and a SAT solver sees only a few dozen cycles
ahead. Yet most deep transitions need no clever input, only a patient one: small settings that stay put while
a few control lines move. So the specification circuit is simulated with a Python integer for each node and
one bit of it for each *lane*. Every lane starts from a state that is known to be reachable, and has its own
habit for each input: how often it changes, if at all.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

from ...logic.aig import Aig
from ...model.bits import mask, set_bits
from ...model.design import Design
from ...model.ports import Port
from ...model.stepping import Arc, Model, ModelState, Values
from ..specification.circuit import Specification
from ..specification.storage import fresh_pins

LANES = 2048
ALL_LANES = mask(LANES)
# The gates that all runs may evaluate together. A few stragglers are often unreachable, and get little.
MOST_WORK, WORK_PER_ARC = 25_000_000, 1_500_000
# Buses mostly hold settings, and small ones keep the waits short. This many low bits of them are random.
LOW_BITS = 3
# A lane changes an input in one of 2**n cycles, for one of these n, or never.
CALMNESS = (1, 3, 5)


class Find(NamedTuple):
    """From the start with this number, the word takes these arcs."""

    start: int
    word: Iterator[Values]
    arcs: set[Arc]


def _in_some_lanes(random: Random, rarity: int = 1) -> int:
    """Each lane with a chance of 1 in 2**rarity."""
    lanes = ALL_LANES
    for _ in range(rarity):
        lanes &= random.getrandbits(LANES)
    return lanes


class _Habit:
    """The bits of one input in all lanes, from cycle to cycle."""

    def __init__(self, port: Port, frozen: int, random: Random) -> None:
        self._port, self._random = port, random
        self._large = _in_some_lanes(random, 3)
        moving = ~frozen & _in_some_lanes(random, 1 if port.width == 1 else 3)
        self._paces = []
        for number, calmness in enumerate(CALMNESS):
            lanes = moving if number == len(CALMNESS) - 1 else moving & _in_some_lanes(random)
            self._paces.append((calmness, lanes))
            moving &= ~lanes
        self.bits = self._drawn()

    def _drawn(self) -> list[int]:
        port, random = self._port, self._random
        if not port.symbols:
            return [
                _in_some_lanes(random) & (ALL_LANES if bit < LOW_BITS else self._large)
                for bit in range(port.width)
            ]
        bits, rest = [0] * port.width, ALL_LANES
        for code in random.choices(port.codes, k=LOW_BITS):
            lanes = rest & _in_some_lanes(random)
            rest &= ~lanes
            for bit in set_bits(code):
                bits[bit] |= lanes
        for bit in set_bits(random.choice(port.codes)):
            bits[bit] |= rest
        return bits

    def advance(self, chances: dict[int, int]) -> None:
        """`chances` has, for each calmness, the lanes in which an input of that pace may change now."""
        due = 0
        for calmness, lanes in self._paces:
            due |= lanes & chances[calmness]
        if due:
            self.bits = [old & ~due | new & due for old, new in zip(self.bits, self._drawn())]


def _frames(ports: Sequence[Port], seed: int) -> Iterator[list[list[int]]]:
    """Each cycle's input bits, made again from the seed because a long run would not fit in memory."""
    random = Random(seed)
    frozen = _in_some_lanes(random, 2)
    habits = [_Habit(port, frozen, random) for port in ports]
    while True:
        yield [habit.bits for habit in habits]
        chances = {calmness: _in_some_lanes(random, calmness - 1) for calmness in CALMNESS}
        for habit in habits:
            habit.advance(chances)


def _word(ports: Sequence[Port], seed: int, lane: int, cycles: int) -> Iterator[Values]:
    for frame in islice(_frames(ports, seed), cycles):
        yield tuple(sum((lanes >> lane & 1) << bit for bit, lanes in enumerate(bus)) for bus in frame)


class Swarm:
    """`arcs` is the number of transitions that are wanted, which sets the budget."""

    def __init__(self, design: Design, model: Model, random: Random, arcs: int) -> None:
        self._ports, self._model, self._random = design.inputs, model, random
        self._aig = aig = Aig()
        self._pins = fresh_pins(aig, design, controls=False)
        self._specification = specification = Specification(aig, design, self._pins)
        self._fires = {
            arc: aig.and_(fires, specification.accepts_inputs) for arc, fires in specification.fires.items()
        }
        cone = aig.cone(self._fires.values(), through_latches=True)
        self._gates = [(node, *gate) for node in cone if (gate := aig.gates[node >> 1])]
        self._latches = [node for node in cone if node in aig.initial]
        work_per_cycle = len(cone) + LOW_BITS * len(aig.inputs)
        self.cycles_left = min(MOST_WORK, WORK_PER_ARC * arcs) // work_per_cycle

    def _spread(self, starts: Sequence[ModelState]) -> list[int]:
        """The latches' first values. Lane n begins at start n, counted round and round."""
        comb = sum(1 << lane for lane in range(0, LANES, len(starts)))
        held = [0] * len(self._latches)
        for number, state in enumerate(starts):
            bits = self._aig.initial | self._specification.storage.latch_values(self._model.signals(state))
            for position, latch in enumerate(self._latches):
                if bits[latch]:
                    held[position] |= comb << number & ALL_LANES
        return held

    def _lanes_that_take(
        self, arcs: Collection[Arc], held: list[int], seed: int, cycles: int
    ) -> dict[Arc, int]:
        values = [0, ALL_LANES] * len(self._aig.gates)
        following = [self._aig.following[latch] for latch in self._latches]
        sources = [*self._latches, *(pin for bus in self._pins.inputs for pin in bus)]
        takers = dict.fromkeys(sorted(arcs), 0)
        for frame in islice(_frames(self._ports, seed), cycles):
            for node, lanes in zip(sources, [*held, *(lanes for bus in frame for lanes in bus)]):
                values[node], values[node + 1] = lanes, lanes ^ ALL_LANES
            for node, a, b in self._gates:
                values[node] = lanes = values[a] & values[b]
                values[node + 1] = lanes ^ ALL_LANES
            for arc in takers:
                takers[arc] |= values[self._fires[arc]]
            held = [values[literal] for literal in following]
        return {arc: lanes for arc, lanes in takers.items() if lanes}

    def run(self, starts: Sequence[ModelState], arcs: Collection[Arc], cycles: int) -> list[Find]:
        """Few words that together take all of the arcs that any lane took."""
        seed = self._random.getrandbits(32)
        self.cycles_left -= cycles
        takers, finds = self._lanes_that_take(arcs, self._spread(starts), seed, cycles), []
        while takers:
            # The rarest arc picks the lanes, and each further arc narrows them if it can.
            lanes, taken = ALL_LANES, set()
            for arc in sorted(takers, key=lambda arc: takers[arc].bit_count()):
                if lanes & takers[arc]:
                    lanes &= takers.pop(arc)
                    taken.add(arc)
            lane = next(set_bits(lanes))
            finds.append(Find(lane % len(starts), _word(self._ports, seed, lane, cycles), taken))
        return finds
