"""Expressions written back as a design file spells them."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any

from .builders import all_of
from .evaluate import natural_width
from .expr import (
    And,
    Binary,
    Builtin,
    Compare,
    Concat,
    Condition,
    Const,
    Element,
    Expr,
    Field,
    Holds,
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
    Slot,
    is_sum,
)
from .ports import Port

ATOMS = (Const, Ref, Builtin, Slice, Element, Lookup, Concat, Invert, Signed, Past)
LARGEST_DECIMAL = 9999


def is_plain_name(name: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", name)) and name.lower() not in ("and", "or", "not")


def expression_text(
    expr: Expr,
    ports: Mapping[Any, Port],
    context: Port | None = None,
    constants: Collection[str] = (),
    *,
    has_times: bool = False,
) -> str:
    """Text that reads back to the same meaning. Parameters that are not among `constants` appear as values.

    `ports` gives the symbols of each signal, and `context` those that a constant here may stand for.
    """
    return _Writer(ports, constants, has_times).text(expr, context)


class _Writer:
    def __init__(self, ports: Mapping[Any, Port], constants: Collection[str], has_times: bool) -> None:
        self.ports, self.constants, self.has_times = ports, constants, has_times

    def operand(self, expr: Expr, is_loose: bool = False, context: Port | None = None) -> str:
        text = self.text(expr, context)
        is_bare = (is_loose or isinstance(expr, ATOMS)) and not text.startswith("-")
        return text if is_bare else f"({text})"

    def text(self, expr: Expr, context: Port | None = None) -> str:
        match expr:
            case Const(style="t", text=time) | Binary(time=time) if time and self.has_times:
                return time if not expr.width else f"({time})[{expr.width - 1}:0]"
            case Const():
                return self._constant(expr, context)
            case Signed(operand) if (entry := self._entry(operand)) and entry[1].signed:
                return entry[0]
            case Element() | Lookup() | Slice(Lookup()) if entry := self._entry(expr):
                return f"{entry[0]}[{expr.width - 1}:0]" if entry[1].signed else entry[0]
            case Past(operand, cycles):
                return f"past({self.text(operand)}{f', {cycles}' if cycles > 1 else ''})"
            case Ref(name, width):
                return f"{name}[{width - 1}:0]" if name in self.ports and self.ports[name].signed else name
            case Builtin(Slot(Holds.INSIDE, state, path, machine)):
                name = f"{path}{machine}.{state}" if machine else path + state
                return f"in({name})" if all(map(is_plain_name, name.split("."))) else f'in("{name}")'
            case Builtin(slot):
                return self.ports[slot].name
            case Signed(Ref(name)) if name in self.ports and self.ports[name].signed:
                return name
            case Signed(operand):
                return f"signed({self.text(operand)})"
            case Slice():
                return self._slice(expr)
            case Concat(parts) if len(parts) > 2 and len(set(parts)) == 1:
                return f"{{{len(parts)}{{{self.text(parts[0])}}}}}"
            case Concat(parts):
                return "{" + ", ".join(map(self.operand, parts)) + "}"
            case Invert(operand, width):
                fits = (operand.width or natural_width(operand)) == width
                return "~" + self.operand(operand if fits else Slice(operand, 0, width))
            case Not(Not(operand)) if operand.width == 1:
                return self.text(operand)
            case Not(operand):
                return "not " + self.operand(operand)
            case Parity([Slice(whole), *_] as terms) if terms == tuple(
                Slice(whole, i, 1) for i in range(whole.width)
            ):
                return "^" + self.operand(whole)
            case And(terms) | Or(terms):
                word = " and " if isinstance(expr, And) else " or "
                return word.join(self.operand(term, isinstance(term, Not | Compare)) for term in terms)
            case Parity(terms):
                return " ^ ".join(self.operand(all_of([term])) for term in terms)
            case Mux(condition, then, otherwise):
                arms = [self.operand(arm, isinstance(arm, Binary), context) for arm in (then, otherwise)]
                if isinstance(otherwise, Mux):
                    arms[1] = arms[1][1:-1]
                return f"{self.operand(condition, isinstance(condition, Condition))} ? {arms[0]} : {arms[1]}"
            case Compare():
                return self._comparison(expr)
            case Binary("&" | "|" | "^" as op, Binary(inner) as left, right) if inner == op:
                return f"{self.text(left)} {op} {self.operand(right)}"
            case Binary(op, left, right):
                return f"{self.operand(left, op in '+-' and is_sum(left))} {op} {self.operand(right)}"
        raise TypeError(f"{expr} has no spelling")

    def _entry(self, expr: Expr) -> tuple[str, Port | Field] | None:
        """The spelling and the shape of a word of an array, or of a row or a field of a table."""
        match expr:
            case Element(Ref(name), index):
                array = self.ports.get(name)
                return f"{name}[{self.text(index)}]", (array and array.word) or Field("", expr.width)
            case Lookup(table, [column], index):
                return f"{table}[{self.text(index)}]{'.' if column.name else ''}{column.name}", column
            case Lookup(table, _, index):
                return f"{table}[{self.text(index)}]", Field("", expr.width)
            case Slice(Lookup(table, [_, _, *_], index) as row, low, width) if (low, width) in row.columns:
                return f"{table}[{self.text(index)}].{row.columns[low, width].name}", row.columns[low, width]
        return None

    def _constant(self, expr: Const, context: Port | None) -> str:
        if context and (label := context.label(expr.value)):
            if is_plain_name(label) and label not in self.ports:
                return label
            return f'"{label}"' if "'" in label else f"'{label}'"
        if expr.name in self.constants:
            return f"{expr.name}[{expr.width - 1}:0]" if expr.width else expr.name
        if expr.style == "c" and expr.value < 127 and chr(expr.value).isalnum():
            return f"'{chr(expr.value)}'"
        if expr.style in ("h", "b") and expr.value >= 0:
            digits = f"{expr.value:X}" if expr.style == "h" else f"{expr.value:0{expr.width}b}"
            return (
                f"{expr.width}'{expr.style}{digits}"
                if expr.width
                else f"0{expr.style.replace('h', 'x')}{digits}"
            )
        if expr.width:
            return f"{expr.width}'d{expr.value}"
        return hex(expr.value) if expr.value > LARGEST_DECIMAL and expr.style != "d" else str(expr.value)

    def _slice(self, expr: Slice) -> str:
        whole, high = expr.operand, expr.low + expr.width - 1
        if isinstance(whole, Ref) and high >= whole.width:
            return f"({self.text(whole)} + 0)[{high}:{expr.low}]"
        if isinstance(whole, Signed):  # A plain index would read 0 past the end, not the sign.
            return f"({self.text(whole)} + 0)[{high}:{expr.low}]"
        match whole:
            case Binary(">>", Ref(name), position) if not expr.low and not isinstance(position, Const):
                span = f" +: {expr.width}" if expr.width > 1 else ""
                return f"{name}[{self.text(position)}{span}]"
        if isinstance(whole, Ref):
            return f"{whole.name}[{high}:{expr.low}]" if expr.width > 1 else f"{whole.name}[{high}]"
        operand = f"({self.text(whole)})" if isinstance(whole, Invert) else self.operand(whole)
        return f"{operand}[{high}:{expr.low}]" if expr.width > 1 else f"{operand}[{high}]"

    def _port_of(self, expr: Expr) -> Port | None:
        if isinstance(expr, Builtin):
            return self.ports.get(expr.slot)
        if isinstance(expr, Past):
            return self._port_of(expr.operand)
        if entry := self._entry(expr):
            return Port("", expr.width, entry[1].symbols)
        return self.ports.get(expr.name) if isinstance(expr, Ref) else None

    def _comparison(self, expr: Compare) -> str:
        def side(own: Expr, other: Expr) -> str:
            # The reader refuses a constant that cannot fit the signal beside it, unless that is a sum.
            if isinstance(own, Ref | Slice) and isinstance(other, Const) and other.value >> own.width:
                return f"{self.operand(own)} + 0"
            return self.operand(own, is_sum(own), self._port_of(other))

        return f"{side(expr.left, expr.right)} {expr.op} {side(expr.right, expr.left)}"
