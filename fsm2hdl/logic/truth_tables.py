"""Truth tables of look-up tables: evaluating, narrowing and composing them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

from ..model.bits import mask
from .algebra import Function
from .netlist import Gate

# The one-input table that passes its input on.
WIRE = 0b10


@cache
def _formula(table: int, size: int) -> str:
    """A short expression over `x0`, `x1`, ... and `one`, by splitting on the best variable."""
    if table in (0, mask(1 << size)):
        return "one" if table else "zero"
    options = []
    for index in range(size):
        low, high = cofactors(table, size, index)
        name, ones = f"x{index}", mask(1 << size)
        if low == high:
            continue
        if (low, high) in ((0, ones), (ones, 0)):
            return name if high else f"({name}^one)"
        zero_side, one_side = _formula(low, size), _formula(high, size)
        if low == 0 or high == ones:
            options.append(f"({name}&{one_side})" if low == 0 else f"({name}|{zero_side})")
        elif high == 0 or low == ones:
            options.append(f"(({name}^one)&{zero_side})" if high == 0 else f"(({name}^one)|{one_side})")
        elif low ^ high == ones:
            options.append(f"({name}^{zero_side})")
        else:
            options.append(f"({zero_side}^({name}&{_formula(low ^ high, size)}))")
    return min(options, key=len)


@cache
def _columns(size: int) -> list[int]:
    return [sum(1 << row for row in range(1 << size) if row >> index & 1) for index in range(size)]


def cofactors(table: int, size: int, index: int) -> tuple[int, int]:
    high = table & _columns(size)[index]
    low = table ^ high
    return low | low << (1 << index), high | high >> (1 << index)


@cache
def function_of(table: int, size: int) -> Callable[..., Function]:
    """The table as `f(one, *fanins)` over bit vectors.

    It is compiled, from text that only this module writes.
    """
    names = "".join(f", x{index}" for index in range(size))
    return eval(f"lambda one{names}: {_formula(table, size).replace('zero', 'one^one')}")


@cache
def _narrowed(table: int, size: int, index: int) -> int:
    """A table that ignores one variable, without that variable."""
    rows = (row for row in range(1 << size) if not row >> index & 1)
    return sum((table >> row & 1) << position for position, row in enumerate(rows))


def filled(fanins: tuple[int, ...], on: int, off: int, filler: int) -> Gate:
    """A LUT that is 1 in rows `on` and 0 in rows `off`, on as few of the fanins as it needs."""
    for index in reversed(range(len(fanins))):
        size = len(fanins)
        (on0, on1), (off0, off1) = cofactors(on, size, index), cofactors(off, size, index)
        if not (on0 | on1) & (off0 | off1):
            on, off = _narrowed(on0 | on1, size, index), _narrowed(off0 | off1, size, index)
            fanins = fanins[:index] + fanins[index + 1 :]
    return Gate(fanins, (on | filler & ~off) & mask(1 << len(fanins)))


def composed(outer: Gate, signal: int, inner: Gate) -> Gate:
    """`outer` with `inner` in place of its fanin `signal`. No fanin of the result is repeated or unused."""
    fanins = tuple(dict.fromkeys([*(fanin for fanin in outer.fanins if fanin != signal), *inner.fanins]))
    columns, one = dict(zip(fanins, _columns(len(fanins)))), mask(1 << len(fanins))
    value = function_of(inner.table, len(inner.fanins))(one, *(columns[fanin] for fanin in inner.fanins))
    table = function_of(outer.table, len(outer.fanins))(
        one, *(value if f == signal else columns[f] for f in outer.fanins)
    )
    return filled(fanins, table, table ^ one, 0)
