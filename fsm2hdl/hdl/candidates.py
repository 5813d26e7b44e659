"""A quick test of whether a module can hold a state machine, which spares most modules a closer look.

A state and its next value are copies of each other, directly or through a flip-flop's instance. Such a family
of signals may be a machine if it is given constants, and one of them under a test of the family itself.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any

from pyslang import ast

from .elaborate import members

Kind, Step, Symbol = ast.ExpressionKind, ast.StatementKind, ast.SymbolKind
LOGIC = (Symbol.ProceduralBlock, Symbol.ContinuousAssign, Symbol.Subroutine)
LITERALS = (Kind.IntegerLiteral, Kind.UnbasedUnsizedIntegerLiteral)
# A flip-flop's instance has a clock, a reset, an input, an output and perhaps a few more.
MOST_FLOP_PORTS = 7
# A function with a wider result computes data.
WIDEST_RESULT = 8


def _bare(node: Any) -> Any:
    while node.kind == Kind.Conversion:
        node = node.operand
    return node


def _choices(node: Any) -> Iterator[Any]:
    node = _bare(node)
    if node.kind == Kind.ConditionalOp:
        yield from (*_choices(node.left), *_choices(node.right))
    else:
        yield node


def _is_code(node: Any) -> bool:
    """A constant, or what may work one out: a call, a step or a shift."""
    if node.kind == Kind.NamedValue:
        return node.symbol.kind in (Symbol.Parameter, Symbol.EnumValue)
    if node.kind == Kind.BinaryOp:
        return node.op in (ast.BinaryOperator.Add, ast.BinaryOperator.LogicalShiftLeft) and _is_code(
            _bare(node.right)
        )
    if node.kind == Kind.Call and not node.isSystemCall:
        return bool(node.type.isEnum or node.type.bitWidth <= WIDEST_RESULT)
    return node.kind in (*LITERALS, Kind.Call) or node.constant is not None


def _signals_in(node: Any) -> set[Any]:
    found: set[Any] = set()
    node.visit(lookup_table={Kind.NamedValue: lambda inner: found.add(inner.symbol)})
    return found


def _assignments_in(node: Any) -> list[Any]:
    found: list[Any] = []
    node.visit(lookup_table={Kind.Assignment: found.append})
    return found


class _Families:
    def __init__(self) -> None:
        self._parents: dict[Any, Any] = {}

    def of(self, symbol: Any) -> Any:
        while symbol in self._parents:
            symbol = self._parents[symbol]
        return symbol

    def join(self, first: Any, second: Any) -> None:
        if first is not None and second is not None and self.of(first) != self.of(second):
            self._parents[self.of(first)] = self.of(second)


def _copies(instance: Any) -> Iterator[tuple[Any, Any]]:
    """The signals on an instance that could be a flip-flop's input and its output."""
    links = [
        getattr(link, "expression", None) or getattr(link, "expr", None) for link in instance.portConnections
    ]
    ends = [_bare(own.left if own.kind == Kind.Assignment else own) for own in links if own is not None]
    for first, second in combinations(ends if len(ends) <= MOST_FLOP_PORTS else (), 2):
        if first.type.bitWidth == second.type.bitWidth and (
            first.type.bitWidth > 1 or first.type.isEnum or second.type.isEnum
        ):
            yield first.getSymbolReference(), second.getSymbolReference()


def may_hold_machine(body: Any) -> bool:
    families, logic = _Families(), []
    # For each signal, the values that it is given.
    values: dict[Any, list[Any]] = defaultdict(list)
    for member in members(body, None):
        if member.kind in LOGIC:
            logic.append(member)
        elif member.kind == Symbol.Net and member.initializer is not None:
            values[member].append(member.initializer)
        elif member.kind == Symbol.Instance:
            for pair in _copies(member):
                families.join(*pair)
    for node in (node for member in logic for node in _assignments_in(member)):
        if (target := node.left.getSymbolReference()) is not None:
            values[target].append(node.right)
            if (
                node.left.kind == Kind.ElementSelect
                and _bare(node.left.selector).kind == Kind.NamedValue
                and _is_code(_bare(node.left.selector))
            ):
                values[target].append(node.left.selector)  # One-hot.
    codes: dict[Any, set[str]] = defaultdict(set)
    for target, own in values.items():
        for choice in (choice for value in own for choice in _choices(value) if not _is_code(choice)):
            if choice.kind == Kind.NamedValue or choice.type.bitWidth > 1 or choice.type.isEnum:
                families.join(target, choice.getSymbolReference())
    for target, own in values.items():
        codes[families.of(target)].update(
            str(one.syntax).strip() for value in own for one in _choices(value) if _is_code(one)
        )
    coded = {family for family, own in codes.items() if len(own) > 1}
    # A counter that only wraps has one constant and a step. A machine like that has a `case`.
    counting = {family for family in coded if sum("+" not in code for code in codes[family]) < 2}
    return bool(coded) and any(
        _steers(tests, decided, coded if decided.kind == Step.Case else coded - counting, families, values)
        for tests, decided in _decisions(logic, values)
    )


def _decisions(logic: list[Any], values: dict[Any, list[Any]]) -> Iterator[tuple[list[Any], Any]]:
    """The expressions that each decision tests, and the statement or the signal that it decides."""
    statements: list[Any] = []
    for member in logic:
        member.visit(lookup_table={Step.Case: statements.append, Step.Conditional: statements.append})
    for node in statements:
        if node.kind == Step.Case:
            yield [node.expr, *(label for item in node.items for label in item.expressions)], node
        else:
            yield [node.conditions[0].expr], node
    for target, own in values.items():
        if tests := [test for value in own for test in _tests_in(value)]:
            yield tests, target


def _tests_in(value: Any) -> Iterator[Any]:
    """Those of a chain of `?:` that choose a code, and the arguments of a function that gives one."""
    value = _bare(value)
    if value.kind == Kind.Call and _is_code(value):
        yield value
    elif value.kind == Kind.ConditionalOp and any(map(_is_code, _choices(value))):
        yield from (value.conditions[0].expr, *_tests_in(value.left), *_tests_in(value.right))


def _steers(
    tests: list[Any], decided: Any, coded: set[Any], families: _Families, values: dict[Any, list[Any]]
) -> bool:
    tested = {symbol for test in tests for symbol in _signals_in(test)}
    # As in `wire is_idle = state == IDLE`.
    flags = [symbol for symbol in tested if len(values.get(symbol, ())) == 1]
    tested |= {symbol for flag in flags for symbol in _signals_in(values[flag][0])}
    if not (steering := coded.intersection(map(families.of, tested))):
        return False
    if isinstance(decided, ast.Symbol):
        return families.of(decided) in steering
    for node in _assignments_in(decided):
        target = node.left.getSymbolReference()
        if (
            target is None
            or families.of(target) not in steering
            or not any(map(_is_code, _choices(node.right)))
        ):
            continue
        is_flag = (
            target.type.bitWidth == 1 and decided.kind != Step.Case and _bare(node.right).kind in LITERALS
        )
        if not is_flag or "`" in str(node.right.syntax):
            return True
    return False
