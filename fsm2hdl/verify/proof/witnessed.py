"""The invariant of a searched controller, whose flip-flops are no longer the design's registers.

The specification's state gives the bits that the readable circuit would hold. The search's witness gives
each flip-flop as a function of those, and the facts about them that the search relied on.
"""

from __future__ import annotations

from collections.abc import Mapping

from ...logic.netlist import Column, Meaning, look_up
from ...model.bits import set_bits
from ...model.expr import Ref, Slice
from ...rtl.plan import Searched
from ...rtl.tree import base
from ..specification.circuit import Specification
from .invariant import Held, correspondence, expected_registers


def witnessed(specification: Specification, searched: Searched, stored: Mapping[Ref, Held]) -> int:
    aig, expected = specification.aig, expected_registers(specification, searched.bindings)
    by_name: dict[tuple[str, int], int] = {}
    for path, _, registers in searched.bindings:
        for slot, place in registers.items():
            low = place.low if isinstance(place, Slice) else 0
            by_name.update(((base(place), low + n), bit) for n, bit in enumerate(expected[path, slot]))
    bits = [by_name.get(origin, aig.false) for origin in searched.origins]
    tables = [
        [aig.all(bits[n] ^ cube.zeros >> n & 1 for n in set_bits(cube.ones | cube.zeros)) for cube in table]
        for table in searched.witness.facts
    ]
    rows = [row for table in tables for row in table]

    def value(meaning: Meaning) -> int:
        if isinstance(meaning, int):
            return bits[meaning]
        if isinstance(meaning, Column):
            return int(aig.any(rows[row] for row in set_bits(meaning.rows)))
        return int(look_up(aig, meaning.table, list(map(value, meaning.parts))))

    pairs = [(bits[origin], value(meaning)) for origin, meaning in searched.witness.ties]
    for register, meanings in searched.stored.items():
        pairs += (
            (bit, value(meaning))
            for bit, meaning in zip(stored[register], meanings)
            if bit is not None and meaning is not None
        )
    claims = [correspondence(specification, searched.bindings, expected), *map(aig.any, tables)]
    return int(aig.all([*claims, *(aig.not_(aig.xor(*pair)) for pair in pairs)]))
