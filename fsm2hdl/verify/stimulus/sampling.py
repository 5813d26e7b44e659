"""Inputs for each way that a controller can go, found by trying hundreds at once.

The specification circuit is simulated with a Python integer for each node, one bit per input pattern.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from random import Random

from ...logic.aig import Aig
from ...model.bits import mask, set_bits
from ...model.chart import Controller
from ...model.design import Design
from ...model.expr import Compare, Const, operands, walk
from ...model.ports import Port
from ...model.stepping import Model, ModelState, Values
from ..specification.circuit import Specification
from ..specification.storage import fresh_pins

PATTERNS, POOLS, MOST_REMEMBERED = 512, 4, 20_000
# How often a bit is 1. Rare ones and rare zeros get past long chains of guards.
ONES_RATES = (0.5, 0.5, 0.5, 0.1, 0.9, 0.03)
# The share of a bus's values that are constants of the design.
CONSTANT_SHARE = 0.4


class ArcSampler:
    def __init__(self, design: Design, model: Model, random: Random) -> None:
        self.design, self.model, self.random, aig = design, model, random, Aig()
        self._pins = fresh_pins(aig, design, controls=False)
        self._specification = Specification(aig, design, self._pins)
        self._fires = list(dict.fromkeys(self._specification.fires.values()))
        cone = aig.cone(self._fires)
        self._gates = [(node, *gate) for node in cone if (gate := aig.gates[node >> 1])]
        self._latches = [node for node in cone if node in aig.initial]
        self._size, self._constants = 2 * len(aig.gates), _constants_of(design)
        self._pools = [self._pool() for _ in range(POOLS)]
        self._known: dict[Hashable, list[int]] = {}

    def _value(self, port: Port, rate: float) -> int:
        random, fitting = self.random, [value for value in self._constants if value <= mask(port.width)]
        if port.symbols:
            return random.choice(port.codes)
        if port.width > 1 and random.random() < CONSTANT_SHARE:
            return random.choice([*fitting, mask(port.width)])
        return (
            random.getrandbits(port.width)
            if rate == 0.5
            else sum((random.random() < rate) << bit for bit in range(port.width))
        )

    def _pool(self) -> tuple[list[Values], dict[int, int]]:
        """Input patterns, and each input bit across them."""
        rates = (self.random.choice(ONES_RATES) for _ in range(PATTERNS))
        rows = [tuple(self._value(port, rate) for port in self.design.inputs) for rate in rates]
        columns = {
            pin: sum((row[position] >> bit & 1) << number for number, row in enumerate(rows))
            for position, bus in enumerate(self._pins.inputs)
            for bit, pin in enumerate(bus)
        }
        return rows, columns

    def _matches(self, held: Mapping[int, int], columns: Mapping[int, int]) -> list[int]:
        ones = mask(PATTERNS)
        values = [0, ones] * (self._size // 2)
        for node, column in (
            *columns.items(),
            *((latch, ones * held.get(latch, 0)) for latch in self._latches),
        ):
            values[node], values[node + 1] = column, column ^ ones
        for node, a, b in self._gates:
            values[node] = column = values[a] & values[b]
            values[node + 1] = column ^ ones
        return [values[literal] for literal in self._fires if values[literal]]

    def ways(self, state: ModelState) -> list[Values]:
        """A pattern for each transition that some pattern fires."""
        if state is None:
            return []
        held, pool = (
            self._specification.storage.latch_values(self.model.signals(state)),
            self.random.randrange(POOLS),
        )
        rows, columns = self._pools[pool]
        if (key := (pool, *map(held.get, self._latches))) not in self._known:
            if len(self._known) > MOST_REMEMBERED:
                self._known.clear()
            self._known[key] = self._matches(held, columns)
        ways = []
        for patterns in self._known[key]:
            start = self.random.randrange(patterns.bit_length())
            ways.append(rows[start + next(set_bits(patterns >> start))])
        return list(dict.fromkeys(ways))


def _constants_of(design: Design) -> list[int]:
    found = {0, 1, 2}
    for _, leaf in design.leaves():
        nodes = (
            (n for e in leaf.body.expressions(leaf.outputs) for n in walk(e))
            if isinstance(leaf.body, Controller)
            else ()
        )
        compared = (side for node in nodes if isinstance(node, Compare) for side in operands(node))
        found.update(side.value for side in compared if isinstance(side, Const) and side.value >= 0)
    return sorted(found)
