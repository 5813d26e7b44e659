"""Which bits a process reads and writes, and in what order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from pyslang import ast

from ..model.bits import mask
from .constants import evaluation_context
from .elaborate import Elaborated

Kind, Step = ast.ExpressionKind, ast.StatementKind
# A set of bits for each of some variables.
Bits = dict[Any, int]

MOST_ITERATIONS = 4096
# A longer delay on a flip-flop could pass the next edge.
LONGEST_DELAY = 1
SELECTS = (Kind.ElementSelect, Kind.RangeSelect, Kind.MemberAccess)
NAMES = (Kind.NamedValue, Kind.HierarchicalValue)
CHANGING = ("$finish", "$stop", "$fatal", "$deposit", "$random", "$urandom", "$urandom_range")
PASSIVE = (Step.Empty, Step.Break, Step.Continue, Step.ImmediateAssertion, Step.ConcurrentAssertion)
LOOPS = (Step.ForLoop, Step.WhileLoop, Step.DoWhileLoop, Step.RepeatLoop, Step.ForeachLoop)


def _add(bits: Bits, variable: Any, more: int) -> None:
    if more:
        bits[variable] = bits.get(variable, 0) | more


class Accesses:
    """Walks statements in order, with loops unrolled. Refuses those that synthesis does not share.

    `reads` are the bits read before this process has surely assigned them, and `hidden` those among them
    that only a function reads. `stale` are read so and assigned later. `read_after[v]` are the variables
    read once `v` has had a blocking assignment.
    """

    def __init__(self, design: Elaborated) -> None:
        self.design = design
        self.reads: Bits = {}
        self.direct: Bits = {}
        self.hidden: Bits = {}
        self.blocking: Bits = {}
        self.nonblocking: Bits = {}
        self.stale: dict[Any, Any] = {}
        self.read_after: dict[Any, set[Any]] = {}
        # Where a variable gets `=` in a pass that may already have given it `<=`.
        self.mixed: dict[Any, Any] = {}
        self._deferred: Bits = {}
        self._assigned: Bits = {}
        self._updated: set[Any] = set()
        self._calls: list[Any] = []
        self._context = evaluation_context(design.top)
        self._context.pushEmptyFrame()

    def statement(self, node: Any) -> None:
        kind = node.kind
        if kind == Step.List:
            for inner in node.list:
                self.statement(inner)
        elif kind == Step.Block and node.blockKind == ast.StatementBlockKind.Sequential:
            self.statement(node.body)
        elif kind in (Step.ExpressionStatement, Step.Return):
            self.expression(node.expr)
        elif kind == Step.VariableDeclaration:
            self.expression(node.symbol.initializer)
        elif kind == Step.Conditional:
            self._conditional(node)
        elif kind == Step.Case:
            for expr in (node.expr, *(label for item in node.items for label in item.expressions)):
                self.expression(expr)
            self._one_of([*(item.stmt for item in node.items), node.defaultCase])
        elif kind in LOOPS:
            self._loop(node)
        elif kind not in PASSIVE:
            what = "a delay or a wait" if kind in (Step.Timed, Step.Wait) else "this statement"
            raise self.design.error(node, f"{what} acts in simulation only, so a proof cannot cover it")

    def _conditional(self, node: Any) -> None:
        condition = node.conditions[0].expr
        self.expression(condition)
        value = condition.eval(self._context)
        if value.isTrue():
            self._one_of([node.ifTrue])
        elif value.isFalse():
            self._one_of([node.ifFalse])
        else:
            self._one_of([node.ifTrue, node.ifFalse])

    def _one_of(self, branches: Iterable[Any]) -> None:
        assigned, updated, outcomes = self._assigned, self._updated, []
        before, after = self._deferred, dict(self._deferred)
        for branch in branches:
            self._assigned, self._updated, self._deferred = dict(assigned), set(updated), dict(before)
            if branch is not None:
                self.statement(branch)
            outcomes.append((self._assigned, self._updated))
            for variable, bits in self._deferred.items():
                _add(after, variable, bits)
        self._deferred = after
        for outcome, more in outcomes:
            self._updated |= more
            self._assigned = {name: bits & outcome.get(name, 0) for name, bits in self._assigned.items()}

    def _loop(self, node: Any) -> None:
        if node.kind == Step.ForLoop and self._unrolled(node):
            return
        for part in ("cond", "count", "stopExpr"):
            self.expression(getattr(node, part, None))
        for _ in range(2):  # The second round sees what the first leaves behind.
            self._one_of([node.body, None])

    def _unrolled(self, node: Any) -> bool:
        starts = [(variable, variable.initializer) for variable in node.loopVars]
        for initializer in node.initializers:
            self.expression(initializer)
            starts.append((initializer.left.getSymbolReference(), initializer.right))
        for variable, start in starts:
            self._context.createLocal(variable, start.eval(self._context))
            _add(self._assigned, variable, -1)
        try:
            if node.stopExpr:
                for _ in range(MOST_ITERATIONS):
                    goes_on = node.stopExpr.eval(self._context)
                    if not goes_on.isTrue():
                        return bool(goes_on.isFalse())
                    self.statement(node.body)
                    for step in node.steps:
                        step.eval(self._context)
            return False
        finally:
            for variable, _ in starts:
                self._context.deleteLocal(variable)

    def expression(self, node: Any) -> None:
        if node is not None:
            node.visit(self._visit)

    def _visit(self, node: Any) -> ast.VisitAction:
        if not isinstance(node, ast.Expression):
            return ast.VisitAction.Advance
        if node.kind == Kind.Assignment:
            self._assignment(node)
        elif node.kind == Kind.Call:
            self._call(node)
        elif node.kind in (*NAMES, *SELECTS):
            self._access(node, self._read)
        else:
            return ast.VisitAction.Advance
        return ast.VisitAction.Skip

    def _assignment(self, node: Any) -> None:
        if (timing := node.timingControl) is not None:
            delay = timing.expr.eval(self._context) if timing.kind == ast.TimingControlKind.Delay else None
            if not (node.isNonBlocking and delay and float(delay.convertToReal().value) <= LONGEST_DELAY):
                raise self.design.error(node, "a delay acts in simulation only, so a proof cannot cover it")
        self.expression(node.right)
        if node.isCompound:
            self.expression(node.left)
        self._target(node.left, partial(self._write, node))

    def _target(self, node: Any, write: Callable[[Any, int, bool], None]) -> None:
        if node.kind == Kind.Concatenation:
            for part in node.operands:
                self._target(part, write)
        elif node.hasHierarchicalReference:
            raise self.design.error(node, "an assignment through a hierarchical name is lost in synthesis")
        elif node.kind in (*NAMES, *SELECTS):
            self._access(node, write, is_write=True)

    def _access(self, node: Any, act: Callable[[Any, int, bool], None], is_write: bool = False) -> None:
        """Calls `act` with the variable, the bits that may be meant, and whether they surely are."""
        root = node
        while root.kind in SELECTS:
            if root.kind == Kind.ElementSelect:
                self._check_index(root, is_write)
            for part in ("selector", "left", "right"):
                self.expression(getattr(root, part, None))
            root = root.value
        if root.kind not in NAMES:
            self.expression(root)
        elif isinstance(root.symbol, ast.VariableSymbol | ast.NetSymbol) and not self._is_local(root.symbol):
            path = ast.ValuePath(node, self._context)
            low, high = path.lspBounds if path.lsp else (0, root.type.selectableWidth - 1)
            act(root.symbol, mask(high - low + 1) << low, path.isFullyStatic)

    def _check_index(self, node: Any, is_write: bool) -> None:
        """Synthesis may drop the high bits of an array's index, where simulation gives X or does nothing."""
        if not node.value.type.isUnpackedArray or node.selector.eval(self._context):
            return
        span = node.value.type.fixedRange
        too_wide = (node.selector.effectiveWidth or 0) > max(1, span.upper.bit_length())
        if too_wide or span.lower < 0 or (is_write and span.lower > 0):
            raise self.design.error(
                node, "this index can pass the end of its array, where simulation and synthesis differ"
            )

    def _is_local(self, variable: Any) -> bool:
        return any(variable.hierarchicalPath.startswith(f"{call.hierarchicalPath}.") for call in self._calls)

    def _read(self, variable: Any, bits: int, is_sure: bool) -> None:
        if bits := bits & ~self._assigned.get(variable, 0):
            _add(self.reads, variable, bits)
            _add(self.hidden if self._calls else self.direct, variable, bits)
            for earlier in self._updated:
                self.read_after[earlier].add(variable)

    def _write(self, node: Any, variable: Any, bits: int, is_sure: bool) -> None:
        later = self._deferred.get(variable, 0)
        # After a `<=`, a simulator lets that win, and synthesis the later `=`. The other order is safe.
        if bits & later and not node.isNonBlocking:
            self.mixed.setdefault(variable, node)
        if node.isNonBlocking:
            self._deferred[variable] = later | bits
            _add(self.nonblocking, variable, bits)
            return
        _add(self.blocking, variable, bits)
        self.read_after.setdefault(variable, set())
        self._updated.add(variable)
        if bits & self.reads.get(variable, 0):
            self.stale.setdefault(variable, node)
        if is_sure:
            _add(self._assigned, variable, bits)

    def _call(self, node: Any) -> None:
        if node.isSystemCall and node.subroutineName in CHANGING:
            raise self.design.error(node, f"{node.subroutineName} acts in simulation only")
        if node.eval(evaluation_context(self.design.top)):  # Every tool works a constant out before it runs.
            return
        for argument in node.arguments:
            self.expression(argument)
        if not node.isSystemCall and node.subroutine not in self._calls:
            self._calls.append(node.subroutine)
            self.statement(node.subroutine.body)
            self._calls.pop()
