"""Turns an expression into one Boolean function per bit, in any algebra of such functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from ..model.bits import span_width
from ..model.evaluate import bounds, natural_width
from ..model.expr import (
    SHIFTS,
    And,
    Binary,
    Builtin,
    Compare,
    Concat,
    Const,
    Element,
    Expr,
    Invert,
    Lookup,
    Mux,
    Not,
    Or,
    Parity,
    Past,
    Ref,
    Signed,
    Slice,
    is_sum,
)
from . import words
from .algebra import Algebra, Bits, Function


class Blaster:
    """Bit-level meaning of expressions over `signals`, whose bits are listed least significant first."""

    def __init__(self, algebra: Algebra, signals: Mapping[Any, Bits]) -> None:
        self.algebra = algebra
        self.signals = signals
        self._truths: dict[Expr, Function] = {}

    def truth(self, expr: Expr) -> Function:
        """Whether the value is not zero."""
        if (known := self._truths.get(expr)) is None:
            known = self._truths[expr] = self._truth(expr)
        return known

    def _truth(self, expr: Expr) -> Function:
        algebra = self.algebra
        match expr:
            case Not(operand):
                return algebra.not_(self.truth(operand))
            case And(terms):
                return algebra.all(map(self.truth, terms))
            case Or(terms):
                return algebra.any(map(self.truth, terms))
            case Parity(terms):
                return reduce(algebra.xor, map(self.truth, terms))
            case Compare():
                return self._comparison(expr)
        return algebra.any(self.bits(expr, natural_width(expr)))

    def _comparison(self, expr: Compare) -> Function:
        (a, b), (c, d) = bounds(expr.left), bounds(expr.right)
        width = span_width(min(a, c), max(b, d))
        left, right = self.bits(expr.left, width), self.bits(expr.right, width)
        if expr.op in ("==", "!="):
            same = self.algebra.equal(left, right)
            return same if expr.op == "==" else self.algebra.not_(same)
        if expr.op in (">", ">="):
            left, right = right, left
        return words.less(self.algebra, left, right, signed=min(a, c) < 0, or_equal=expr.op in ("<=", ">="))

    def bits(self, expr: Expr, width: int) -> list[Function]:
        """The lowest `width` bits of the value in two's complement."""
        own = self._bits(expr, width)[:width]
        return [*own, *[self.algebra.false] * (width - len(own))]

    def _bits(self, expr: Expr, width: int) -> Bits:
        algebra = self.algebra
        match expr:
            case Const(value):
                return algebra.constant(value, width)
            case Ref(name):
                return self.signals[name]
            case Builtin(slot):
                return self.signals[slot]
            case Compare() | Not() | And() | Or() | Parity():
                return [self.truth(expr)]
            case Slice(operand, low, size):
                return self._bits(operand, low + size)[low : low + size]
            case Invert(operand, size):
                return [algebra.not_(bit) for bit in self.bits(operand, size)]
            case Signed(operand):
                raw = self.bits(operand, operand.width)
                return [*raw, *[raw[-1]] * (width - len(raw))]
            case Concat(parts):
                return [bit for part in reversed(parts) for bit in self.bits(part, part.width)]
            case Mux(condition, then, otherwise):
                arms = self.bits(then, width), self.bits(otherwise, width)
                return words.choose(algebra, self.truth(condition), *arms)
            case Binary():
                return self._shift(expr, width) if expr.op in SHIFTS else self._operation(expr, width)
            case Element(array, index, size, depth):
                whole = self.bits(array, size * depth)
                return self._selected(index, [whole[low : low + size] for low in range(0, len(whole), size)])
            case Lookup():
                return self._selected(expr.index, [self._row(expr, row) for row in expr.rows])
            case Past():
                raise TypeError("one cycle does not give a past value")

    def _row(self, table: Lookup, entries: Sequence[Expr]) -> Bits:
        fields = [self.bits(entry, column.width) for entry, column in zip(entries, table.fields)]
        return [bit for bits in reversed(fields) for bit in bits]

    def _selected(self, index: Expr, options: Sequence[Bits]) -> Bits:
        least, most = bounds(index)
        word = words.select(self.algebra, self.bits(index, max(most, 0).bit_length()), options)
        if least >= 0:
            return word
        is_inside = self.truth(Compare(">=", index, Const(0)))
        return [self.algebra.and_(is_inside, bit) for bit in word]

    def _operation(self, expr: Binary, width: int) -> Bits:
        algebra, divides = self.algebra, expr.op in ("/", "%")
        if divides:
            width = max(natural_width(expr.left), natural_width(expr.right))
        left, right = self.bits(expr.left, width), self.bits(expr.right, width)
        if divides:
            quotient, rest = words.divide(algebra, left, right)
            return quotient if expr.op == "/" else rest
        if expr.op == "*":
            return words.multiply(algebra, left, right)
        if is_sum(expr):
            return words.add(algebra, left, right, subtract=expr.op == "-")
        return list(map({"&": algebra.and_, "|": algebra.or_, "^": algebra.xor}[expr.op], left, right))

    def _shift(self, expr: Binary, width: int) -> Bits:
        low, high = bounds(expr.left)
        size = width if expr.op == "<<" else max(width, span_width(low, high))
        bits = self.bits(expr.left, size)
        fill = bits[-1] if expr.op == ">>" and low < 0 else self.algebra.false
        distance = self.bits(expr.right, natural_width(expr.right))
        return words.shift(self.algebra, bits, distance, fill, left=expr.op == "<<")
