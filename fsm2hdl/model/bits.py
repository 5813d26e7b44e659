"""Numbers as rows of bits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator


def mask(width: int) -> int:
    return (1 << width) - 1


def bits_for(count: int) -> int:
    """The width that numbers `count` things; at least 1."""
    return max(1, (count - 1).bit_length())


def set_bits(value: int) -> Iterator[int]:
    while value:
        lowest = value & -value
        yield lowest.bit_length() - 1
        value ^= lowest


def span_width(low: int, high: int) -> int:
    """The bits that hold every value from `low` to `high`, with a sign bit if `low` is negative."""
    if low < 0:
        return max((~low).bit_length(), max(high, 0).bit_length()) + 1
    return max(1, high.bit_length())


def pack(values: Iterable[int], widths: Iterable[int]) -> int:
    """Values side by side in one number, the first most significant."""
    packed = 0
    for value, width in zip(values, widths):
        packed = packed << width | value
    return packed


def unpack(packed: int, widths: Iterable[int]) -> tuple[int, ...]:
    values = []
    for width in reversed(list(widths)):
        values.append(packed & mask(width))
        packed >>= width
    return tuple(reversed(values))
