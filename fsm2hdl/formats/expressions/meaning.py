"""Gives parsed expressions their meaning: names, symbols, widths and constant folding."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ...lazy import lazy_import
from ...model import limits
from ...model.bits import mask
from ...model.builders import all_of, any_of, binary, concat, negation, sliced, with_formula
from ...model.errors import DesignError, suggestion
from ...model.evaluate import bounds, fold, natural_width
from ...model.expr import (
    ARITHMETIC,
    COMPARISONS,
    FALSE,
    Binary,
    Builtin,
    Const,
    Expr,
    Invert,
    Lookup,
    Mux,
    Not,
    Ref,
    Signed,
    Slice,
    names_read,
    walk,
)
from ...model.ports import Port
from ..nodes import Node, parse_number
from .functions import called
from .literals import bit_count, fitted, literal, style_of
from .operators import (
    bits_from,
    divided,
    folded,
    raw_bits,
    reduction,
)
from .selections import check_index, element_of, entry_of, field_named, port_of
from .syntax import TEMPORAL_FUNCTIONS, Syntax, parse_syntax

if TYPE_CHECKING:
    from . import units
else:
    units = lazy_import(".units", __package__)

PRODUCTS = ("*", "/", "%")


def arithmetic_on_constants(syntax: Syntax, left: Expr, right: Expr) -> Expr:
    if not isinstance(left, Const) or not isinstance(right, Const):
        raise syntax.error(f"{syntax.text!r} works on constants and parameters only")
    if syntax.text != "*" and right.value == 0:
        raise syntax.error("division by zero")
    return folded(Const(ARITHMETIC[syntax.text](left.value, right.value)), syntax.location)


def indexed(syntax: Syntax, operand: Expr, high: Expr, low: Expr) -> Expr:
    operand = raw_bits(operand)
    if not isinstance(high, Const) and high is low:
        return _checked(bits_from(operand, high, 1), syntax)
    if not isinstance(high, Const) or not isinstance(low, Const) or not 0 <= low.value <= high.value:
        raise syntax.error("a bit range needs two constants, the higher first, as in x[7:4]")
    if isinstance(operand, Ref) and high.value >= operand.width:
        raise syntax.error(f"{operand.name!r} has {bit_count(operand.width)}, so it has no bit {high.value}")
    limits.VALUE_BITS.check(high.value, syntax.location)
    return folded(sliced(operand, low.value, high.value - low.value + 1), syntax.location)


def _checked(expr: Expr, syntax: Syntax) -> Expr:
    """An operator that was spelled out, within the limits at every node."""
    for node in reversed(list(walk(expr))):
        folded(node, syntax.location)
    return fold(expr)


def _sized(syntax: Syntax, part: Expr) -> Expr:
    if not (part := raw_bits(part)).width:
        raise syntax.error("each part of {...} needs a width, as in 1'b0 or (a + b)[3:0]")
    return part


class Scope:
    """The names that an expression may use.

    A name in `builtins` reads as that expression, and takes its symbols from `signals`. `kept` are the
    parameters that are not constants, each with its least value. `states` finds the state of an `in(...)`.
    """

    def __init__(
        self,
        signals: Mapping[str, Port],
        constants: Mapping[str, int],
        outputs: Mapping[str, Port] | None = None,
        builtins: Mapping[str, Expr] = {},
        kept: Mapping[str, int] = {},
    ) -> None:
        self.signals, self.constants, self.outputs = dict(signals), dict(constants), outputs or {}
        self.builtins, self.kept = builtins, kept
        self.kept_ports: Mapping[str, Port] = {}
        self.defaults: Mapping[str, int] = {}
        self.states: Callable[[str], Expr] | None = None
        # Names that are read only where nothing else has them, as they came later than symbols did.
        self.late: dict[str, Expr] = {}
        # The clock's frequency as it is written, the constant tables, and the depth of each array.
        self.frequency: Node | None = None
        self.tables: Mapping[str, Lookup] = {}
        self.depths: Mapping[str, int] = {}
        # The constants that were given as times, with those times.
        self.times: Mapping[str, str] = {}
        self.tables_read: set[str] = set()
        self.has_past = False

    def with_signals(self, signals: Mapping[str, Port]) -> Scope:
        """A scope with the same constants, in which only these signals can be read."""
        scope = Scope(signals, self.constants, kept=self.kept)
        scope.frequency, scope.tables, scope.depths = self.frequency, self.tables, self.depths
        scope.kept_ports, scope.defaults, scope.times = self.kept_ports, self.defaults, self.times
        scope.tables_read = self.tables_read
        return scope

    def with_kept(self) -> Scope:
        """For what must not change at run time."""
        return self.with_signals(self.kept_ports)

    def clock_frequency(self) -> Expr | None:
        if self.frequency is None:
            return None
        scope = self.with_kept()
        scope.frequency = None
        frequency = scope.expression(self.frequency, "the frequency")
        least, most = bounds(frequency)
        if least < 0 or most < 1:
            raise self.frequency.error("the frequency must be above 0")
        return frequency

    def expression(self, node: Node, what: str, target: Port | None = None) -> Expr:
        text = node.name(what)
        return self.meaning(parse_syntax(text, node.content), target)

    def is_otherwise(self, node: Node) -> bool:
        """`when: else` always holds, unless the design has something of that name."""
        text = node.text("'when'").strip()
        is_taken = any(text in names for names in (self.signals, self.constants, self.late, self.kept))
        return text.lower() in ("else", "otherwise") and not is_taken and not self._is_symbol(text)

    def constant(self, node: Node, what: str, least: int = 0) -> int:
        expr = self.with_signals({}).expression(node, what)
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
        value = self.meaning(syntax, target)
        if not isinstance(value, Const) or (value.name and value.name == target.label(value.value)):
            return value
        inverted = syntax.kind == "unary" and syntax.text == "~" and -1 << target.width <= value.value < 0
        number = value.value & mask(target.width) if inverted and not target.signed else value.value
        name = value.name if number >= 0 else ""
        worked_from = value.text if number == value.value >= 0 else ""
        style = value.style if worked_from or value.style != "t" else ""
        return replace(fitted(target, number, node.location), name=name, style=style, text=worked_from)

    def meaning(self, syntax: Syntax, context: Port | None = None) -> Expr:
        kind, op = syntax.kind, syntax.text
        if not syntax.args:
            return self._leaf(syntax, context)
        if op in COMPARISONS:
            return self._comparison(syntax)
        if kind == "call" and op == "in":
            return self._inside(syntax, *syntax.args)
        if kind == "call" and op == "len":
            return self._length(syntax, *syntax.args)
        if kind == "call" and op in TEMPORAL_FUNCTIONS and not self.has_past:
            raise syntax.error(
                f"{op}(...) stands only in properties; in the design, keep the value in a register"
            )
        if selected := self._selection(syntax):
            return selected
        args = [
            self.meaning(arg, context if kind == "mux" and index else None)
            for index, arg in enumerate(syntax.args)
        ]
        if kind == "index":
            return indexed(syntax, args[0], args[1], args[-1])
        if kind == "part":
            low, width = part_of(syntax, args[1], args[2])
            if isinstance(low, Const):
                return indexed(syntax, args[0], Const(low.value + width - 1), low)
            return _checked(bits_from(raw_bits(args[0]), low, width), syntax)
        if kind == "concat":
            return folded(concat(map(_sized, syntax.args, args)), syntax.location)
        if kind == "repeat":
            if not isinstance(args[0], Const) or args[0].value < 1:
                raise syntax.args[0].error("the count in {n{...}} must be a constant of at least 1")
            limits.VALUE_BITS.check(args[0].value * args[1].width, syntax.location)
            return folded(concat([args[1]] * args[0].value), syntax.location)
        if kind == "call":
            return called(syntax, args)
        if kind == "unary":
            return folded(self._unary(op, args[0]), syntax.location)
        if op in PRODUCTS:
            return with_formula(self._product(syntax, *args), op, args)
        if op == "implies":
            return any_of([negation(args[0]), args[1]])
        if op in ("and", "or"):
            return (all_of if op == "and" else any_of)(args)
        if kind == "mux":
            return folded(Mux(args[0], args[1], args[2]), syntax.location)
        return with_formula(folded(binary(op, *args), syntax.location), op, args)

    def _length(self, syntax: Syntax, named: Syntax, *more: Syntax) -> Expr:
        lengths = {name: len(table.rows) for name, table in self.tables.items()} | dict(self.depths)
        if more or named.kind != "name" or named.text not in lengths:
            raise syntax.error(
                f"len(...) takes the name of an array or a table{suggestion(named.text, lengths)}"
            )
        self.tables_read.add(named.text)
        return Const(lengths[named.text], text=f"len({named.text})")

    def _indexed_name(self, syntax: Syntax) -> str:
        """The array or table of which this is a word or a row, if it is one."""
        if syntax.kind != "index" or len(syntax.args) != 2 or syntax.args[0].kind != "name":
            return ""
        name = syntax.args[0].text
        return name if name in self.tables or (name in self.depths and name in self.signals) else ""

    def _selection(self, syntax: Syntax) -> Expr | None:
        """`pile[i]`, `TABLE[i]` or `TABLE[i].field`."""
        row = syntax.args[0] if syntax.kind == "field" else syntax
        name = self._indexed_name(row)
        if syntax.kind == "field" and name not in self.tables:
            raise syntax.error("only a row of a constant table has fields")
        if not name:
            return None
        index = self.meaning(row.args[1])
        if name not in self.tables:
            check_index(row, name, index, self.depths[name])
            return element_of(self.signals[name], index)
        table = self.tables[name]
        self.tables_read.add(name)
        check_index(row, name, index, len(table.rows))
        entry = entry_of(table, index, field_named(table, syntax) if syntax.kind == "field" else None)
        self._check_kept(syntax, entry, beside=index)
        return entry

    def _check_kept(self, syntax: Syntax, value: Expr, beside: Expr = FALSE) -> None:
        for name in names_read([value]) - names_read([beside]) - set(self.signals):
            raise syntax.error(
                f"this follows {name!r}, which stays a parameter of the emitted code, "
                "and only a constant can stand here"
            )

    def _quantity(self, syntax: Syntax) -> Expr:
        quantity = units.quantity_of(syntax)
        if not quantity.is_time:
            return units.hertz(quantity, syntax)
        frequency = self.clock_frequency()
        if frequency is None:
            raise syntax.error(f"a time such as {quantity.text} needs clock: {{frequency: 50 MHz}}")
        cycles = units.cycles_in(quantity, frequency)
        self._check_kept(syntax, cycles)
        return folded(cycles, syntax.location)

    def _inside(self, syntax: Syntax, state: Syntax, *more: Syntax) -> Expr:
        if more or state.args:
            raise syntax.error("in(...) takes the name of one state")
        if self.states is None:
            raise syntax.error("in(...) needs states, and cannot stand where a constant must")
        try:
            return self.states(state.text[1:-1] if state.kind == "symbol" else state.text)
        except DesignError as error:
            raise state.error(error.problems[0].message) from None

    def _product(self, syntax: Syntax, left: Expr, right: Expr) -> Expr:
        if isinstance(left, Const) and isinstance(right, Const):
            return arithmetic_on_constants(syntax, left, right)
        is_parameter = isinstance(right, Ref) and self.kept.get(right.name, 0) > 0 and bounds(left)[0] >= 0
        if syntax.text == "*" or is_parameter:
            return folded(Binary(syntax.text, left, right), syntax.location)
        if not isinstance(right, Const) or right.value <= 0:
            raise syntax.error(f"{syntax.text!r} needs a constant or a parameter above zero on its right")
        return folded(divided(syntax.text, left, right.value), syntax.location)

    @staticmethod
    def _unary(op: str, operand: Expr) -> Expr:
        if op in ("&", "|", "^"):
            return reduction(op, raw_bits(operand))
        if op != "~":
            return Not(operand) if op == "!" else binary("-", FALSE, operand)
        if isinstance(operand, Const) and not operand.width:
            return Const(~operand.value)  # As many ones as it takes, so that `x & ~1` clears one bit.
        if isinstance(operand, Signed):
            return Signed(Invert(operand.operand, operand.operand.width))
        return Invert(operand, operand.width or natural_width(operand))

    def _is_symbol(self, text: str) -> bool:
        return any(port.code_of(text) is not None for port in self._shapes() if port.symbols)

    def _shapes(self) -> list[Port]:
        """All that may have symbols."""
        shapes = [port.word or port for port in (*self.signals.values(), *self.outputs.values())]
        return shapes + [port_of(column) for table in self.tables.values() for column in table.fields]

    def _port_named(self, syntax: Syntax) -> Port | None:
        if syntax.kind == "field" and (table := self.tables.get(self._indexed_name(syntax.args[0]))):
            return port_of(field_named(table, syntax))
        if table := self.tables.get(self._indexed_name(syntax)):
            return port_of(table.fields[0]) if len(table.fields) == 1 else None
        if name := self._indexed_name(syntax):
            return self.signals[name].word
        if (syntax.kind, syntax.text) == ("call", "past"):
            return self._port_named(syntax.args[0])
        if syntax.kind != "name":
            return None
        if syntax.text in self.late and syntax.text not in self.signals and not self._is_symbol(syntax.text):
            return self.outputs.get(syntax.text)
        return self.signals.get(syntax.text)

    def _is_builtin_state(self, syntax: Syntax) -> bool:
        is_taken = any("state" in names for names in (self.signals, self.constants, self.late))
        return (
            (syntax.kind, syntax.text) == ("name", "state") and not is_taken and not self._is_symbol("state")
        )

    def _comparison(self, syntax: Syntax) -> Expr:
        for one, another in (syntax.args, syntax.args[::-1]):
            if self.states and syntax.text in ("==", "!=") and self._is_builtin_state(one):
                inside = self._inside(syntax, another)
                return inside if syntax.text == "==" else Not(inside)
        ports = [self._port_named(arg) for arg in syntax.args]
        left, right = (self.meaning(arg, port) for arg, port in zip(syntax.args, reversed(ports)))
        for arg, value, other in zip(syntax.args, (left, right), (right, left)):
            # `x < 256` is a fair way to say that any byte will do; `x == 256` is a mistake.
            slack = syntax.text not in ("==", "!=")
            if not isinstance(value, Const) or not isinstance(other, Ref | Builtin | Slice):
                continue
            if not (value.name and slack) and not 0 <= value.value <= mask(other.width) + slack:
                if value.style == "c" and chr(value.value).isdigit():
                    name = other.name if isinstance(other, Ref) else "x"
                    raise arg.error(
                        f"{arg.text} is a character; for the bit, "
                        f"write {name} {syntax.text} {chr(value.value)}"
                    )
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
        if syntax.kind == "quantity":
            return self._quantity(syntax)
        if syntax.kind == "name" and text in self.depths and text not in self.signals:
            raise syntax.error(f"{text!r} is an array of registers, and only a constant can stand here")
        if syntax.kind == "name" and (text in self.tables or text in self.depths):
            raise syntax.error(
                f"{text!r} has several entries; read one of them, as in {text}[0] or {text}[i]"
            )
        if syntax.kind == "number":
            if (number := parse_number(text, syntax.location)) is None:
                raise syntax.error(f"{text!r} is not a number")
            if context and any(name.isdigit() and context.label(code) for name, code in context.symbols):
                return fitted(context, number[0], syntax.location)
            return Const(number[0], number[1], style=style_of(text))
        if syntax.kind == "name" and text in self.signals:
            return self.builtins.get(text) or self.signals[text].number
        if syntax.kind == "name" and text in self.constants:
            return Const(self.constants[text], name=text, text=self.times.get(text, ""))
        if syntax.kind == "name" and text in self.kept:
            raise syntax.error(
                f"{text!r} stays a parameter of the emitted code, and only a constant can stand here"
            )
        if context and context.symbols and text not in self.late:
            tip = suggestion(text, (symbol for symbol, _ in context.symbols))
            raise syntax.error(f"{text!r} is not a symbol of {context.name!r}{tip}")
        return self._free_symbol(syntax, text)

    def _free_symbol(self, syntax: Syntax, text: str) -> Expr:
        if syntax.kind == "symbol" and len(text) == 1 and text.isascii():
            return Const(ord(text), 8, style="c")
        codes = {port.code_of(text) for port in self._shapes()} - {None}
        if len(codes) > 1:
            raise syntax.error(
                f"symbol {text!r} has different codes in different ports; compare it with one of them"
            )
        if codes:
            return Const(codes.pop() or 0, name=text)
        if text.lower() in ("true", "false"):
            return Const(int(text.lower() == "true"))
        if text in self.late:
            return self.late[text]
        if text in self.outputs:
            raise syntax.error(f"{text!r} is an output, and only registered outputs can be read here")
        if any(name.startswith(f"{text}[") for name in self.signals):
            raise syntax.error(
                f"unknown name {text!r}; an array is declared as {text}: {{width: 8, depth: 4}}"
            )
        raise syntax.error(
            f"unknown name {text!r}{suggestion(text, [*self.signals, *self.constants, *self.late])}"
        )


def part_of(syntax: Syntax, position: Expr, size: Expr) -> tuple[Expr, int]:
    """The lowest bit and the width of `[position +: size]` or `[position -: size]`."""
    if not isinstance(size, Const) or size.value < 1:
        raise syntax.error(f"the width after {syntax.text!r} must be a constant of at least 1")
    limits.VALUE_BITS.check(size.value, syntax.location)
    if syntax.text == "-:" and size.value > 1:
        position = fold(Binary("-", position, Const(size.value - 1)))
    return position, size.value
