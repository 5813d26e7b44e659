"""Expressions written back as a design file spells them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from .evaluate import natural_width
from .expr import (
    And,
    Binary,
    Builtin,
    Compare,
    Concat,
    Condition,
    Const,
    Expr,
    Invert,
    Mux,
    Not,
    Or,
    Parity,
    Ref,
    Slice,
    all_of,
    is_sum,
)
from .ports import Port

ATOMS = (Const, Ref, Builtin, Slice, Concat, Invert)
LARGEST_DECIMAL = 9999


def is_plain_name(name: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", name)) and name.lower() not in ("and", "or", "not")


def expression_text(expr: Expr, ports: Mapping[Any, Port], context: Port | None = None) -> str:
    """Text that reads back to the same meaning. Parameters appear as their values.

    `ports` gives the symbols of each signal, and `context` those that a constant here may stand for.
    """
    return _Writer(ports).text(expr, context)


class _Writer:
    def __init__(self, ports: Mapping[Any, Port]) -> None:
        self.ports = ports

    def operand(self, expr: Expr, is_loose: bool = False, context: Port | None = None) -> str:
        text = self.text(expr, context)
        is_bare = (is_loose or isinstance(expr, ATOMS)) and not text.startswith("-")
        return text if is_bare else f"({text})"

    def text(self, expr: Expr, context: Port | None = None) -> str:
        match expr:
            case Const():
                return self._constant(expr, context)
            case Ref(name):
                return name
            case Builtin(slot):
                return self.ports[slot].name
            case Slice():
                return self._slice(expr)
            case Concat(parts):
                return "{" + ", ".join(map(self.operand, parts)) + "}"
            case Invert(operand, width):
                fits = (operand.width or natural_width(operand)) == width
                return "~" + self.operand(operand if fits else Slice(operand, 0, width))
            case Not(operand):
                return "not " + self.operand(operand)
            case And(terms) | Or(terms):
                word = " and " if isinstance(expr, And) else " or "
                return word.join(self.operand(term, isinstance(term, Not | Compare)) for term in terms)
            case Parity(terms):
                return " ^ ".join(self.operand(all_of([term])) for term in terms)
            case Mux(condition, then, otherwise):
                arms = [self.operand(arm, context=context) for arm in (then, otherwise)]
                return f"{self.operand(condition, isinstance(condition, Condition))} ? {arms[0]} : {arms[1]}"
            case Compare():
                return self._comparison(expr)
            case Binary(op, left, right):
                return f"{self.operand(left, op in '+-' and is_sum(left))} {op} {self.operand(right)}"

    def _constant(self, expr: Const, context: Port | None) -> str:
        if context and (label := context.label(expr.value)):
            if is_plain_name(label) and label not in self.ports:
                return label
            return f'"{label}"' if "'" in label else f"'{label}'"
        if expr.width:
            return f"{expr.width}'d{expr.value}"
        return hex(expr.value) if expr.value > LARGEST_DECIMAL else str(expr.value)

    def _slice(self, expr: Slice) -> str:
        whole, high = expr.operand, expr.low + expr.width - 1
        if isinstance(whole, Ref) and high >= whole.width:
            return f"({whole.name} + 0)[{high}:{expr.low}]"
        operand = f"({self.text(whole)})" if isinstance(whole, Invert) else self.operand(whole)
        return f"{operand}[{high}:{expr.low}]" if expr.width > 1 else f"{operand}[{high}]"

    def _port_of(self, expr: Expr) -> Port | None:
        if isinstance(expr, Builtin):
            return self.ports.get(expr.slot)
        return self.ports.get(expr.name) if isinstance(expr, Ref) else None

    def _comparison(self, expr: Compare) -> str:
        def side(own: Expr, other: Expr) -> str:
            # The reader refuses a constant that cannot fit the signal beside it, unless that is a sum.
            if isinstance(own, Ref | Slice) and isinstance(other, Const) and other.value >> own.width:
                return f"{self.operand(own)} + 0"
            return self.operand(own, is_sum(own), self._port_of(other))

        return f"{side(expr.left, expr.right)} {expr.op} {side(expr.right, expr.left)}"
