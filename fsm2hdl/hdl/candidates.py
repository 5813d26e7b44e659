"""A quick test of whether a module can hold a state machine, which spares most modules a closer look."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from pyslang import ast

from .elaborate import members

Kind = ast.ExpressionKind
COMPARISONS = (
    ast.BinaryOperator.Equality,
    ast.BinaryOperator.Inequality,
    ast.BinaryOperator.CaseEquality,
)
LOGIC = (
    ast.SymbolKind.ProceduralBlock,
    ast.SymbolKind.ContinuousAssign,
    ast.SymbolKind.Subroutine,
    ast.SymbolKind.Net,
)


def _bare(node: Any) -> Any:
    while node.kind == Kind.Conversion:
        node = node.operand
    return node


def _is_constant(node: Any) -> bool:
    node = _bare(node)
    if node.kind == Kind.NamedValue:
        return node.symbol.kind in (ast.SymbolKind.Parameter, ast.SymbolKind.EnumValue)
    return node.kind in (Kind.IntegerLiteral, Kind.UnbasedUnsizedIntegerLiteral) or node.constant is not None


class _Evidence:
    """By width: the signals that are tested against constants, and the values that are given as constants."""

    def __init__(self, inputs: set[Any]) -> None:
        self.inputs = inputs
        self.tested: set[int] = set()
        self.given: dict[int, set[str]] = defaultdict(set)

    def note_test(self, node: Any) -> None:
        node = _bare(node)
        if node.kind == Kind.Concatenation:
            for part in node.operands:
                self.note_test(part)
        elif (
            not _is_constant(node)
            and (symbol := node.getSymbolReference()) is not None
            and symbol not in self.inputs
        ):
            self.tested.add(node.type.bitWidth)

    def case(self, node: Any) -> None:
        self.note_test(node.expr)
        for label in (_bare(label) for item in node.items for label in item.expressions):
            if label.kind == Kind.ElementSelect:
                self.note_test(label.value)

    def binary(self, node: Any) -> None:
        if node.op in COMPARISONS:
            self.note_test(node.left)
            self.note_test(node.right)

    def assignment(self, node: Any) -> None:
        self._note_value(node.left.type.bitWidth, node.right)
        if node.left.kind == Kind.ElementSelect and _is_constant(node.right):  # One-hot.
            self.given[node.left.value.type.bitWidth].add(str(node.left.syntax))

    def choice(self, node: Any) -> None:
        for arm in (node.left, node.right):
            self._note_value(_bare(arm).type.bitWidth, arm)

    def select(self, node: Any) -> None:
        if _bare(node.selector).kind == Kind.NamedValue and _is_constant(node.selector):
            self.note_test(node.value)

    def _note_value(self, width: int, value: Any) -> None:
        value = _bare(value)
        if value.kind == Kind.ConditionalOp:
            self._note_value(width, value.left)
            self._note_value(width, value.right)
        elif (
            _is_constant(value)
            or value.kind == Kind.Call
            or getattr(value, "op", None) == ast.BinaryOperator.Add
        ):
            self.given[width].add(str(value.syntax).strip())


def may_hold_machine(body: Any) -> bool:
    """Some signal is tested, and a signal of that width is given two constants or counts."""
    inputs = {
        getattr(port, "internalSymbol", None)
        for port in body.portList
        if getattr(port, "direction", None) == ast.ArgumentDirection.In
    }
    evidence = _Evidence(inputs)
    visitors = {
        ast.StatementKind.Case: evidence.case,
        Kind.BinaryOp: evidence.binary,
        Kind.Assignment: evidence.assignment,
        Kind.ConditionalOp: evidence.choice,
        Kind.ElementSelect: evidence.select,
    }
    for member in members(body, None):
        if member.kind in LOGIC:
            member.visit(lookup_table=visitors)
    return any(len(evidence.given[width]) > 1 for width in evidence.tested)
