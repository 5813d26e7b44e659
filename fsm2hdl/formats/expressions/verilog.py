"""Verilog's width rules, spelled out as exact arithmetic and explicit slices."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import reduce

from ...model import limits
from ...model.bits import mask
from ...model.builders import all_of, any_of, binary, concat, sliced
from ...model.errors import Location, suggestion
from ...model.evaluate import bounds
from ...model.expr import COMPARISONS, FALSE, Const, Expr, Invert, Mux, Not
from ...model.ports import Port
from ..nodes import parse_number
from .meaning import PRODUCTS, arithmetic_on_constants, indexed
from .operators import folded
from .syntax import Syntax, parse_syntax

INTEGER_BITS = 32


class VerilogScope:
    def __init__(self, signals: Mapping[str, Port]) -> None:
        self.signals = signals

    def condition(self, text: str, location: Location) -> Expr:
        return self._alone(parse_syntax(text, location, verilog=True))

    def assigned(self, target: Port, text: str, location: Location) -> Expr:
        syntax = parse_syntax(text, location, verilog=True)
        value = self._at(syntax, max(target.width, self._width(syntax)))
        return Const(value.value & mask(target.width)) if isinstance(value, Const) else value

    def _alone(self, syntax: Syntax) -> Expr:
        return self._at(syntax, self._width(syntax))

    def _number(self, syntax: Syntax) -> tuple[int, int]:
        text = syntax.text
        if text in ("'0", "'1"):
            return -int(text[1]), 1
        size, quote, rest = text.partition("'")
        if not quote or not size.isdigit() or int(size[:5]) == 0:
            number = (
                None
                if re.match("0[xXbB]|0+'", text)
                else parse_number(f"{INTEGER_BITS}{text}" if quote else text, syntax.location)
            )
        else:  # Verilog drops the bits that do not fit.
            limits.VALUE_BITS.check(int(size[:5]), syntax.location)
            number = parse_number(f"{limits.VALUE_BITS.most}'{rest}", syntax.location)
            number = number and (number[0] & mask(int(size)), int(size))
        if number is None:
            raise syntax.error(f"{text!r} is not an unsigned number of definite bits")
        return number[0], number[1] or max(INTEGER_BITS, number[0].bit_length())

    def _signal(self, syntax: Syntax) -> Port:
        if syntax.text not in self.signals:
            raise syntax.error(f"unknown name {syntax.text!r}{suggestion(syntax.text, self.signals)}")
        return self.signals[syntax.text]

    def _width(self, syntax: Syntax) -> int:
        """The self-determined width."""
        kind, op, args = syntax.kind, syntax.text, syntax.args
        if kind == "number":
            return self._number(syntax)[1]
        if kind == "name":
            return self._signal(syntax).width
        if kind == "index":
            return self._index(syntax).width
        if kind == "concat":
            return sum(map(self._width, args))
        if op in ("and", "or", *COMPARISONS) or (kind == "unary" and op not in ("~", "-", "+")):
            return 1
        return max(map(self._width, args[:1] if op in ("<<", ">>") else args[-2:]))

    def _index(self, syntax: Syntax) -> Expr:
        if syntax.args[0].kind != "name" or any(arg.kind == "index" and arg.depth > 2 for arg in syntax.args):
            raise syntax.error("only a signal can be indexed, and only by a simple expression")
        operand, *indexes = map(self._alone, syntax.args)
        return indexed(syntax, operand, indexes[0], indexes[-1])

    def _at(self, syntax: Syntax, width: int) -> Expr:
        """The value in a context of `width` bits."""
        value = folded(self._unwrapped(syntax, width), syntax.location)
        low, high = bounds(value)
        return value if low >= 0 and high <= mask(width) else folded(sliced(value, 0, width), syntax.location)

    def _unwrapped(self, syntax: Syntax, width: int) -> Expr:
        kind, op, args = syntax.kind, syntax.text, syntax.args
        if kind == "number":
            return Const(self._number(syntax)[0])
        if kind == "name":
            return self._signal(syntax).signal
        if kind == "index":
            return self._index(syntax)
        if kind == "concat":
            return concat(folded(sliced(self._alone(arg), 0, self._width(arg)), arg.location) for arg in args)
        if kind == "mux":
            return Mux(self._alone(args[0]), self._at(args[1], width), self._at(args[2], width))
        if kind == "unary":
            return self._unary(op, args[0], width)
        if op in ("and", "or"):
            return (all_of if op == "and" else any_of)(map(self._alone, args))
        if op in COMPARISONS:
            width = max(map(self._width, args))
        left = self._at(args[0], width)
        right = self._alone(args[1]) if op in ("<<", ">>") else self._at(args[1], width)
        if (
            op in (*COMPARISONS, "/", "%")
            and isinstance(left, Const)
            and isinstance(right, Const)
            and max(left.value, right.value) >> INTEGER_BITS - 1
        ):
            raise syntax.error("signed arithmetic on constants is not supported")
        if op in PRODUCTS:
            return arithmetic_on_constants(syntax, left, right)
        return _inverted(binary("^", left, right), width) if op == "~^" else binary(op, left, right)

    def _unary(self, op: str, arg: Syntax, width: int) -> Expr:
        if op in ("~", "-", "+"):
            value = self._at(arg, width)
            return value if op == "+" else binary("-", FALSE, value) if op == "-" else _inverted(value, width)
        value, size = self._alone(arg), self._width(arg)
        if op[-1] == "^":
            bits = [sliced(value, bit) for bit in range(size)]
            while len(bits) > 1:
                bits = [
                    reduce(lambda a, b: binary("^", a, b), bits[i : i + 2]) for i in range(0, len(bits), 2)
                ]
            value = bits[0]
        elif op[-1] == "&":
            value = binary("==", value, Const(mask(size)))
        return Not(value) if op[0] in "!~" else all_of([value])


def _inverted(value: Expr, width: int) -> Expr:
    return Invert(value, width)
