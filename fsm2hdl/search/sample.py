"""The points that a search starts with. A signature is an integer with one bit for each point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby
from random import Random
from typing import NamedTuple

from ..logic.netlist import Cube
from ..model.bits import mask, set_bits
from .candidate import Candidate
from .problem import columns_of

# Up to this many points, a flat machine is searched on all of them, and needs no solver.
MOST_LISTED = 8128
# The sample's words, by the most gates that they are for. Odd sizes spread over the processor's cache.
WORDS = ((60, 9), (150, 17), (400, 33), (10**9, 65))
RESET_RATE, ROW_TRIES = 0.06, 8


class Sample(NamedTuple):
    """`sources` are the signatures of the inputs and flip-flops, and `cares` those of the care sets."""

    words: int
    sources: list[int]
    cares: list[int]
    is_exhaustive: bool


def _mixed_bits(random: Random, sizes: Sequence[int]) -> int:
    """Counters and comparisons do their work where a word is nearly all zeros or all ones."""
    value = 0
    for size in reversed(sizes):
        bits, style = random.getrandbits(size), random.randrange(6) if size > 3 else 0
        if style > 1:
            bits = (bits & mask(random.randrange(size)) if style > 3 else 0) ^ -(style & 1) & mask(size)
        value = value << size | bits
    return value


def _within(bits: int, cube: Cube) -> int:
    return bits & ~cube.zeros | cube.ones


class _Points:
    """A point is its row in the first table, its input bits and its flip-flops."""

    def __init__(self, candidate: Candidate, random: Random) -> None:
        self.candidate, self.random, flops = candidate, random, candidate.netlist.flops
        rows = sum(candidate.tables)
        self.cubes = list(
            map(Cube, columns_of([f.ones for f in flops], rows), columns_of([f.zeros for f in flops], rows))
        )
        self.registers = [len(list(run)) for _, run in groupby(flop.register for flop in flops)]

    def _with_reset(self, inputs: int, is_asserted: bool) -> int:
        wiring = self.candidate.wiring
        return inputs & ~1 | (is_asserted == wiring.reset_level) if wiring.reset else inputs

    def drawn(self) -> tuple[int, int, int]:
        candidate, random = self.candidate, self.random
        inputs, row, known = _mixed_bits(random, candidate.wiring.widths), 0, Cube(0, 0)
        if candidate.terms:
            row, ones, zeros, _ = random.choice(candidate.terms)
            inputs, known = _within(inputs, Cube(ones, zeros)), self.cubes[row]
        if not candidate.terms:
            for end, size in zip(accumulate(candidate.tables), candidate.tables):
                for _ in range(ROW_TRIES):
                    cube = self.cubes[random.randrange(end - size, end)]
                    if not (cube.ones & known.zeros or cube.zeros & known.ones):
                        known = Cube(known.ones | cube.ones, known.zeros | cube.zeros)
                        break
        flops = _within(_mixed_bits(random, self.registers), known)
        return row, self._with_reset(inputs, random.random() < RESET_RATE), flops

    def listed(self, free: int) -> Iterator[tuple[int, int, int]]:
        """All but a reset, which is the first input if there is one. The search sees to that by itself."""
        for row, cube in enumerate(self.cubes):
            for inputs in range(1 << free):
                shifted = inputs << self.candidate.netlist.inputs - free
                yield row, self._with_reset(shifted, False), cube.ones


def sample_for(candidate: Candidate, random: Random) -> Sample:
    netlist, wiring, points = candidate.netlist, candidate.wiring, _Points(candidate, random)
    free = netlist.inputs - (bool(wiring.reset) or not wiring.allowed[-1] & 1)
    is_exhaustive = bool(candidate.terms) and sum(candidate.tables) << free <= MOST_LISTED
    chosen = list(points.listed(free)) if is_exhaustive else []
    words = next(words for gates, words in WORDS if len(netlist.gates) <= gates)
    if is_exhaustive:
        words = len(chosen) // 64 + 1 | 1
    chosen += (points.drawn() for _ in range(64 * words - len(chosen)))
    rows, inputs, flops = zip(*chosen)
    sources = [*_transposed(inputs, netlist.inputs), *_transposed(flops, len(netlist.flops))]
    in_row, cares = [0] * len(points.cubes), [0] * (len(netlist.outputs) + 1 if candidate.terms else 0)
    if candidate.terms:
        for point, row in enumerate(rows):
            in_row[row] |= 1 << point
    for term in candidate.terms:
        here = in_row[term.row]
        for bit in set_bits(term.ones | term.zeros):
            here &= sources[bit] if term.ones >> bit & 1 else ~sources[bit]
        for care in set_bits(term.cares):
            cares[care] |= here
    return Sample(words, sources, cares, is_exhaustive)


def _transposed(points: Sequence[int], width: int) -> list[int]:
    texts = [f"{point:0{width}b}" for point in reversed(points)] if width else []
    return [int("".join(column), 2) for column in zip(*texts)][::-1]
