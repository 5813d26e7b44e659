"""State codes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count
from typing import NamedTuple

from ..model import limits
from ..model.bits import bits_for, mask, pack, set_bits
from ..model.design import ENCODINGS
from ..model.errors import DesignError, Location, suggestion
from ..model.expr import Const
from ..model.ports import Port, widths

# On 4-input LUTs, dense codes are smaller up to about this many states, and one-hot codes beyond.
MOST_DENSE_STATES = 8
MOST_ONE_HOT_STATES = 512

# Per output that depends on the state alone, its value in each state.
MooreValues = Mapping[Port, Sequence[Const]]


class Encoding(NamedTuple):
    """`syndromes[i]` is what flipping bit i does to the parity checks of an error-correcting code."""

    name: str
    width: int
    codes: Sequence[int]
    syndromes: tuple[int, ...] = ()

    def text(self, state: int) -> str:
        return f"{self.codes[state]:0{self.width}b}"


def automatic_choice(size: int, *, is_safe: bool) -> str:
    return "onehot" if MOST_DENSE_STATES < size <= MOST_ONE_HOT_STATES and not is_safe else "binary"


def encode(choice: str, size: int, initial: int, location: Location | None = None) -> Encoding:
    """Codes for so many states. The initial state gets the first code of each scheme."""
    if choice not in ENCODINGS:
        raise DesignError(f"unknown encoding {choice!r}{suggestion(choice, ENCODINGS)}")
    if choice in ("onehot", "johnson"):
        limits.ONE_HOT_STATES.check(size, location)
    ranks = [*range(1, initial + 1), 0, *range(initial + 1, size)]
    width = bits_for(size)
    if choice == "binary":
        return Encoding(choice, width, ranks)
    if choice == "gray":
        return Encoding(choice, width, [rank ^ rank >> 1 for rank in ranks])
    if choice == "onehot":
        return Encoding(choice, size, [1 << rank for rank in ranks])
    if choice == "johnson":
        width = (size + 1) // 2
        return Encoding(
            choice, width, [mask(rank) & ~mask(max(0, rank - width)) & mask(width) for rank in ranks]
        )
    if choice == "hamming2":
        return Encoding(choice, width + 1, [rank | rank.bit_count() % 2 << width for rank in ranks])
    return _hamming3(ranks, width)


def own_codes(names: Sequence[str], given: Mapping[str, int], width: int) -> Encoding:
    taken = {given[name] for name in names if name in given}
    spare = (code for code in count() if code not in taken)
    codes = [given[name] if name in given else next(spare) for name in names]
    return Encoding("custom", max(width, bits_for(max(codes) + 1)), codes)


def _hamming3(ranks: Sequence[int], width: int) -> Encoding:
    checks = next(checks for checks in count(2) if mask(checks) >= width + checks)
    columns = [column for column in range(1 << checks) if column.bit_count() > 1][:width]
    codes = []
    for rank in ranks:
        parity = 0
        for bit in set_bits(rank):
            parity ^= columns[bit]
        codes.append(parity << width | rank)
    return Encoding("hamming3", width + checks, codes, (*columns, *(1 << check for check in range(checks))))


def output_codes(size: int, moore: MooreValues) -> Encoding:
    """The outputs are the low state bits; high bits tell apart the states that share an output."""
    low = sum(widths(moore))
    seen: dict[int, int] = {}
    codes = []
    for state in range(size):
        value = pack((values[state].value for values in moore.values()), widths(moore))
        seen[value] = seen.get(value, -1) + 1
        codes.append(seen[value] << low | value)
    return Encoding("output", low + max(seen.values()).bit_length(), codes)
