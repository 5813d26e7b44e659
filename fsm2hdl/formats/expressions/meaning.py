"""Gives parsed expressions their meaning: names, symbols, widths and constant folding."""

from __future__ import annotations

import operator
import re
from collections.abc import Mapping
from dataclasses import replace

from ...model import limits
from ...model.bits import mask
from ...model.errors import DesignError, Location, counted, suggestion
from ...model.evaluate import bounds, fold, natural_width
from ...model.expr import (
    COMPARISONS,
    FALSE,
    SHIFTS,
    Binary,
    Builtin,
    Const,
    Expr,
    Invert,
    Mux,
    Not,
    Ref,
    Slice,
    all_of,
    any_of,
    binary,
    concat,
    sliced,
)
from ...model.ports import Port, parse_cube
from ..nodes import Node, parse_number
from .syntax import Syntax, parse_syntax

CONSTANT_ONLY = {"*": operator.mul, "/": operator.floordiv, "%": operator.mod}


def bit_count(width: int) -> str:
    return counted(width, "bit")


def literal(port: Port, text: str, location: Location | None) -> Const | None:
    """A symbol, a number, `-` or a pattern such as `0b1-0`, as a value of `port`; otherwise None."""
    if (code := port.code_of(text)) is not None:
        return port.constant(code)
    if text == "-" or re.fullmatch("0b[01]*-[01-]*", text):
        value, care = parse_cube(text[2:])
        if text != "-" and len(text) - 2 != port.width:
            raise DesignError(
                f"{text} must have one digit for each of the {bit_count(port.width)} of {port.name!r}",
                location,
            )
        # A flip-flop always holds something, so a registered output takes its default instead.
        return (
            port.constant(value | port.reset_value & ~care) if port.registered else port.constant(value, care)
        )
    if (number := parse_number(text, location)) is None:
        return None
    if re.fullmatch("0[01]+", text) and len(text) == port.width and number[0] > 1:
        raise DesignError(f"{text} could be binary or decimal; write 0b{text} or {number[0]}", location)
    return fitted(port, number[0], location, text)


def fitted(port: Port, value: int, location: Location | None, text: str = "") -> Const:
    if port.symbols and (value not in port.codes or port.label(value)):
        symbols = suggestion("", (name for name, _ in port.symbols))
        raise DesignError(f"{text or value} is not a symbol of {port.name!r}{symbols}", location)
    if not 0 <= value <= mask(port.width):
        tip = (
            f"; for binary write 0b{text}"
            if re.fullmatch(f"[01]{{2,{max(2, port.width)}}}", text) and port.width > 1
            else ""
        )
        raise DesignError(
            f"{text or value} does not fit in the {bit_count(port.width)} of {port.name!r}{tip}", location
        )
    return port.constant(value)


def value_of(port: Port, node: Node) -> Const:
    """A literal value of `port`, which must be one."""
    text = node.text(f"a value of {port.name!r}")
    value = literal(port, text, node.location) or literal(port, text.strip(), node.location)
    if value is None:
        kind, names = ("symbol", [name for name, _ in port.symbols]) if port.symbols else ("value", [])
        raise node.error(f"{text!r} is not a {kind} of {port.name!r}{suggestion(text, names)}")
    return value


def code_of(port: Port, node: Node) -> int:
    number = parse_number(node.text(f"a value of {port.name!r}"), node.location)
    if number and port.size <= 10 and not port.symbols and number[0] not in port.codes:
        raise node.error(f"{node.value} is not a symbol of {port.name!r}, which takes 0 to {port.size - 1}")
    value = value_of(port, node)
    if value.care != -1:
        raise node.error(f"{port.name!r} needs a definite value here, not {node.value!r}")
    return value.value


def folded(expr: Expr, location: Location) -> Expr:
    """`expr` within the width limit, as a constant if all its operands are."""
    if isinstance(expr, Binary) and expr.op in SHIFTS:
        low, high = bounds(expr.right)
        if low < 0:
            raise DesignError("a shift amount must not be negative", location)
        if expr.op == "<<" or bounds(expr.left)[0] < 0:
            limits.VALUE_BITS.check(high, location)
    limits.VALUE_BITS.check(natural_width(expr), location)
    return fold(expr)


def arithmetic_on_constants(syntax: Syntax, left: Expr, right: Expr) -> Expr:
    if not isinstance(left, Const) or not isinstance(right, Const):
        raise syntax.error(f"{syntax.text!r} works on constants and parameters only")
    if syntax.text != "*" and right.value == 0:
        raise syntax.error("division by zero")
    return folded(Const(CONSTANT_ONLY[syntax.text](left.value, right.value)), syntax.location)


def indexed(syntax: Syntax, operand: Expr, high: Expr, low: Expr) -> Expr:
    if not isinstance(high, Const) and high is low:
        return sliced(folded(binary(">>", operand, high), syntax.location), 0)
    if not isinstance(high, Const) or not isinstance(low, Const) or not 0 <= low.value <= high.value:
        raise syntax.error("a bit range needs two constants, the higher first, as in x[7:4]")
    if isinstance(operand, Ref) and high.value >= operand.width:
        raise syntax.error(f"{operand.name!r} has {bit_count(operand.width)}, so it has no bit {high.value}")
    limits.VALUE_BITS.check(high.value, syntax.location)
    return folded(sliced(operand, low.value, high.value - low.value + 1), syntax.location)


class Scope:
    """The names that an expression may use."""

    def __init__(
        self,
        signals: Mapping[str, Port],
        constants: Mapping[str, int],
        outputs: Mapping[str, Port] | None = None,
        builtins: Mapping[str, Builtin] = {},
    ) -> None:
        """A name in `builtins` reads that state, and takes its symbols from `signals`."""
        self.builtins = builtins
        self.signals, self.constants, self.outputs = signals, constants, outputs or {}

    def expression(self, node: Node, what: str, target: Port | None = None) -> Expr:
        text = node.name(what)
        return self._meaning(parse_syntax(text, node.content), target)

    def constant(self, node: Node, what: str, least: int = 0) -> int:
        expr = Scope({}, self.constants).expression(node, what)
        value = bounds(expr)[0]
        if value < least:
            raise node.error(f"{what} must be at least {least}, not {value}")
        return value

    def assigned(self, target: Port, node: Node) -> Expr:
        """The value given to an output or register. A constant must fit; anything else is cut to size."""
        text = node.text(f"the value of {target.name!r}")
        if target.code_of(text) is not None and text in self.signals:
            raise node.error(
                f"{text!r} is both a signal and a symbol of {target.name!r}; "
                f"write \"'{text}'\" for the symbol"
            )
        if (plain := literal(target, text, node.location)) is not None:
            return plain
        syntax = parse_syntax(node.name(f"the value of {target.name!r}"), node.content)
        value = self._meaning(syntax, target)
        if not isinstance(value, Const) or (value.name and value.name == target.label(value.value)):
            return value
        inverted = syntax.kind == "unary" and syntax.text == "~" and -1 << target.width <= value.value < 0
        number = value.value & mask(target.width) if inverted else value.value
        return replace(fitted(target, number, node.location), name=value.name)

    def _meaning(self, syntax: Syntax, context: Port | None = None) -> Expr:
        kind, op = syntax.kind, syntax.text
        if not syntax.args:
            return self._leaf(syntax, context)
        if op in COMPARISONS:
            return self._comparison(syntax)
        args = [
            self._meaning(arg, context if kind == "mux" and index else None)
            for index, arg in enumerate(syntax.args)
        ]
        if kind == "index":
            return indexed(syntax, args[0], args[1], args[-1])
        if kind == "concat":
            for arg, part in zip(syntax.args, args):
                if not part.width:
                    raise arg.error("each part of {...} needs a width, as in 1'b0 or (a + b)[3:0]")
            return folded(concat(args), syntax.location)
        if op in CONSTANT_ONLY:
            return arithmetic_on_constants(syntax, *args)
        if op in ("and", "or"):
            return (all_of if op == "and" else any_of)(args)
        if kind == "unary":
            return folded(self._unary(op, args[0]), syntax.location)
        return folded(Mux(args[0], args[1], args[2]) if kind == "mux" else binary(op, *args), syntax.location)

    @staticmethod
    def _unary(op: str, operand: Expr) -> Expr:
        if op != "~":
            return Not(operand) if op == "!" else binary("-", FALSE, operand)
        if isinstance(operand, Const) and not operand.width:
            return Const(~operand.value)  # As many ones as it takes, so that `x & ~1` clears one bit.
        return Invert(operand, operand.width or natural_width(operand))

    def _comparison(self, syntax: Syntax) -> Expr:
        ports = [self.signals.get(arg.text) if arg.kind == "name" else None for arg in syntax.args]
        left, right = (self._meaning(arg, port) for arg, port in zip(syntax.args, reversed(ports)))
        for arg, value, other in zip(syntax.args, (left, right), (right, left)):
            # `x < 256` is a fair way to say that any byte will do; `x == 256` is a mistake.
            slack = syntax.text not in ("==", "!=")
            if not isinstance(value, Const) or not isinstance(other, Ref | Builtin | Slice):
                continue
            if not (value.name and slack) and not 0 <= value.value <= mask(other.width) + slack:
                raise arg.error(
                    f"{value.value} does not fit in the {bit_count(other.width)} that it is compared with"
                )
        return folded(binary(syntax.text, left, right), syntax.location)

    def _leaf(self, syntax: Syntax, context: Port | None) -> Expr:
        text = syntax.text[1:-1] if syntax.kind == "symbol" else syntax.text
        if context and (code := context.code_of(text)) is not None:
            if syntax.kind == "name" and text in self.signals:
                raise syntax.error(
                    f"{text!r} is both a signal and a symbol of {context.name!r}; quote the symbol: '{text}'"
                )
            return context.constant(code)
        if syntax.kind == "number":
            if (number := parse_number(text, syntax.location)) is None:
                raise syntax.error(f"{text!r} is not a number")
            if context and any(name.isdigit() and context.label(code) for name, code in context.symbols):
                return fitted(context, number[0], syntax.location)
            return Const(*number)
        if syntax.kind == "name" and text in self.signals:
            return self.builtins.get(text) or self.signals[text].signal
        if syntax.kind == "name" and text in self.constants:
            return Const(self.constants[text], name=text)
        if context and context.symbols:
            tip = suggestion(text, (symbol for symbol, _ in context.symbols))
            raise syntax.error(f"{text!r} is not a symbol of {context.name!r}{tip}")
        return self._free_symbol(syntax, text)

    def _free_symbol(self, syntax: Syntax, text: str) -> Expr:
        if syntax.kind == "symbol" and len(text) == 1 and text.isascii():
            return Const(ord(text), 8)
        codes = {port.code_of(text) for port in (*self.signals.values(), *self.outputs.values())} - {None}
        if len(codes) > 1:
            raise syntax.error(
                f"symbol {text!r} has different codes in different ports; compare it with one of them"
            )
        if codes:
            return Const(codes.pop() or 0, name=text)
        if text.lower() in ("true", "false"):
            return Const(int(text.lower() == "true"))
        if text in self.outputs:
            raise syntax.error(f"{text!r} is an output, and only registered outputs can be read")
        raise syntax.error(f"unknown name {text!r}{suggestion(text, [*self.signals, *self.constants])}")
