"""Expressions written back as a design file spells them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from .expr import BOOLEAN, COMPARISONS, Expr, bounds, span_width
from .ports import Port

ATOMS = ("const", "ref", "slice", "concat", "~")


def is_plain_name(name: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]\w*", name)) and name.lower() not in ("and", "or", "not")


def expression_text(expr: Expr, ports: Mapping[str, Port], context: Port | None = None) -> str:
    """Text that reads back to the same meaning. Parameters appear as their values."""

    def inner(arg: Expr, loose: tuple[str, ...] = (), context: Port | None = None) -> str:
        text = expression_text(arg, ports, context)
        return text if arg.op in ATOMS + loose and not text.startswith("-") else f"({text})"

    op, args = expr.op, expr.args
    if op == "const":
        if context and (label := context.label(expr.value)):
            return (
                label
                if is_plain_name(label) and label not in ports
                else f'"{label}"'
                if "'" in label
                else f"'{label}'"
            )
        return (
            f"{expr.width}'d{expr.value}"
            if expr.width
            else hex(expr.value)
            if expr.value > 9999
            else str(expr.value)
        )
    if op == "ref":
        return expr.name
    if op == "slice":
        high = expr.value + expr.width - 1
        if args[0].op == "ref" and high >= args[0].width:
            return f"({args[0].name} + 0)[{high}:{expr.value}]"
        operand = inner(args[0]) if args[0].op != "~" else f"({inner(args[0])})"
        return f"{operand}[{high}:{expr.value}]" if expr.width > 1 else f"{operand}[{high}]"
    if op == "concat":
        return "{" + ", ".join(inner(arg) for arg in args) + "}"
    if op == "~":
        natural = args[0].width or span_width(*bounds(args[0]))
        return "~" + inner(args[0] if natural == expr.width else Expr("slice", args, 0, expr.width))
    if op == "not":
        return "not " + inner(args[0])
    if op in ("and", "or"):
        return f" {op} ".join(inner(arg, ("not", *COMPARISONS)) for arg in args)
    if op == "mux":
        then, otherwise = (inner(arg, (), context) for arg in args[1:])
        return f"{inner(args[0], tuple(BOOLEAN))} ? {then} : {otherwise}"
    if op in COMPARISONS:
        left, right = (ports.get(arg.name) if arg.op == "ref" else None for arg in args)
        for value, other in (args, args[::-1]):
            if value.op == "const" and other.op in ("ref", "slice") and value.value >> other.width:
                return (
                    f"{inner(other)} + 0 {op} {inner(value)}"
                    if other is args[0]
                    else f"{inner(value)} {op} {inner(other)} + 0"
                )
        return f"{inner(args[0], ('+', '-'), right)} {op} {inner(args[1], ('+', '-'), left)}"
    return f"{inner(args[0], ('+', '-') if op in '+-' else ())} {op} {inner(args[1])}"
