"""A circuit in which a memory is only one word, so that a proof does not grow with its depth.

Whenever `pick` is true, the word becomes the one at the write address. Any other address reads as X. Every
run of the real circuit is then a run of this one, whichever cycles are picked.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...logic import words
from ...logic.aig import Aig
from .arrays import memory_of
from .cells import resized
from .gates import Cell, Gates, Net, parameter
from .netlist import MEMORY_READS, NOT_COVERED, SubjectCircuit
from .ternary import Ternary, Trit, values_of

ADDRESS_BITS = 32


class OneWordCircuit(SubjectCircuit):
    """While `is_known`, the memory has `word` at `address`. All three are empty if there is no memory."""

    def __init__(
        self,
        logic: Ternary,
        gates: Gates,
        pins: Mapping[str, Sequence[int]],
        clock: str,
        reset: str | None,
        pick: int,
    ) -> None:
        super().__init__(logic, gates, pins, clock, reset)
        self._pick, self._memory = pick, ""
        self.address: list[int] = []
        self.word: list[int] = []
        self.is_known = logic.aig.latch(0)

    def _is_read(self, cell: Cell) -> bool:
        return cell["type"] in MEMORY_READS and not parameter(cell, "CLK_ENABLE")

    def _feeds(self, cell: Cell, index: int) -> list[Net]:
        return list(cell["connections"]["ADDR"]) if self._is_read(cell) else super()._feeds(cell, index)

    def _compute(self, name: str, index: int, feeds: list[Trit]) -> Trit:
        cell = self._cells[name]
        if not self._is_read(cell):
            return super()._compute(name, index, feeds)
        aig, nets = self.aig, cell["connections"]["DATA"]
        self._track(cell)
        is_here = aig.equal(values_of(resized(feeds, ADDRESS_BITS)), self.address)
        is_lost = aig.or_(aig.not_(aig.and_(self.is_known, is_here)), self.logic.any_unknown(feeds))
        self._values.update(zip(nets, (self.logic.unknown_if(is_lost, Trit(bit)) for bit in self.word)))
        return self._values[nets[index]]

    def _track(self, read: Cell) -> None:
        memory = memory_of(read) or ""
        if memory == self._memory:
            return
        shape, ports = self._gates.module["memories"][memory], self._write_ports(memory)
        is_plain = len(ports) == 1 and len(read["connections"]["DATA"]) == shape["width"]
        if (
            self._memory
            or not is_plain
            or len(self._cells[ports[0]]["connections"]["DATA"]) != shape["width"]
        ):
            raise self._gates.error(read, f"a delay has several memories or write ports, {NOT_COVERED}")
        self._memory = memory
        self.address, self.word = self.aig.latch_bus(0, ADDRESS_BITS), self.aig.latch_bus(0, shape["width"])
        self._unwired.append(lambda: self._wire(self._cells[ports[0]]["connections"], shape))

    def _wire(self, pins: Mapping[str, Sequence[Net]], shape: Mapping[str, int]) -> None:
        aig, pick = self.aig, self._pick
        address, enables, data = (self._word(pins[name]) for name in ("ADDR", "EN", "DATA"))
        written = values_of(resized(address, ADDRESS_BITS))
        tracked = words.choose(aig, pick, written, self.address)
        is_hit = aig.equal(written, tracked)
        is_sure = aig.not_(self.logic.any_unknown(address, enables))
        is_whole = aig.all([is_hit, is_sure, *values_of(enables), _is_inside(aig, written, shape)])
        is_untouched = aig.and_(is_sure, aig.not_(aig.and_(is_hit, aig.any(values_of(enables)))))
        is_stored = aig.and_(is_whole, aig.not_(self.logic.any_unknown(data)))
        is_idle = aig.not_(aig.any(aig.or_(*enable) for enable in enables))
        stays = aig.all([self.is_known, aig.not_(pick), aig.or_(is_idle, is_untouched)])
        aig.following[self.is_known] = aig.or_(is_stored, stays)
        aig.following.update(zip(self.address, tracked))
        aig.following.update(zip(self.word, words.choose(aig, is_whole, values_of(data), self.word)))


def _is_inside(aig: Aig, address: Sequence[int], shape: Mapping[str, int]) -> int:
    first, end = (aig.constant(shape["start_offset"] + n, ADDRESS_BITS) for n in (0, shape["size"]))
    is_below = words.less(aig, address, first, signed=False)
    return int(aig.and_(aig.not_(is_below), words.less(aig, address, end, signed=False)))
