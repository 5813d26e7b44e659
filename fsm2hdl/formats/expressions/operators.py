"""Operators that are spelled out in terms of the model's few kinds of node."""

from __future__ import annotations

from ...model import limits
from ...model.bits import mask
from ...model.builders import sliced
from ...model.errors import DesignError, Location
from ...model.evaluate import bounds, fold, natural_width
from ...model.expr import FALSE, SHIFTS, Binary, Compare, Const, Expr, Mux, Parity, Signed, Slice

WIDEST_LOGARITHM = 64


def folded(expr: Expr, location: Location | None) -> Expr:
    """`expr` within the width limit, as a constant if all its operands are."""
    if isinstance(expr, Binary) and expr.op in SHIFTS:
        low, high = bounds(expr.right)
        if low < 0:
            raise DesignError("a shift amount must not be negative", location)
        if expr.op == "<<" or bounds(expr.left)[0] < 0:
            limits.VALUE_BITS.check(high, location)
    limits.VALUE_BITS.check(natural_width(expr), location)
    return fold(expr)


def raw_bits(expr: Expr) -> Expr:
    """A signed signal as its plain bits."""
    return expr.operand if isinstance(expr, Signed) else expr


def divided(op: str, dividend: Expr, divisor: int) -> Expr:
    """Rounds down, as Python does, by a positive constant."""
    if divisor & divisor - 1 == 0:
        return (
            Binary(">>", dividend, Const(divisor.bit_length() - 1))
            if op == "/"
            else Binary("&", dividend, Const(divisor - 1))
        )
    borrowed = -(min(0, bounds(dividend)[0]) // divisor)
    if not borrowed:
        return Binary(op, dividend, Const(divisor))
    result = Binary(op, Binary("+", dividend, Const(borrowed * divisor)), Const(divisor))
    return Binary("-", result, Const(borrowed)) if op == "/" else result


def bits_from(operand: Expr, low: Expr, width: int) -> Expr:
    """`width` bits from a position that is known only at run time. Bits outside the operand read as 0."""
    if bounds(low)[0] >= 0:
        return sliced(Binary(">>", operand, low), 0, width)
    padded, start = operand, low
    if width > 1:
        padded, start = Binary("<<", operand, Const(width - 1)), Binary("+", low, Const(width - 1))
    amount = Slice(start, 0, max(1, bounds(start)[1].bit_length()))
    return sliced(Mux(Compare("<", start, FALSE), FALSE, Binary(">>", padded, amount)), 0, width)


def reduction(op: str, operand: Expr) -> Expr:
    width = operand.width or natural_width(operand)
    whole = operand if operand.width else fold(Slice(operand, 0, width))
    if op == "^":
        return Parity(tuple(fold(Slice(whole, bit, 1)) for bit in range(width))) if width > 1 else whole
    return Compare("==", whole, Const(mask(width))) if op == "&" else Compare("!=", whole, FALSE)


def extreme(name: str, first: Expr, second: Expr) -> Expr:
    """`min` or `max`."""
    return fold(Mux(fold(Compare("<" if name == "min" else ">", first, second)), first, second))


def ceiling_log(operand: Expr, location: Location | None) -> Expr:
    if isinstance(operand, Const):
        return Const(max(0, operand.value - 1).bit_length())
    if natural_width(operand) > WIDEST_LOGARITHM:
        raise DesignError(f"clog2 takes a signal of at most {WIDEST_LOGARITHM} bits", location)
    result: Expr = FALSE
    for power in range(natural_width(operand)):
        result = Mux(Compare(">", operand, Const(1 << power)), Const(power + 1), result)
    return result
