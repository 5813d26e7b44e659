"""Truth tables of up to six inputs, each in one word."""

from __future__ import annotations

import numpy as np

from ...logic.netlist import HIGH
from .memory import kernel
from .records import MOST_FANINS, Words, Work

# The table that passes on each input.
COLUMNS = np.array(
    [sum(1 << row for row in range(64) if row >> index & 1) for index in range(MOST_FANINS)], np.uint64
).view(np.int64)
WIRE = int(COLUMNS[0])


@kernel
def _choose(select: int, high: int, low: int) -> int:
    return low ^ (select & (high ^ low))


@kernel
def _of_two(table: int, a: int, b: int) -> int:
    low = _choose(a, -(table >> 1 & 1), -(table & 1))
    return _choose(b, _choose(a, -(table >> 3 & 1), -(table >> 2 & 1)), low)


@kernel
def of_four(table: int, a: int, b: int, c: int, d: int) -> int:
    """The table's value at 64 points at once."""
    low = _choose(c, _of_two(table >> 4, a, b), _of_two(table, a, b))
    return _choose(d, _choose(c, _of_two(table >> 12, a, b), _of_two(table >> 8, a, b)), low)


@kernel
def of_words(table: int, words: Words) -> int:
    """Words beyond the table's fanins may hold anything."""
    a, b, c, d = words[0], words[1], words[2], words[3]
    low = _choose(words[4], of_four(table >> 16, a, b, c, d), of_four(table, a, b, c, d))
    high = _choose(words[4], of_four(table >> 48, a, b, c, d), of_four(table >> 32, a, b, c, d))
    return _choose(words[5], high, low)


@kernel
def forgetting(rows: int, index: int) -> int:
    """The rows, and those that differ from one of them in this input alone."""
    column, shift = COLUMNS[index], 1 << index
    return rows | (rows & ~column) << shift | (rows & column) >> shift & ~column


@kernel
def lowest_bit(word: int) -> int:
    lowest, position = word & -word, 0
    for index in range(MOST_FANINS):
        position |= int(lowest & COLUMNS[index] != 0) << index
    return position


@kernel
def prime_around(row: int, allowed: int, size: int) -> int:
    """A cube around the row that cannot grow within `allowed`, as a set of rows."""
    cube = 1 << row
    for index in range(MOST_FANINS):
        wider = forgetting(cube, index)
        if index >= size or wider & ~allowed == 0:
            cube = wider
    return cube


@kernel
def set_lut(work: Work, signal: int, fanins: Words, size: int, on: int, off: int, filler: int) -> None:
    """Makes the signal 1 in rows `on` and 0 in rows `off`, on as few of the fanins as it needs."""
    now, kept, used = work.now, 0, 0
    for index in range(MOST_FANINS - 1, -1, -1):
        wider_on, wider_off = forgetting(on, index), forgetting(off, index)
        if index >= size or wider_on & wider_off == 0:
            on, off = wider_on, wider_off
        else:
            used |= 1 << index
    for index in range(MOST_FANINS):
        work.edit.columns[index] = 0
        if used >> index & 1:
            now.fanins[signal, kept], work.edit.columns[index] = fanins[index], COLUMNS[kept]
            kept += 1
    now.size[signal], now.table[signal] = kept, of_words(on | filler & ~off, work.edit.columns)


@kernel
def tidy(work: Work, signal: int, inverted: int) -> None:
    """Drops constant, repeated and unused fanins of a LUT. The pins in the mask `inverted` are inverted."""
    now, size = work.now, 0
    for pin in range(now.size[signal]):
        fanin, place = np.int64(now.fanins[signal, pin]), 0
        if fanin <= HIGH:
            work.edit.columns[pin] = -fanin
        else:
            while place < size and work.edit.choice[place] != fanin:
                place += 1
            work.edit.choice[place], work.edit.columns[pin] = fanin, COLUMNS[place]
            size = max(size, place + 1)
        work.edit.columns[pin] ^= -(inverted >> pin & 1)
    table = of_words(now.table[signal], work.edit.columns)
    set_lut(work, signal, work.edit.choice, size, table, ~table, 0)
