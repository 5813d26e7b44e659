"""An expression of the RTL tree as one Boolean function for each bit.

The specification has its own way to gates, in `logic/blast.py`. A circuit that was found through that one
would share its mistakes, and the proof would miss them.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

from ...logic import words
from ...logic.algebra import Algebra, Bits, Function
from ...model.errors import LimitError
from ...model.expr import (
    And,
    Binary,
    Compare,
    Concat,
    Const,
    Element,
    Expr,
    Invert,
    Mux,
    Not,
    Or,
    Parity,
    Ref,
    Slice,
)
from ..tree import INTEGER_BITS


class TreeBits:
    """Calling it gives the bits, least significant first. It raises LimitError for what is not worth it."""

    def __init__(self, algebra: Algebra, signals: Mapping[str, Bits]) -> None:
        self.algebra, self.signals = algebra, signals

    def of_integer(self, expr: Expr) -> Bits:
        if not isinstance(expr, Const):
            raise LimitError("a parameter is open")
        return self.algebra.constant(expr.value, INTEGER_BITS)

    def __call__(self, expr: Expr) -> list[Function]:
        algebra = self.algebra
        match expr:
            case Const(value):
                return algebra.constant(value, expr.width)
            case Ref(name):
                return list(self.signals[name])
            case Slice(operand, low, width):
                return self(operand)[low : low + width]
            case Concat(parts):
                return [bit for part in reversed(parts) for bit in self(part)]
            case Not(operand) | Invert(operand):
                return list(map(algebra.not_, self(operand)))
            case And(terms) | Or(terms) | Parity(terms):
                gate = {And: algebra.and_, Or: algebra.or_, Parity: algebra.xor}[type(expr)]
                return [reduce(gate, (bit for term in terms for bit in self(term)))]
            case Mux(condition, then, otherwise):
                return words.choose(algebra, self(condition)[0], self(then), self(otherwise))
            case Element(array, index, width):
                whole = self(array)
                options = [whole[low : low + width] for low in range(0, len(whole), width)]
                return list(words.select(algebra, self(index), options))
            case Compare():
                return [self._comparison(expr)]
            case Binary():
                return list(self._operation(expr))
        raise LimitError("the step has an operator that no construction knows")

    def _comparison(self, expr: Compare) -> Function:
        left, right = self(expr.left), self(expr.right)
        if expr.op in ("==", "!="):
            same = self.algebra.equal(left, right)
            return same if expr.op == "==" else self.algebra.not_(same)
        if expr.op in (">", ">="):
            left, right = right, left
        return words.less(self.algebra, left, right, signed=expr.signed, or_equal="=" in expr.op)

    def _operation(self, expr: Binary) -> Bits:
        algebra, left, right = self.algebra, self(expr.left), self(expr.right)
        if expr.op in ("<<", ">>"):
            return words.shift(algebra, left, right, algebra.false, left=expr.op == "<<")
        if expr.op in ("+", "-"):
            return words.add(algebra, left, right, subtract=expr.op == "-")
        if expr.op == "*":
            return words.multiply(algebra, left, right)
        if expr.op in ("/", "%"):
            return words.divide(algebra, left, right)[expr.op == "%"]
        return list(map({"&": algebra.and_, "|": algebra.or_, "^": algebra.xor}[expr.op], left, right))
