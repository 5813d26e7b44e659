"""Turns an expression into one Boolean function per bit, in any algebra of such functions."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any

from ..model.expr import BOOLEAN, Expr, bounds, span_width

# A Boolean function: a truth table, a BDD or an AIG literal, as its algebra decides.
Function = Any
Bits = Sequence[Function]


class Algebra:
    true: Function
    false: Function
    and_: Callable[[Function, Function], Function]
    or_: Callable[[Function, Function], Function]
    xor: Callable[[Function, Function], Function]

    def not_(self, a: Function) -> Function:
        return self.xor(a, self.true)

    def mux(self, select: Function, then: Function, otherwise: Function) -> Function:
        if then == otherwise:
            return then
        return self.or_(self.and_(select, then), self.and_(self.not_(select), otherwise))

    def all(self, functions: Iterable[Function]) -> Function:
        return reduce(self.and_, functions, self.true)

    def any(self, functions: Iterable[Function]) -> Function:
        return reduce(self.or_, functions, self.false)

    def constant(self, value: int, width: int) -> list[Function]:
        return [self.true if value >> bit & 1 else self.false for bit in range(width)]

    def equal(self, a: Bits, b: Bits) -> Function:
        return self.not_(self.any(self.xor(x, y) for x, y in zip(a, b)))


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
        if min(a, c) < 0:  # Swapping the sign bits turns a signed comparison into an unsigned one.
            left[-1], right[-1] = right[-1], left[-1]
        less = algebra.true if op in ("<=", ">=") else algebra.false
        for x, y in zip(left, right):
            less = algebra.mux(algebra.xor(x, y), y, less)
        return less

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
            carry, total = algebra.true if op == "-" else algebra.false, []
            for x, y in zip(left, right):
                differ = algebra.xor(x, algebra.not_(y) if op == "-" else y)
                total.append(algebra.xor(differ, carry))
                carry = algebra.mux(differ, carry, x)
            return total
        return list(map({"&": algebra.and_, "|": algebra.or_, "^": algebra.xor}[op], left, right))

    def _shift(self, expr: Expr, width: int) -> Bits:
        operand, amount = expr.args
        low, high = bounds(operand)
        size = width if expr.op == "<<" else max(width, span_width(low, high))
        bits = self.bits(operand, size)
        fill = bits[-1] if expr.op == ">>" and low < 0 else self.algebra.false
        for stage, select in enumerate(self.bits(amount, span_width(*bounds(amount)))):
            distance = min(1 << stage, size)
            padding = [fill] * distance
            moved = padding + bits[: size - distance] if expr.op == "<<" else bits[distance:] + padding
            bits = [self.algebra.mux(select, new, old) for new, old in zip(moved, bits)]
        return bits
