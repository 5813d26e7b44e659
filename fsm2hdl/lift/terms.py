"""Builds the expressions of hardware, tidying as it goes.

A *term* is an expression whose exact value is the plain bits of a Verilog value, so it is never negative.
Terms share their parts, so whatever walks one must remember where it has been.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial, reduce
from typing import Any, TypeVar, cast

from ..model import limits
from ..model.bits import mask
from ..model.builders import junction, negation, parts_of, sliced
from ..model.evaluate import bounds
from ..model.expr import (
    ARITHMETIC,
    COMPARISONS,
    FALSE,
    SHIFTS,
    TRUE,
    And,
    Binary,
    Compare,
    Concat,
    Const,
    Expr,
    Invert,
    Mux,
    Not,
    Or,
    Parity,
    Ref,
    Signed,
    Slice,
    care_of,
    operands,
    spelling,
    terms_of,
)

Builds = TypeVar("Builds", bound=Callable[..., Any])
BITWISE = ("&", "|", "^")
# A longer shift of a narrow value can only give zero, and is spelled so that its exact value stays small.
LONGEST_SHIFT = 255


def remembered(function: Builds, most: int | None = 1 << 16) -> Builds:
    """Caches a function of terms. Equal terms whose constants have other names are kept apart."""
    cached = lru_cache(most)(lambda _, *arguments: function(*arguments))

    def call(*arguments: Any) -> Any:
        names = tuple([spelling(item) for item in arguments if not isinstance(item, int | str)])
        return cached(names, *arguments)

    return cast(Builds, call)


def size_of(term: Expr) -> int:
    return bounds(term)[1].bit_length()


def is_flag(term: Expr) -> bool:
    least, most = bounds(term)
    return least >= 0 and most <= 1


def are_same(first: Expr, second: Expr) -> bool:
    if isinstance(first, Const) and isinstance(second, Const):
        return (first.value, first.care) == (second.value, second.care)
    return first == second


def uncut(term: Expr, width: int) -> Expr:
    """Something with the same lowest `width` bits."""
    return term.operand if isinstance(term, Slice) and not term.low and term.width >= width else term


def sized(term: Expr, width: int) -> Expr:
    """The term with that width of its own, as a concatenation needs."""
    if term.width == width:
        return term
    if isinstance(term, Const):
        return replace(term, width=width)
    if term.width:
        return Concat((Const(0, width - term.width), *parts_of(term)))
    return Slice(term, 0, width)


def fields_of(term: Concat) -> Iterator[tuple[Expr, int, int]]:
    """Each part as a term, with its lowest bit and its width; the most significant first."""
    low = term.width
    for part in term.parts:
        low -= part.width
        yield bits(part, 0, part.width), low, part.width


def side_by_side(fields: Iterable[tuple[Expr, int]]) -> Expr:
    """Terms with their widths, the first most significant."""
    parts: list[Expr] = []
    for part in (part for term, width in fields if width for part in parts_of(sized(term, width))):
        match parts[-1] if parts else None, part:
            case None, Const(0, care=-1):
                pass
            case Const(high, size, care=care), Const(low, width) if care in (0, -1) and care == care_of(part):
                parts[-1] = Const(
                    high << width | low, size + width, care=care, style="b" if size + width <= 8 else "h"
                )
            case Slice(Ref() as whole, start, size), Slice(other, low, width) if (whole, start) == (
                other,
                low + width,
            ):
                parts[-1] = sliced(whole, low, size + width)
            case _:
                parts.append(part)
    if len(parts) > 1:
        return Concat(tuple(parts))
    return bits(parts[0], 0, parts[0].width) if parts else FALSE


@remembered
def bits(value: Expr, low: int, width: int) -> Expr:
    """Some bits of any exact value, as a term."""
    least, most = bounds(value)
    if isinstance(value, Const):
        number, care = value.value >> low & mask(width), _care_within(value, low, width)
        if number == value.value:
            return replace(value, width=0, care=care)
        return Const(number, care=care, style=value.style)
    if isinstance(value, Slice):
        return (
            bits(value.operand, value.low + low, min(width, value.width - low))
            if low < value.width
            else FALSE
        )
    if least >= 0:
        if not most >> low:
            return FALSE
        if not low and not most >> width:
            return value
        width = min(width, most.bit_length() - low)
    match value:
        case Concat():
            spans = [
                (term, start, max(start, low), min(start + size, low + width))
                for term, start, size in fields_of(value)
            ]
            return side_by_side((bits(t, a - start, b - a), b - a) for t, start, a, b in spans if a < b)
        case Mux(condition, then, otherwise):
            return choice(condition, bits(then, low, width), bits(otherwise, low, width))
        case Invert(operand):
            return inverted(bits(operand, low, width), width)
        case Signed(operand) if low + width <= operand.width:
            return bits(operand, low, width)
        case Binary(op, left, right) if op in BITWISE:
            return bitwise(op, bits(left, low, width), bits(right, low, width))
        case Binary(">>", operand, Const(amount)) if low or most >> width:
            return bits(operand, low + amount, width)
        case Binary("+" | "-" | "*" as op, left, right) if not low:
            return Slice(Binary(op, _congruent(left, width), _congruent(right, width)), 0, width)
    return Slice(value, low, width)


def _care_within(constant: Const, low: int, width: int) -> int:
    open_bits = ~constant.care >> low & mask(width)
    return 0 if open_bits == mask(width) and open_bits else ~open_bits


def _congruent(value: Expr, width: int) -> Expr:
    return bits(value, 0, width) if isinstance(value, Const) and value.value > 0 else uncut(value, width)


def signed(term: Expr, width: int) -> Expr:
    """The exact value of a term whose top bit is a sign."""
    if size_of(term) < width:
        return term
    if isinstance(term, Const):
        return Const(term.value - (1 << width))
    least, most = bounds(inner := uncut(term, width))
    return inner if -1 << width - 1 <= least and most < 1 << width - 1 else Signed(sized(term, width))


def inverted(term: Expr, width: int) -> Expr:
    if isinstance(term, Const):
        return Const(~term.value & mask(width), style="h" if width > 4 else "")
    return negation(term) if width == 1 else Invert(sized(term, width), width)


@remembered
def bitwise(op: str, left: Expr, right: Expr) -> Expr:
    if isinstance(left, Const):
        left, right = right, left
    if op == "&":
        width = min(size_of(left), size_of(right))
        left, right = bits(left, 0, width), bits(right, 0, width)
    if isinstance(left, Const) and isinstance(right, Const):
        return Const(ARITHMETIC[op](left.value, right.value), style=left.style)
    if is_flag(left) and is_flag(right) and op != "^":
        return both([left, right]) if op == "&" else either([left, right])
    if isinstance(right, Const):
        if not right.value:
            return FALSE if op == "&" else left
        if op == "&" and not mask(size_of(left)) & ~right.value:
            return left
        if is_flag(left) and right.value == 1:
            return negation(left)
    return Binary(op, left, right)


@remembered
def arithmetic(op: str, left: Expr, right: Expr) -> Expr:
    """The exact result, which `bits` then cuts."""
    if isinstance(left, Const) and isinstance(right, Const):
        return Const(
            ARITHMETIC[op](
                left.value, min(right.value, limits.VALUE_BITS.most) if op in SHIFTS else right.value
            )
        )
    if op == "*" and any(are_same(side, FALSE) for side in (left, right)):
        return FALSE
    if are_same(right, TRUE if op in "*/" else FALSE) and op != "%":
        return left
    if are_same(left, FALSE) and op != "-":
        return right if op == "+" else FALSE
    return Binary(op, left, right)


def shifted(op: str, value: Expr, amount: Expr, width: int) -> Expr:
    if bounds(amount)[1] <= LONGEST_SHIFT or (op == ">>" and bounds(value)[0] >= 0):
        return bits(arithmetic(op, value, amount), 0, width)
    within = bits(arithmetic(op, value, bits(amount, 0, width.bit_length())), 0, width)
    beyond = bits(arithmetic(op, value, Const(width)), 0, width)
    return choice(comparison("<", amount, Const(width)), within, beyond)


@remembered
def comparison(op: str, left: Expr, right: Expr) -> Expr:
    (a, b), (c, d) = bounds(left), bounds(right)
    if op not in ("==", "!="):
        decide = COMPARISONS[op]
        return Const(int(decide(a, d))) if decide(a, d) == decide(b, c) else Compare(op, left, right)
    if op == "!=":
        return negation(comparison("==", left, right))
    if b < c or d < a or a == b == c == d or left == right:
        return Const(int(a <= d and c <= b))
    if isinstance(left, Const):
        left, right = right, left
    match left, right:
        case Binary("-", Const(last), index), Const(position):  # The index of an array that ascends.
            return comparison("==", index, Const(last - position))
        case Slice(Signed(whole) as number, 0, width), Const() if width > whole.width:
            return comparison("==", number, signed(right, width))
    if isinstance(right, Const) and is_flag(left):
        return left if right.value else negation(left)
    if (
        isinstance(right, Const)
        and isinstance(left, Concat)
        and not all(isinstance(p, Ref | Slice) for p in left.parts)
    ):
        return both(comparison("==", term, bits(right, low, width)) for term, low, width in fields_of(left))
    if isinstance(right, Const) and isinstance(left, Mux) and _only_constants(left):
        return choice(
            left.condition, comparison("==", left.then, right), comparison("==", left.otherwise, right)
        )
    return Compare("==", left, right)


@lru_cache(1 << 16)
def _only_constants(term: Expr) -> bool:
    return (
        _only_constants(term.then) and _only_constants(term.otherwise)
        if isinstance(term, Mux)
        else isinstance(term, Const)
    )


def truth(term: Expr) -> Expr:
    if isinstance(term, Const):
        return TRUE if term.value else FALSE
    return term if is_flag(term) else comparison("!=", term, FALSE)


def _junction(kind: type[And | Or], flags: Iterable[Expr]) -> Expr:
    """Like `junction`, but it also sees a term beside its opposite."""
    decisive = FALSE if kind is And else TRUE
    terms = dict.fromkeys(term for flag in flags for term in terms_of(truth(flag), kind))
    if any(negation(term) in terms for term in terms if not isinstance(term, Const)):
        return decisive
    # Where a signal is known to have one value, its comparisons with others say nothing new.
    pins = "==" if kind is And else "!="
    tests = [
        t for t in terms if isinstance(t, Compare) and t.op in ("==", "!=") and isinstance(t.right, Const)
    ]
    pinned = {test.left: test for test in tests if test.op == pins}
    for test in tests:
        if test.left in pinned and test is not pinned[test.left]:
            if (test.op == pins) != are_same(test.right, pinned[test.left].right):
                return decisive
            del terms[test]
    kept = [term for term in terms if term != negation(decisive)]
    return kept[0] if len(kept) == 1 else junction(kind, kept)


def both(flags: Iterable[Expr]) -> Expr:
    return _junction(And, flags)


def either(flags: Iterable[Expr]) -> Expr:
    return _junction(Or, flags)


@remembered
def choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    if isinstance(condition, Const):
        return then if condition.value else otherwise
    if are_same(then, otherwise):
        return then
    if isinstance(then, Mux) and are_same(then.otherwise, otherwise):
        return choice(both([condition, then.condition]), then.then, otherwise)
    return Mux(condition, then, otherwise)


def parity(term: Expr) -> Expr:
    flags = [flag for bit in range(size_of(term)) if not are_same(flag := bits(term, bit, 1), FALSE)]
    if isinstance(term, Ref | Slice) and term.width > 1:
        return Parity(tuple(Slice(term, bit, 1) for bit in range(term.width)))
    return reduce(partial(bitwise, "^"), flags) if flags else FALSE


def rebuilt(term: Expr, inner: Sequence[Expr]) -> Expr:
    """The node with other operands."""
    match term:
        case Slice(_, low, width):
            return bits(inner[0], low, width)
        case Concat(parts):
            return side_by_side(zip(inner, (part.width for part in parts)))
        case Mux():
            return choice(truth(inner[0]), inner[1], inner[2])
        case Invert(_, width):
            return inverted(inner[0], width)
        case Signed(operand):
            return signed(inner[0], operand.width)
        case Binary(op):
            return bitwise(op, *inner) if op in BITWISE else arithmetic(op, *inner)
        case Compare(op):
            return comparison(op, *inner)
        case Not():
            return negation(truth(inner[0]))
        case And() | Or():
            return _junction(type(term), inner)
        case Parity():
            return reduce(partial(bitwise, "^"), inner)
    return term


class Rewriter:
    """Replaces each part of a term for which `rule` gives something, from the top down."""

    def __init__(self, rule: Callable[[Expr], Expr | None], *, visits_constants: bool = False) -> None:
        self._rule, self._done = rule, dict[tuple[Expr, int], Expr]()
        self._visits_constants = visits_constants

    def __call__(self, term: Expr) -> Expr:
        if isinstance(term, Const) and not self._visits_constants:
            return term
        key = term, spelling(term)
        if key not in self._done:
            self._done[key] = self._rule(term) or self._inside(term)
        return self._done[key]

    def _inside(self, term: Expr) -> Expr:
        if isinstance(term, Mux) and isinstance(condition := self(term.condition), Const):
            return self(term.then if condition.value else term.otherwise)
        old = operands(term)
        new = [self(operand) for operand in old]
        return term if all(map(operator.eq, new, old)) else rebuilt(term, new)


def replacing(values: Mapping[str, Expr]) -> Rewriter:
    return Rewriter(lambda term: values.get(term.name) if isinstance(term, Ref) else None)


def along_choices(term: Expr, change: Callable[[Expr], Expr]) -> Expr:
    """A tree of `?:` with each of its results changed."""

    @remembered
    def visit(value: Expr) -> Expr:
        if isinstance(value, Mux):
            return choice(value.condition, visit(value.then), visit(value.otherwise))
        return change(value)

    return visit(term)


def nodes_of(terms: Iterable[Expr]) -> list[Expr]:
    """Each distinct part once."""
    found = list(dict.fromkeys(terms))
    seen = set(found)
    for node in found:
        for operand in operands(node):
            if operand not in seen:
                seen.add(operand)
                found.append(operand)
    return found


@lru_cache(1 << 16)
def reads(term: Expr) -> frozenset[str]:
    return frozenset([term.name]) if isinstance(term, Ref) else frozenset().union(*map(reads, operands(term)))


@lru_cache(1 << 16)
def length(term: Expr) -> int:
    """About as many as the words that spell it."""
    if isinstance(term, Slice | Not):
        return length(term.operand)
    return 1 + sum(map(length, operands(term))) if not isinstance(term, Parity) else 2
