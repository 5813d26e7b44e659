"""Builds the nodes of expressions, for the readers, the import and the lowering alike.

A builder only drops what is plainly needless, such as a constant in an `and`. The design's meaning passes
through here before the compiler and the specification part ways, so nothing cleverer belongs here.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from .expr import (
    COMPARISONS,
    FALSE,
    OPPOSITES,
    And,
    Binary,
    Compare,
    Concat,
    Const,
    Expr,
    Not,
    Or,
    Ref,
    Slice,
    terms_of,
)


def binary(op: str, left: Expr, right: Expr) -> Expr:
    if op in COMPARISONS:
        return Compare(op, left, right)
    return Binary(op, left, right)


def equals(operand: Expr, value: int, label: str = "") -> Expr:
    if operand.width == 1 and not label:
        return operand if value else Not(operand)
    return Compare("==", operand, Const(value, name=label))


def sliced(operand: Expr, low: int, width: int = 1) -> Expr:
    if isinstance(operand, Ref) and low == 0 and width == operand.width:
        return operand
    return Slice(operand, low, width)


def parts_of(expr: Expr) -> tuple[Expr, ...]:
    return expr.parts if isinstance(expr, Concat) else (expr,)


def concat(given: Iterable[Expr]) -> Expr:
    """Parts side by side, the first most significant. A part without a width adds nothing."""
    parts: list[Expr] = []
    for part in (part for group in given for part in parts_of(group) if part.width):
        last = parts[-1] if parts else None
        if isinstance(last, Const) and isinstance(part, Const) and last.care == part.care == -1:
            parts[-1] = Const(last.value << part.width | part.value, last.width + part.width)
        else:
            parts.append(part)
    return parts[0] if len(parts) == 1 else Concat(tuple(parts))


def negation(condition: Expr) -> Expr:
    match condition:
        case Const(value, width):
            return Const(int(not value), min(width, 1))
        case Not(inner) if inner.width == 1:
            return inner
        case Compare(op):
            return replace(condition, op=OPPOSITES[op])
    return Not(condition)


def junction(kind: type[And | Or], given: Iterable[Expr], width: int = 0) -> Expr:
    """The terms joined, each once and without constants. If a constant is left, it has this `width`."""
    neutral = kind is And
    terms: list[Expr] = []
    for term in given:
        if not isinstance(term, Const):
            terms += terms_of(term, kind)
        elif bool(term.value) != neutral:
            return Const(int(not neutral), width)
    if len(terms) > 1:
        terms = list(dict.fromkeys(terms))
    if len(terms) > 1:
        return kind(tuple(terms))
    if not terms:
        return Const(int(neutral), width)
    return terms[0] if terms[0].width == 1 else Compare("!=", terms[0], FALSE)


def all_of(terms: Iterable[Expr]) -> Expr:
    return junction(And, terms)


def any_of(terms: Iterable[Expr]) -> Expr:
    return junction(Or, terms)


def bit_junction(kind: type[And | Or], bits: Iterable[Expr]) -> Expr:
    """For the RTL tree, in which a constant too has a width."""
    return junction(kind, bits, 1)


LONGEST_TEXT = 40


def with_formula(result: Expr, op: str, args: Sequence[Expr]) -> Expr:
    """A constant that was worked out from names remembers how, for the emitted code."""
    constants = [arg for arg in args if isinstance(arg, Const)]
    if not isinstance(result, Const) or not any(arg.name or arg.text for arg in constants):
        return result
    texts = [arg.name or arg.text or str(arg.value) for arg in constants]
    text = f" {op} ".join(f"({text})" if re.search("[-+*/%<>&|^]", text) else text for text in texts)
    return replace(result, text=text) if len(text) <= LONGEST_TEXT else result
