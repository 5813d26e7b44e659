"""Times and frequencies. A time stands for the cycles that it takes, rounded up."""

import re
from dataclasses import replace
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ...model import limits
from ...model.evaluate import bounds
from ...model.expr import Binary, Const, Expr
from .syntax import Syntax

UNITS = {
    "s": Fraction(1),
    "ms": Fraction(1, 10**3),
    "us": Fraction(1, 10**6),
    "ns": Fraction(1, 10**9),
    "Hz": Fraction(1),
    "kHz": Fraction(10**3),
    "MHz": Fraction(10**6),
    "GHz": Fraction(10**9),
}
LARGEST_INTEGER = 2**31 - 1


class Quantity(NamedTuple):
    """`amount` is in seconds or in hertz, and `text` is its tidy spelling."""

    amount: Fraction
    text: str

    @property
    def is_time(self) -> bool:
        return self.text.endswith("s")


def amount_of(number: str, unit: str) -> Fraction:
    return Fraction(number.replace("_", "")) * UNITS[unit]


def quantity_of(syntax: Syntax) -> Quantity:
    limits.NUMBER_DIGITS.check(len(syntax.text), syntax.location)
    number, unit = re.split(r"(?<=[0-9_])\s*(?=[^0-9_.])", re.sub("[µμ]", "u", syntax.text), maxsplit=1)
    return Quantity(amount_of(number, unit), f"{number} {unit}")


def hertz(frequency: Quantity, syntax: Syntax) -> Const:
    if frequency.amount.denominator != 1:
        raise syntax.error(f"{frequency.text} is not a whole number of hertz")
    return Const(frequency.amount.numerator, style="d", text=frequency.text)


def cycles_in(time: Quantity, frequency: Expr) -> Expr:
    if isinstance(frequency, Const) or not time.amount:
        cycles = ceil(time.amount * bounds(frequency)[0])
        return Const(cycles, style="t", text=time.text)
    return replace(_scaled_up(frequency, *time.amount.as_integer_ratio()), time=time.text)


def _divided_up(dividend: Expr, divisor: int) -> Binary:
    return Binary("/", Binary("+", dividend, Const(divisor - 1)), Const(divisor))


def _times(value: Expr, factor: int) -> Expr:
    return value if factor == 1 else Binary("*", value, Const(factor))


def _scaled_up(value: Expr, numerator: int, denominator: int) -> Binary:
    """`value * numerator / denominator`, rounded up, in steps that fit an HDL's 32-bit integers.

    Where the product would overflow, the value is divided first, and its remainder is scaled on its own.
    """
    if denominator == 1:
        return Binary("*", value, Const(numerator))
    if bounds(value)[1] * numerator + denominator - 1 <= LARGEST_INTEGER:
        return _divided_up(_times(value, numerator), denominator)
    first = denominator
    for prime in (2, 5):  # A decimal fraction's denominator has no other.
        while first * (numerator + 1) > LARGEST_INTEGER and first % prime == 0:
            first //= prime
    whole = _times(Binary("/", value, Const(first)), numerator)
    rest = _divided_up(_times(Binary("%", value, Const(first)), numerator), first)
    total = Binary("+", whole, rest)
    return total if first == denominator else _divided_up(total, denominator // first)
