"""Expressions over exact integers. Nothing wraps until a value is sliced or assigned."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

COMPARISONS: dict[str, Callable[[int, int], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
BOOLEAN = frozenset({"not", "and", "or", *COMPARISONS})

Evaluator = Callable[[Mapping[str, int]], int]


class Expr(NamedTuple):
    """A node: `const`, `ref`, `slice`, `concat`, `mux`, `~`, `not`, `and`, `or`, or a binary operator.

    `value` is a constant's value or a slice's lowest bit. `width` is 0 where the node has no declared
    width. `name` is a signal's name or a constant's label. `care` masks the specified bits of a constant.
    """

    op: str
    args: tuple[Expr, ...] = ()
    value: int = 0
    width: int = 0
    name: str = ""
    care: int = -1


def mask(width: int) -> int:
    return (1 << width) - 1


def bits_for(count: int) -> int:
    """The width that numbers `count` things; at least 1."""
    return max(1, (count - 1).bit_length())


def set_bits(value: int) -> Iterator[int]:
    while value:
        lowest = value & -value
        yield lowest.bit_length() - 1
        value ^= lowest


def const(value: int, width: int = 0, name: str = "") -> Expr:
    return Expr("const", (), value, width, name)


TRUE = const(1)
FALSE = const(0)
UNSPECIFIED = Expr("const", care=0)


def ref(name: str, width: int) -> Expr:
    return Expr("ref", (), 0, width, name)


def apply(op: str, *args: Expr) -> Expr:
    return Expr(op, args)


def sliced(operand: Expr, low: int, width: int = 1) -> Expr:
    if operand.op == "ref" and low == 0 and width == operand.width:
        return operand
    return Expr("slice", (operand,), low, width)


def concat(parts: Iterable[Expr]) -> Expr:
    """Sized parts side by side, the first most significant."""
    args = tuple(parts)
    return args[0] if len(args) == 1 else Expr("concat", args, 0, sum(part.width for part in args))


def negate(operand: Expr) -> Expr:
    if operand.op == "const":
        return const(int(not operand.value))
    if operand.op == "not" and operand.args[0].op in BOOLEAN:
        return operand.args[0]
    if operand.op in ("==", "!="):
        return operand._replace(op="!=" if operand.op == "==" else "==")
    return apply("not", operand)


def _join(op: str, neutral: Expr, operands: Iterable[Expr]) -> Expr:
    args: list[Expr] = []
    for operand in operands:
        if operand.op != "const":
            args += operand.args if operand.op == op else (operand,)
        elif bool(operand.value) != bool(neutral.value):
            return negate(neutral)
    if len(args) == 1:
        return args[0] if args[0].op in BOOLEAN or args[0].width == 1 else apply("!=", args[0], FALSE)
    return Expr(op, tuple(args)) if args else neutral


def all_of(operands: Iterable[Expr]) -> Expr:
    return _join("and", TRUE, operands)


def any_of(operands: Iterable[Expr]) -> Expr:
    return _join("or", FALSE, operands)


def equals(operand: Expr, value: int, label: str = "") -> Expr:
    if operand.width == 1 and not label:
        return operand if value else apply("not", operand)
    return apply("==", operand, const(value, name=label))


def walk(expr: Expr) -> Iterator[Expr]:
    pending = [expr]
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(node.args)


def names_read(exprs: Iterable[Expr]) -> set[str]:
    return {node.name for expr in exprs for node in walk(expr) if node.op == "ref"}


def with_values(expr: Expr, values: Mapping[str, int]) -> Expr:
    """The expression with some signals fixed, and folded where that leaves only constants."""
    if expr.op == "ref":
        return const(values[expr.name], expr.width) if expr.name in values else expr
    expr = expr._replace(args=tuple(with_values(arg, values) for arg in expr.args))
    if expr.args and all(arg.op == "const" for arg in expr.args):
        return const(int(evaluator(expr)({})), expr.width)
    return expr


def span_width(low: int, high: int) -> int:
    """The bits that hold every value from `low` to `high`, with a sign bit if `low` is negative."""
    if low < 0:
        return max((~low).bit_length(), max(high, 0).bit_length()) + 1
    return max(1, high.bit_length())


def bounds(expr: Expr) -> tuple[int, int]:
    """A least and a greatest value; the true range may be narrower."""
    op = expr.op
    if op == "const":
        return expr.value, expr.value
    if op in BOOLEAN:
        return 0, 1
    if expr.width:
        return 0, mask(expr.width)
    (a, b), (c, d) = bounds(expr.args[-2]), bounds(expr.args[-1])
    if op == "mux":
        return min(a, c), max(b, d)
    if op == "+":
        return a + c, b + d
    if op == "-":
        return a - d, b - c
    if op in ("<<", ">>"):
        corners = [ARITHMETIC[op](value, amount) for value in (a, b) for amount in (c, d)]
        return min(corners), max(corners)
    if op == "&" and (a >= 0 or c >= 0):
        return 0, min(high for low, high in ((a, b), (c, d)) if low >= 0)
    width = span_width(min(a, c), max(b, d))
    return (0, mask(width)) if min(a, c) >= 0 else (-1 << width - 1, mask(width - 1))


def evaluator(expr: Expr) -> Evaluator:
    """A function from signal values to the value of `expr`."""
    op, value, ones = expr.op, expr.value, mask(expr.width)
    if op == "const":
        return lambda _: value
    if op == "ref":
        return operator.itemgetter(expr.name)
    if op == "and" and len(tests := [arg for arg in expr.args if _is_value_test(arg)]) > 1:
        read = operator.itemgetter(*(test.args[0].name for test in tests))
        wanted = tuple(test.args[1].value for test in tests)
        rest = evaluator(all_of(arg for arg in expr.args if not _is_value_test(arg)))
        return lambda env: read(env) == wanted and rest(env)
    args = [evaluator(arg) for arg in expr.args]
    first, last = args[0], args[-1]
    if op == "slice":
        return lambda env: first(env) >> value & ones
    if op == "~":
        return lambda env: ~first(env) & ones
    if op == "not":
        return lambda env: not first(env)
    if op in ("and", "or"):
        return _short_circuit(args, op == "or")
    if op == "mux":
        return lambda env: args[1](env) if first(env) else last(env)
    if op == "concat":
        widths = [arg.width for arg in expr.args]
        return lambda env: pack((arg(env) for arg in args), widths)
    function = COMPARISONS.get(op) or ARITHMETIC[op]
    if expr.args[0].op == "ref" and expr.args[1].op == "const":  # Most guards look like this.
        name, number = expr.args[0].name, expr.args[1].value
        return lambda env: function(env[name], number)
    return lambda env: function(first(env), last(env))


def _is_value_test(expr: Expr) -> bool:
    return expr.op == "==" and expr.args[0].op == "ref" and expr.args[1].op == "const"


def _short_circuit(args: Sequence[Evaluator], decisive: bool) -> Evaluator:
    def evaluate(env: Mapping[str, int]) -> int:
        for arg in args:
            if bool(arg(env)) is decisive:
                return decisive
        return not decisive

    return evaluate


def pack(values: Iterable[int], widths: Iterable[int]) -> int:
    """Values side by side in one number, the first most significant."""
    packed = 0
    for value, width in zip(values, widths):
        packed = packed << width | value
    return packed


def unpack(packed: int, widths: Iterable[int]) -> tuple[int, ...]:
    values = []
    for width in reversed(list(widths)):
        values.append(packed & mask(width))
        packed >>= width
    return tuple(reversed(values))
