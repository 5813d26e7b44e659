"""Arithmetic on words of Boolean functions, least significant bit first. Operands are equally wide."""

from __future__ import annotations

from collections.abc import Sequence

from .algebra import Algebra, Bits, Function


def add(algebra: Algebra, left: Bits, right: Bits, *, subtract: bool = False) -> list[Function]:
    carry = algebra.true if subtract else algebra.false
    total = []
    for x, y in zip(left, right):
        differ = algebra.xor(x, algebra.not_(y) if subtract else y)
        total.append(algebra.xor(differ, carry))
        carry = algebra.mux(differ, carry, x)
    return total


def negated(algebra: Algebra, word: Bits) -> list[Function]:
    return add(algebra, algebra.constant(0, len(word)), word, subtract=True)


def choose(algebra: Algebra, select: Function, then: Bits, otherwise: Bits) -> list[Function]:
    return [algebra.mux(select, x, y) for x, y in zip(then, otherwise)]


def select(algebra: Algebra, index: Bits, options: Sequence[Bits]) -> list[Function]:
    """The option that an unsigned index picks, or 0 past the last."""
    level, zero = [list(option) for option in options], algebra.constant(0, len(options[0]))
    for bit in index:
        if len(level) % 2:
            level.append(zero)
        level = [choose(algebra, bit, odd, even) for even, odd in zip(level[::2], level[1::2])]
    return level[0]


def less(algebra: Algebra, left: Bits, right: Bits, *, signed: bool, or_equal: bool = False) -> Function:
    if signed:  # Swapping the sign bits turns a signed comparison into an unsigned one.
        left, right = [*left[:-1], right[-1]], [*right[:-1], left[-1]]
    result = algebra.true if or_equal else algebra.false
    for x, y in zip(left, right):
        result = algebra.mux(algebra.xor(x, y), y, result)
    return result


def shift(algebra: Algebra, word: Bits, amount: Bits, fill: Function, *, left: bool) -> list[Function]:
    """`amount` is unsigned, and may have any width."""
    bits, size = list(word), len(word)
    for stage, select in enumerate(amount):
        distance = min(1 << stage, size)
        padding = [fill] * distance
        moved = padding + bits[: size - distance] if left else bits[distance:] + padding
        bits = choose(algebra, select, moved, bits)
    return bits


def multiply(algebra: Algebra, left: Bits, right: Bits) -> list[Function]:
    if isinstance(algebra.false, int) and list(left) < list(right):  # Either order then gives the same gates.
        left, right = right, left
    total = algebra.constant(0, len(left))
    for position, bit in enumerate(right):
        if bit != algebra.false:
            row = [algebra.and_(bit, factor) for factor in left]
            total[position:] = add(algebra, total[position:], row)
    return total


def divide(algebra: Algebra, dividend: Bits, divisor: Bits) -> tuple[list[Function], list[Function]]:
    """The quotient and remainder of unsigned long division."""
    wide = [*divisor, algebra.false]
    rest, quotient = algebra.constant(0, len(wide)), []
    for bit in reversed(dividend):
        rest = [bit, *rest[:-1]]
        fits = less(algebra, wide, rest, signed=False, or_equal=True)
        rest = choose(algebra, fits, add(algebra, rest, wide, subtract=True), rest)
        quotient.append(fits)
    return quotient[::-1], rest[:-1]
