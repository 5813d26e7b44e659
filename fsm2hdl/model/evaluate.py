"""The values of expressions: for given signals, as a range, and as far as constants settle them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from .bits import mask, pack, span_width
from .builders import all_of, any_of
from .expr import (
    ARITHMETIC,
    COMPARISONS,
    SHIFTS,
    And,
    Binary,
    Builtin,
    Compare,
    Concat,
    Condition,
    Const,
    Element,
    Expr,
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
    operands,
    with_operands,
)

Evaluator = Callable[[Mapping[Any, int]], int]


def evaluator(expr: Expr) -> Evaluator:
    """A function from the values of the keys that `expr` reads to its own value."""
    known: Evaluator | None = expr.__dict__.get("_evaluator")
    if known is None:
        known = expr.__dict__["_evaluator"] = _compiled(expr)
    return known


def _compiled(expr: Expr) -> Evaluator:
    match expr:
        case Const(value):
            return lambda _: value
        case Ref(name):
            return operator.itemgetter(name)
        case Builtin(slot):
            return operator.itemgetter(slot)
        case Slice(operand, low, width):
            whole, ones = evaluator(operand), mask(width)
            return lambda env: whole(env) >> low & ones
        case Invert(operand, width):
            plain, ones = evaluator(operand), mask(width)
            return lambda env: ~plain(env) & ones
        case Signed(operand):
            raw, sign = evaluator(operand), 1 << operand.width - 1
            return lambda env: (raw(env) ^ sign) - sign
        case Not(operand):
            inner = evaluator(operand)
            return lambda env: not inner(env)
        case And(terms):
            return _conjunction(terms)
        case Or(terms):
            return _short_circuit(terms, decisive=True)
        case Parity(terms):
            tests = [evaluator(term) for term in terms]
            return lambda env: sum(bool(test(env)) for test in tests) & 1
        case Mux():
            condition, then, otherwise = map(evaluator, operands(expr))
            return lambda env: then(env) if condition(env) else otherwise(env)
        case Concat(parts):
            fields, widths = [evaluator(part) for part in parts], [part.width for part in parts]
            return lambda env: pack((field(env) for field in fields), widths)
        case Binary() | Compare():
            return _operation(expr)
        case Element():
            return _element(expr)
        case Lookup():
            return _lookup(expr)
        case Past():
            raise TypeError("one cycle does not give a past value")


def _element(expr: Element) -> Evaluator:
    array, index, ones = evaluator(expr.array), evaluator(expr.index), mask(expr.width)

    def evaluate(env: Mapping[Any, int]) -> int:
        position = index(env)
        if not 0 <= position < expr.depth:
            return 0
        return array(env) >> position * expr.width & ones

    return evaluate


def _lookup(expr: Lookup) -> Evaluator:
    index, rows, widths = evaluator(expr.index), expr.rows, [column.width for column in expr.fields]

    def evaluate(env: Mapping[Any, int]) -> int:
        position = index(env)
        if not 0 <= position < len(rows):
            return 0
        values = (evaluator(entry)(env) & mask(width) for entry, width in zip(rows[position], widths))
        return pack(values, widths)

    return evaluate


def _operation(expr: Binary | Compare) -> Evaluator:
    function = COMPARISONS.get(expr.op) or ARITHMETIC[expr.op]
    if isinstance(expr.left, Ref) and isinstance(expr.right, Const):  # Most guards look like this.
        name, number = expr.left.name, expr.right.value
        return lambda env: function(env[name], number)
    left, right = evaluator(expr.left), evaluator(expr.right)
    return lambda env: function(left(env), right(env))


def _conjunction(terms: Sequence[Expr]) -> Evaluator:
    """A pattern is a long row of `signal == constant`, so those are compared all at once."""
    names, values, others = [], [], []
    for term in terms:
        match term:
            case Compare("==", Ref(name), Const(value)):
                names.append(name)
                values.append(value)
            case _:
                others.append(term)
    if len(names) < 2:
        return _short_circuit(terms, decisive=False)
    read, wanted = operator.itemgetter(*names), tuple(values)
    rest = _short_circuit(others, decisive=False)
    return lambda env: read(env) == wanted and rest(env)


def _short_circuit(terms: Sequence[Expr], *, decisive: bool) -> Evaluator:
    tests = [evaluator(term) for term in terms]

    def evaluate(env: Mapping[Any, int]) -> int:
        for test in tests:
            if bool(test(env)) is decisive:
                return decisive
        return not decisive

    return evaluate


def bounds(expr: Expr) -> tuple[int, int]:
    """A least and a greatest value; the true range may be narrower."""
    if isinstance(expr, Const):
        return expr.value, expr.value
    if isinstance(expr, Signed):
        return -1 << expr.operand.width - 1, mask(expr.operand.width - 1)
    if expr.width or not isinstance(expr, Mux | Binary):
        return 0, mask(expr.width)
    return _computed_bounds(expr)


@lru_cache(1 << 16)
def _computed_bounds(expr: Mux | Binary) -> tuple[int, int]:
    (a, b), (c, d) = map(bounds, operands(expr)[-2:])
    if isinstance(expr, Mux):
        return min(a, c), max(b, d)
    if expr.op == "+":
        return a + c, b + d
    if expr.op == "-":
        return a - d, b - c
    if expr.op == "/":
        return a // d, b // max(c, 1)
    if expr.op == "%":
        return 0, min(b, d - 1)
    if expr.op in (*SHIFTS, "*"):
        corners = [ARITHMETIC[expr.op](value, amount) for value in (a, b) for amount in (c, d)]
        return min(corners), max(corners)
    if expr.op == "&" and (a >= 0 or c >= 0):
        return 0, min(high for low, high in ((a, b), (c, d)) if low >= 0)
    width = span_width(min(a, c), max(b, d))
    return (0, mask(width)) if min(a, c) >= 0 else (-1 << width - 1, mask(width - 1))


def bounds_within(expr: Expr, ranges: Mapping[str, tuple[int, int]]) -> tuple[int, int]:
    """Like `bounds`, where each of some signals keeps to a range."""

    def narrowed(node: Expr) -> Expr:
        if isinstance(node, Ref) and node.name in ranges:
            least, most = ranges[node.name]
            return Mux(node, Const(least), Const(most))
        match node:
            case Mux(Compare(">", value, Const(0)), Binary("-", same, Const(1)), Const(0)) if value == same:
                # One less, but not below 0.
                least, most = bounds(narrowed(value))
                return Mux(node, Const(max(0, least - 1)), Const(max(0, most - 1)))
        if isinstance(node, Mux | Binary):
            return with_operands(node, [narrowed(operand) for operand in operands(node)])
        return node

    return bounds(narrowed(expr))


def natural_width(expr: Expr) -> int:
    """The bits that hold every value of the expression."""
    return span_width(*bounds(expr))


def fold(expr: Expr) -> Expr:
    """The node as a constant, if all its operands are."""
    inner = operands(expr)
    if not inner or isinstance(expr, Past) or not all(isinstance(operand, Const) for operand in inner):
        return expr
    value = int(evaluator(expr)({}))
    if isinstance(expr, Binary) and expr.time:
        return Const(value, style="t", text=expr.time)
    return Const(value, 0 if isinstance(expr, Condition) else expr.width)


def substituted(expr: Expr, values: Mapping[Any, Expr]) -> Expr:
    """The expression with some keys replaced, and folded where that leaves only constants."""
    if isinstance(expr, Ref | Builtin):
        return values.get(expr.name if isinstance(expr, Ref) else expr.slot, expr)
    inner = [substituted(operand, values) for operand in operands(expr)]
    # These need the widths of their operands, which folding can lose.
    if isinstance(expr, Concat | Signed | Past):
        inner = [
            new if new.width == old.width else fold(Slice(new, 0, old.width))
            for new, old in zip(inner, operands(expr))
        ]
    if isinstance(expr, And | Or):
        return all_of(inner) if isinstance(expr, And) else any_of(inner)
    if isinstance(expr, Mux) and isinstance(inner[0], Const):
        return inner[1] if inner[0].value else inner[2]
    return fold(with_operands(expr, inner))


def unknown_bits(expr: Expr, values: Mapping[Any, int], unknown: Mapping[Any, int]) -> int:
    """The bits of the value that are in doubt, when the `unknown` bits of some keys are.

    It doubts at least as much as a simulator does where those bits are X.
    """
    if isinstance(expr, Ref | Builtin):
        return unknown.get(expr.name if isinstance(expr, Ref) else expr.slot, 0)
    inner = [unknown_bits(operand, values, unknown) for operand in operands(expr)]
    if not any(inner):
        return 0
    match expr:
        case Slice(_, low, width):
            return inner[0] >> low & mask(width)
        case Invert(_, width):
            return inner[0] & mask(width)
        case Element(_, index, width, depth) if not inner[1]:
            position = evaluator(index)(values)
            return inner[0] >> position * width & mask(width) if 0 <= position < depth else 0
        case Concat(parts):
            return pack(
                (bits & mask(part.width) for bits, part in zip(inner, parts)), (p.width for p in parts)
            )
        case Mux(condition) if not inner[0]:
            return inner[1] if evaluator(condition)(values) else inner[2]
        case Binary("^"):
            return inner[0] | inner[1]
        case Binary("&" | "|" as op):
            # A known 0 decides an `and`, and a known 1 an `or`.
            sides = [evaluator(side)(values) for side in operands(expr)]
            deciding = [~doubt & (side if op == "|" else ~side) for side, doubt in zip(sides, inner)]
            return (inner[0] | inner[1]) & ~(deciding[0] | deciding[1])
        case Binary("<<" | ">>" as op, _, amount) if not inner[1]:
            return ARITHMETIC[op](inner[0], evaluator(amount)(values))
        case And(terms) | Or(terms):
            known = (bool(evaluator(term)(values)) for term, doubt in zip(terms, inner) if not doubt)
            return int(isinstance(expr, Or) not in known)
    return mask(expr.width) if expr.width else -1
