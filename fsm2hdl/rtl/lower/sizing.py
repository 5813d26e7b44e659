"""Lowers exact-integer expressions to RTL, where every operator has a fixed width."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ...model.expr import BOOLEAN, COMPARISONS, Expr, apply, bounds, const, mask, pack, sliced, span_width
from ..tree import bit
from .builder import Builder

# VHDL takes a shift amount as an integer, so wider amounts are split.
SHIFT_BITS = 16


def node(op: str, width: int, *args: Expr) -> Expr:
    return Expr(op, args, 0, width)


def joined(op: str, terms: Iterable[Expr]) -> Expr:
    """`and` or `or` of single bits, without its constants."""
    neutral = bit(op == "and")
    args = [arg for term in terms for arg in (term.args if term.op == op else (term,)) if arg != neutral]
    if any(arg.op == "const" for arg in args):
        return bit(op == "or")
    args = list(dict.fromkeys(args))
    return node(op, 1, *args) if len(args) > 1 else args[0] if args else neutral


def inverted(term: Expr) -> Expr:
    if term.op == "const":
        return bit(not term.value)
    return term.args[0] if term.op == "not" else node("not", 1, term)


def side_by_side(parts: Iterable[Expr]) -> Expr:
    """The parts of nonzero width, the first most significant."""
    args: list[Expr] = []
    for part in (arg for p in parts if p.width for arg in (p.args if p.op == "concat" else (p,))):
        if args and args[-1].op == part.op == "const":
            last = args.pop()
            part = const(last.value << part.width | part.value, last.width + part.width)
        args.append(part)
    return args[0] if len(args) == 1 else node("concat", sum(arg.width for arg in args), *args)


def _span(value: Expr) -> tuple[int, int]:
    if value.op == "concat":
        lows, highs = zip(*map(_span, value.args))
        sizes = [arg.width for arg in value.args]
        return pack(lows, sizes), pack(highs, sizes)
    return (value.value, value.value) if value.op == "const" else (0, mask(value.width))


def _decided(op: str, left: tuple[int, int], right: tuple[int, int]) -> Expr | None:
    """The result of a comparison, if the bounds of its operands settle it. Linters warn about those."""
    (a, b), (c, d) = left, right
    if op in ("==", "!="):
        return bit(COMPARISONS[op](a, c)) if b < c or d < a or a == b == c == d else None
    return bit(COMPARISONS[op](a, d)) if COMPARISONS[op](a, d) == COMPARISONS[op](b, c) else None


class Sizer:
    """`signals` gives the RTL reference for each name in the design's expressions."""

    def __init__(self, builder: Builder, signals: Mapping[str, Expr]) -> None:
        self.builder, self.signals = builder, signals
        self._truths: dict[Expr, Expr] = {}

    def truth(self, expr: Expr) -> Expr:
        if expr not in self._truths:
            self._truths[expr] = self._truth(expr)
        return self._truths[expr]

    def _truth(self, expr: Expr) -> Expr:
        if expr.op == "not":
            return inverted(self.truth(expr.args[0]))
        if expr.op in ("and", "or"):
            return joined(expr.op, map(self.truth, expr.args))
        if expr.op in COMPARISONS:
            return self._comparison(expr.op, *expr.args)
        if expr.op == "const":
            return bit(expr.value != 0)
        return self._comparison("!=", expr, const(0))

    def _comparison(self, op: str, left: Expr, right: Expr) -> Expr:
        (a, b), (c, d) = bounds(left), bounds(right)
        if (known := _decided(op, (a, b), (c, d))) is not None:
            return known
        low, high = min(a, c), max(b, d)
        if low < 0 and op not in ("==", "!="):  # An offset on both sides keeps the comparison unsigned.
            left, right = (
                const(e.value - low) if e.op == "const" else apply("+", e, const(-low)) for e in (left, right)
            )
            low, high = 0, high - low
        width = span_width(low, high)
        x, y = self.value(left, width), self.value(right, width)
        if x == y:
            return bit(COMPARISONS[op](0, 0))
        if (known := _decided(op, _span(x), _span(y))) is not None:
            return known
        if width == 1 and y.op == "const" and not y.name and op in ("==", "!="):
            return x if (op == "==") == y.value else inverted(x)
        return node(op, 1, x, y)

    def value(self, expr: Expr, width: int, low: int = 0) -> Expr:
        """`width` bits of the value in two's complement, from bit `low` up."""
        op, args = expr.op, expr.args
        if width <= 0:
            return const(0)
        least, most = bounds(expr)
        if least == most:
            value = least >> low & mask(width)
            return (
                self.builder.named(expr.name, value, width)
                if expr.name and value == least
                else const(value, width)
            )
        own = span_width(least, most) - low
        if least >= 0 and own < width and (expr.width or op in BOOLEAN or own <= 0):
            return side_by_side([const(0, width - max(own, 0)), self.value(expr, own, low)])
        if op == "ref":
            return sliced(self.signals[expr.name], low, width)
        if op in BOOLEAN:
            return self.truth(expr)
        if op == "slice":
            return self.value(args[0], width, low + expr.value)
        if op == "concat":
            parts, start = [], 0
            for part in reversed(args):
                begin, end = max(low, start), min(low + width, start + part.width)
                parts.append(self.value(part, end - begin, begin - start))
                start += part.width
            return side_by_side(reversed(parts))
        if op == "mux":
            select, then, otherwise = (
                self.truth(args[0]),
                self.value(args[1], width, low),
                self.value(args[2], width, low),
            )
            return (
                (then if select.value else otherwise)
                if select.op == "const"
                else node(op, width, select, then, otherwise)
            )
        if op in ("~", "&", "|", "^"):
            return node(op, width, *(self.value(arg, width, low) for arg in args))
        if op in ("<<", ">>"):
            return self._shift(op, args[0], args[1], width, low)
        size = low + width
        total = node("^" if size == 1 else op, size, *(self.value(arg, size) for arg in args))
        return self._part(total, width, low)

    def _part(self, whole: Expr, width: int, low: int) -> Expr:
        return whole if whole.width == width else sliced(self.builder.wire("wide", whole), low, width)

    def _shift(self, op: str, operand: Expr, amount: Expr, width: int, low: int) -> Expr:
        least, most = bounds(amount)
        if least == most:
            start = low + most if op == ">>" else low - most
            zeros = min(width, max(0, -start))
            return side_by_side([self.value(operand, width - zeros, max(start, 0)), const(0, zeros)])
        size = max(2, low + width)
        if op == ">>":  # A negative value must bring its sign bits along.
            size = size + most if bounds(operand)[0] < 0 else max(size, span_width(*bounds(operand)))
        bits = max(2, most.bit_length())
        whole = node(op, size, self.value(operand, size), self.value(amount, min(bits, SHIFT_BITS)))
        if bits > SHIFT_BITS:
            whole = node(
                "mux", size, self._comparison("<", amount, const(1 << SHIFT_BITS)), whole, const(0, size)
            )
        return self._part(whole, width, low)
