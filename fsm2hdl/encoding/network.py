"""Logic as a network of small look-up tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple


class Lut(NamedTuple):
    """Bit i of `table` is the value when the fanins, the first least significant, spell i."""

    fanins: tuple[int, ...]
    table: int


class Network(NamedTuple):
    """Signals are numbered: the input bits, the state bits, then the LUTs, each after its fanins.

    `roots` drive the next-state bits and then the output bits. Every group starts at its least significant
    bit. `pinned` asks synthesis to keep the structure.
    """

    sources: int
    luts: Sequence[Lut]
    roots: Sequence[int]
    pinned: bool = False

    def levels(self) -> list[int]:
        levels = [0] * self.sources
        for lut in self.luts:
            levels.append(1 + max((levels[fanin] for fanin in lut.fanins), default=-1))
        return levels

    @property
    def size(self) -> int:
        return sum(bool(lut.fanins) for lut in self.luts)

    @property
    def depth(self) -> int:
        return max(self.levels(), default=0)
