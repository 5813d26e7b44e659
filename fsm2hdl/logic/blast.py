"""Turns an expression into one Boolean function per bit, in any algebra of such functions."""

from __future__ import annotations

from collections.abc import Mapping

from ..model.expr import BOOLEAN, Expr, bounds, span_width
from . import words
from .algebra import Algebra, Bits, Function


class Blaster:
    """Bit-level meaning of expressions over `signals`, whose bits are listed least significant first."""

    def __init__(self, algebra: Algebra, signals: Mapping[str, Bits]) -> None:
        self.algebra = algebra
        self.signals = signals
        self._truths: dict[Expr, Function] = {}

    def truth(self, expr: Expr) -> Function:
        """Whether the value is not zero."""
        if (known := self._truths.get(expr)) is None:
            known = self._truths[expr] = self._truth(expr)
        return known

    def _truth(self, expr: Expr) -> Function:
        algebra, op = self.algebra, expr.op
        if op not in BOOLEAN:
            return algebra.any(self.bits(expr, span_width(*bounds(expr))))
        if op == "not":
            return algebra.not_(self.truth(expr.args[0]))
        if op in ("and", "or"):
            return (algebra.all if op == "and" else algebra.any)(map(self.truth, expr.args))
        (a, b), (c, d) = map(bounds, expr.args)
        width = span_width(min(a, c), max(b, d))
        left, right = (self.bits(arg, width) for arg in expr.args)
        if op in ("==", "!="):
            same = algebra.equal(left, right)
            return same if op == "==" else algebra.not_(same)
        if op in (">", ">="):
            left, right = right, left
        return words.less(algebra, left, right, signed=min(a, c) < 0, or_equal=op in ("<=", ">="))

    def bits(self, expr: Expr, width: int) -> list[Function]:
        """The lowest `width` bits of the value in two's complement."""
        own = self._bits(expr, width)[:width]
        return [*own, *[self.algebra.false] * (width - len(own))]

    def _bits(self, expr: Expr, width: int) -> Bits:
        algebra, op, args = self.algebra, expr.op, expr.args
        if op == "const":
            return algebra.constant(expr.value, width)
        if op == "ref":
            return self.signals[expr.name]
        if op in BOOLEAN:
            return [self.truth(expr)]
        if op == "slice":
            end = expr.value + expr.width
            return self._bits(args[0], end)[expr.value : end]
        if op == "~":
            return [algebra.not_(bit) for bit in self.bits(args[0], expr.width)]
        if op == "concat":
            return [bit for part in reversed(args) for bit in self.bits(part, part.width)]
        if op in ("<<", ">>"):
            return self._shift(expr, width)
        left, right = self.bits(args[-2], width), self.bits(args[-1], width)
        if op == "mux":
            select = self.truth(args[0])
            return [algebra.mux(select, x, y) for x, y in zip(left, right)]
        if op in ("+", "-"):
            return words.add(algebra, left, right, subtract=op == "-")
        return list(map({"&": algebra.and_, "|": algebra.or_, "^": algebra.xor}[op], left, right))

    def _shift(self, expr: Expr, width: int) -> Bits:
        operand, amount = expr.args
        low, high = bounds(operand)
        size = width if expr.op == "<<" else max(width, span_width(low, high))
        bits = self.bits(operand, size)
        fill = bits[-1] if expr.op == ">>" and low < 0 else self.algebra.false
        distance = self.bits(amount, span_width(*bounds(amount)))
        return words.shift(self.algebra, bits, distance, fill, left=expr.op == "<<")
