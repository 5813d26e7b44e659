"""Counts the rounds of loops by their headers alone, so that a huge one is refused before it is unrolled."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pyslang
from pyslang import ast

from ..model import limits
from ..model.errors import DesignError, Location
from .constants import evaluation_context


def check_loops(body: Any, scope: Any, locate: Callable[[Any], Location]) -> None:
    outer_rounds = 1
    called: set[Any] = set()

    def visit(node: Any) -> ast.VisitAction:
        if isinstance(node, ast.CallExpression) and not node.isSystemCall and node.subroutine not in called:
            called.add(node.subroutine)
            if not node.eval(evaluation_context(scope)):  # Every tool works a constant out before it runs.
                node.subroutine.body.visit(visit)
        if not isinstance(node, ast.ForLoopStatement | ast.RepeatLoopStatement):
            return ast.VisitAction.Advance
        nonlocal outer_rounds
        before = outer_rounds
        outer_rounds *= _rounds(node, scope, locate(node))
        limits.LOOP_ROUNDS.check(outer_rounds, locate(node))
        node.body.visit(visit)
        outer_rounds = before
        return ast.VisitAction.Skip

    body.visit(visit)


def _rounds(loop: Any, scope: Any, location: Location) -> int:
    """At least 1, and 1 where the header alone does not tell."""
    context = evaluation_context(scope)
    context.pushEmptyFrame()
    if isinstance(loop, ast.RepeatLoopStatement):
        count = loop.count.eval(context).value
        return max(1, int(count)) if isinstance(count, pyslang.SVInt) and not count.hasUnknown else 1
    starts = [(variable, variable.initializer) for variable in loop.loopVars]
    starts += [(item.left.getSymbolReference(), item.right) for item in loop.initializers]
    if loop.stopExpr is None or not loop.steps or _can_break(loop.body):
        return 1
    for variable, start in starts:
        context.createLocal(variable, start.eval(context))
    seen: set[tuple[str, ...]] = set()
    while loop.stopExpr.eval(context).isTrue() and len(seen) <= limits.LOOP_ROUNDS.most:
        values = tuple(str(context.findLocal(variable)) for variable, _ in starts)
        if values in seen:
            raise DesignError(
                "this loop never ends; its counter may be too narrow to reach the limit", location
            )
        seen.add(values)
        if not all(step.eval(context) for step in loop.steps):
            return 1
    return max(1, len(seen))


def _can_break(body: Any) -> bool:
    jumps = (ast.StatementKind.Break, ast.StatementKind.Return, ast.StatementKind.Disable)
    kinds: list[Any] = []
    body.visit(lambda node: kinds.append(node.kind))
    return any(kind in jumps for kind in kinds)
