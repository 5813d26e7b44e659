"""Executes a process symbolically: both sides of each branch run, and their results join in a `?:`."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from math import inf
from typing import Any, NamedTuple

from pyslang import ast

from ..hdl.elaborate import tokens_of
from ..logic.space import TRUTH_TABLE_BITS, make_space
from ..model import limits
from ..model.bits import mask
from ..model.builders import negation
from ..model.deadline import is_past_limit
from ..model.expr import FALSE, TRUE, UNSPECIFIED, Binary, Const, Expr, Ref, keys_read
from .expressions import NAMES, SELECTS, SYMBOLS, Kind, Translator, Unary, width_of
from .indexed import Insertion
from .nets import Unsupported, VainTest
from .signals import Signals
from .terms import along_choices, are_same, arithmetic, bits, choice, either, nodes_of, side_by_side, truth

Step = ast.StatementKind

LARGEST_ARRAY = 1 << 14
IDLE_STEPS = (Step.Empty, Step.ImmediateAssertion, Step.ConcurrentAssertion)
LOOPS = (Step.ForLoop, Step.WhileLoop, Step.DoWhileLoop, Step.RepeatLoop, Step.ForeachLoop)
REFUSED_STEPS = {Step.Timed: "a delay or a wait", Step.Wait: "a delay or a wait", Step.Disable: "`disable`"}
STEPPING = {
    Unary.Preincrement: "+",
    Unary.Postincrement: "+",
    Unary.Predecrement: "-",
    Unary.Postdecrement: "-",
}
WILD_DIGITS = {
    ast.CaseStatementCondition.Normal: "",
    ast.CaseStatementCondition.WildcardJustZ: "z",
    ast.CaseStatementCondition.WildcardXOrZ: "xz",
    ast.CaseStatementCondition.Inside: "xz",
}
# Pseudo-variables that are 1 once the rest of a function, a loop or its body is to be skipped.
JUMPS = {Step.Return: "return", Step.Break: "break", Step.Continue: "continue"}


def variable_of(symbol: Any) -> Any:
    """A modport's name stands for the interface's own signal."""
    if symbol.kind == ast.SymbolKind.ModportPort and symbol.internalSymbol is not None:
        return symbol.internalSymbol
    return symbol


class Later(NamedTuple):
    """The value that a variable's nonblocking assignments will give it."""

    variable: Any


class Process(Translator):
    """`values` holds what has been assigned so far, and `written` the bits of each variable that may be.

    A second run learns from the `first`. A variable that is only read after its last assignment is then read
    by its name. One that is assigned again after a `case` gets a *temporary*, a wire for the case's result.
    """

    def __init__(self, signals: Signals, first: Process | None = None, *, is_clocked: bool = False) -> None:
        super().__init__(
            signals.design, keeps_spelling=not signals.is_generated, has_zero_for_x=signals.has_zero_for_x
        )
        self._is_clocked = is_clocked
        self.signals = signals
        self.final = (
            {key for key, seen in first.seen.items() if seen == {first.values.get(key)}} if first else set()
        )
        self.overridden: dict[Any, list[Any]] = {}
        self._overridden = first.overridden if first else {}
        self.values: dict[Any, Expr] = {}
        self.written: dict[Any, int] = {}
        # Of each variable that a `case` decides, its value when no label matches.
        self.unmatched: dict[Any, Expr] = {}
        self.seen: dict[Any, set[Expr]] = defaultdict(set)
        self._cuts: dict[Any, set[int]] = {}
        self._locals: set[Any] = set()
        self._calls: list[Any] = []
        self._iterations = self._loops = 0
        self._patience_end = time.monotonic() + signals.patience

    def is_constant(self, node: Any) -> bool:
        return not self.signals.reads_kept(node)

    def constant(self, node: Any, value: Any, name: str = "") -> Const:
        constant = super().constant(node, value, name)
        if constant.care == -1:
            return constant
        if self._has_zero_for_x:
            return replace(constant, care=-1)
        self.signals.has_partial_x |= bool(constant.care)
        return constant

    def note_pair(self, node: Any, other: Any) -> None:
        self.signals.note_pair(node, other)

    def note_formula(self, text: str, formula: Binary) -> None:
        self.signals.equations.formulas[text] = formula

    def note_select(self, node: Any, term: Expr) -> Expr:
        return self.signals.note_select(node, term)

    def _held(self, key: Any) -> Expr:
        if key in self.values:
            return self.values[key]
        if isinstance(key, str):
            return FALSE
        variable = key.variable if isinstance(key, Later) else key
        return UNSPECIFIED if variable in self._locals else self.signals.net(variable).ref

    def read(self, node: Any) -> Expr:
        symbol = node.symbol
        if symbol.kind in (ast.SymbolKind.Parameter, ast.SymbolKind.EnumValue):
            if symbol in self.signals.kept:
                return self.signals.kept[symbol] or bits(self.exact(symbol.initializer), 0, width_of(node))
            return self.constant(node, symbol.value, symbol.name if self.signals.is_named(symbol) else "")
        symbol = variable_of(symbol)
        value = self._held(symbol)
        self.seen[symbol].add(value)
        return (
            self.signals.net(symbol).ref if symbol in self.final and not isinstance(value, Const) else value
        )

    def assign(self, target: Any, value: Expr, is_later: bool = False) -> None:
        if target.kind == Kind.Concatenation:
            low = width_of(target)
            for part in target.operands:
                low -= width_of(part)
                self.assign(part, bits(value, low, width_of(part)), is_later)
            return
        low_bit: Expr = FALSE
        width, root = width_of(target), target
        while root.kind in SELECTS:
            self.note_select(root, FALSE)
            index, size = self.position(root)
            low_bit, root = arithmetic("+", low_bit, arithmetic("*", index, Const(size))), root.value
            if root.type.isUnpackedArray and not isinstance(index, Const) and is_later:
                self.signals.note_memory(root, target)
        if root.kind not in NAMES:
            raise self.refusal(target, "this kind of assignment")
        variable = variable_of(root.symbol)
        if width_of(root) > LARGEST_ARRAY:  # As one vector, it would only take long to be refused.
            self.signals.note_memory(root, target)
            return
        self._store(Later(variable) if is_later else variable, width_of(root), low_bit, width, value)

    def _store(self, key: Any, total: int, low: Expr, width: int, value: Expr) -> None:
        if width == total and are_same(low, FALSE):
            self.values[key], self.written[key] = value, mask(total)
            return
        old = self._held(key)
        if not isinstance(low, Const):
            self.values[key], self.written[key] = Insertion(old, total, low, width, value).term, mask(total)
        elif 0 <= low.value < total:
            start, end = low.value, min(low.value + width, total)
            self.written[key] = self.written.get(key, 0) | mask(end - start) << start
            self._cuts.setdefault(key, {0, total}).update((start, end))
            fields = [(bits(old, end, total - end), total - end), (bits(value, 0, end - start), end - start)]
            self.values[key] = side_by_side([*fields, (bits(old, 0, start), start)])

    def _branch(self, condition: Expr, then: Callable[[], None], otherwise: Callable[[], None]) -> None:
        if isinstance(condition, Const):
            (then if condition.value else otherwise)()
            return
        before = dict(self.values)
        then()
        taken, self.values = self.values, before
        otherwise()
        for key in dict.fromkeys([*taken, *self.values]):
            other = self._held(key)
            if key not in taken:
                self.values.pop(key)
            first = taken.get(key) or self._held(key)
            self.values[key] = self._joined(key, condition, first, other)

    def _joined(self, key: Any, condition: Expr, then: Expr, otherwise: Expr) -> Expr:
        """Parts that are assigned apart stay apart."""
        if key not in self._cuts or then == otherwise:
            return choice(condition, then, otherwise)
        spans = [(low, high - low) for low, high in pairwise(sorted(self._cuts[key]))]
        return side_by_side(
            (choice(condition, bits(then, *s), bits(otherwise, *s)), s[1]) for s in reversed(spans)
        )

    def _test(self, node: Any, condition: Expr) -> Expr:
        self.signals.equations.tests.setdefault(condition, []).append(self.design.locate(node))
        return condition

    def _skipping(self) -> Expr:
        return either(self._held(jump) for jump in JUMPS.values())

    def run(self, node: Any) -> None:
        if node is None or node.kind in IDLE_STEPS:
            return
        if not (self._calls or self._loops):
            self._patience_end = time.monotonic() + self.signals.patience
        elif time.monotonic() > self._patience_end or is_past_limit():
            raise self.refusal(node, "a loop or a function that takes so long")
        if node.kind == Step.List:
            self._sequence(node.list)
        elif node.kind == Step.Block:
            self.run(node.body)
        elif node.kind == Step.ExpressionStatement:
            self.effect(node.expr)
        elif node.kind == Step.VariableDeclaration:
            self._declare(node.symbol)
        elif node.kind == Step.Conditional:
            test = node.conditions[0].expr
            condition = self._test(test, truth(self.term(test)))
            if are_same(condition, FALSE) and not self._loops and not self._calls:
                self._note_vain_test(test, node.ifTrue)
            self._branch(condition, partial(self.run, node.ifTrue), partial(self.run, node.ifFalse))
        elif node.kind == Step.Case:
            self._case(node)
        elif node.kind in JUMPS:
            if node.kind == Step.Return and node.expr is not None:
                self.values[self._calls[-1].returnValVar] = self.term(node.expr)
            self.values[JUMPS[node.kind]] = TRUE
        elif node.kind in LOOPS:
            self._loop(node)
        else:
            raise self.refusal(node, REFUSED_STEPS.get(node.kind, "this statement"))

    def _note_vain_test(self, test: Any, branch: Any) -> None:
        if not isinstance(test, ast.BinaryExpression) or not test.syntax or not branch.syntax:
            return
        if test.op == ast.BinaryOperator.LogicalAnd:
            self._note_vain_test(test.left, branch)
            self._note_vain_test(test.right, branch)
        elif SYMBOLS.get(test.op) in ("==", ">", ">="):
            is_comparison = isinstance(self.term(test.left), Ref) and isinstance(self.term(test.right), Const)
            if is_comparison and are_same(self.term(test), FALSE):
                text = " ".join(token.rawText for token in tokens_of(test.syntax)).strip("( )")
                names = frozenset(token.valueText for token in tokens_of(branch.syntax))
                self.signals.equations.vain_tests.append(VainTest(text, self.design.locate(test), names))

    def _sequence(self, statements: Sequence[Any]) -> None:
        results: dict[Any, dict[Any, Expr]] = {}
        for inner in statements:
            before = dict(self.values)
            self._branch(negation(self._skipping()), partial(self.run, inner), lambda: None)
            if inner.kind == Step.Case and not self._calls and not self._loops:
                place = inner.sourceRange.start
                results[place] = {
                    k: v for k, v in self.values.items() if k in self.written and v != before.get(k)
                }
                for key in self._overridden.get(place, ()):
                    self.values[key] = self.signals.temporary(
                        key.variable if isinstance(key, Later) else key, self._held(key)
                    )
        for place, values in results.items():
            self.overridden[place] = [
                k for k, v in values.items() if self.values[k] != v and k not in self._locals
            ]

    def _declare(self, variable: Any) -> None:
        if variable.lifetime == ast.VariableLifetime.Automatic or self._calls:
            self._locals.add(variable)
            self.values[variable] = self.term(variable.initializer) if variable.initializer else UNSPECIFIED

    def _assigned(self, node: Any) -> Expr:
        """One value that cannot be imported leaves the rest of a clocked block to be drawn."""
        try:
            return self.term(node.right)
        except Unsupported as error:
            if self._calls or not (self._is_clocked or self.signals.patience < inf):
                raise
            location = self.design.locate(node)
            stand_in = self.signals.equations.add_wire("left_out", width_of(node.left), None, location)
            stand_in.obstacle = error.problems[0]
            return stand_in.ref

    def effect(self, node: Any) -> None:
        if node.kind == Kind.Assignment:
            self.replaced = self.term(node.left) if node.isCompound else FALSE
            self.note_pair(node.left, node.right)
            self.assign(node.left, self._assigned(node), node.isNonBlocking)
        elif node.kind == Kind.UnaryOp and node.op in STEPPING:
            self.assign(
                node.operand,
                bits(arithmetic(STEPPING[node.op], self.term(node.operand), TRUE), 0, width_of(node)),
            )
        elif node.kind == Kind.Conversion:
            self.effect(node.operand)
        elif node.kind == Kind.Call and not node.isSystemCall:
            self.call(node)

    def _case(self, node: Any) -> None:
        arms = []
        for item in node.items:
            tests = [
                self.matches(node.expr, label, WILD_DIGITS[node.condition]) for label in item.expressions
            ]
            arms.append((self._test(item.expressions[0], either(tests)), item.stmt))
            self.signals.note_arm(node.expr, item.expressions)
        default, unmatched = node.defaultCase, dict(self.values)
        if default is None and arms and self._is_full(node, [test for test, _ in arms]):
            default = arms.pop()[1]

        def choose(start: int) -> None:
            if start < len(arms):
                self._branch(arms[start][0], partial(self.run, arms[start][1]), partial(choose, start + 1))
                return
            self.run(default)
            if node.defaultCase is not None:
                unmatched.update(self.values)

        choose(0)
        self.unmatched |= {key: value for key, value in unmatched.items() if value != self.values.get(key)}

    def _is_full(self, node: Any, tests: Sequence[Expr]) -> bool:
        """Whether the labels leave no value of the subject out."""
        signals = keys_read(nodes := [n for n in nodes_of(tests) if isinstance(n, Ref)])
        if not nodes or sum(signals.values()) > TRUTH_TABLE_BITS:
            return False
        space = make_space(signals)
        return bool(space.any(map(space.truth, tests)) == space.true)

    def _rounds(self, node: Any) -> Iterator[None]:
        """Prepares each round of a loop."""
        if node.kind == Step.ForeachLoop:
            dimensions = [
                (d.loopVar, range(d.range.lower, d.range.upper + 1), d.range.isDescending)
                for d in node.loopDims
                if d.loopVar
            ]
            self._locals.update(variable for variable, _, _ in dimensions)
            for indexes in product(*(reversed(span) if down else span for _, span, down in dimensions)):
                self.values.update((d[0], Const(index)) for d, index in zip(dimensions, indexes))
                yield
            return
        if node.kind == Step.RepeatLoop:
            yield from (None for _ in range(self._known(node.count)))
            return
        if node.kind == Step.DoWhileLoop:
            yield
        is_for = node.kind == Step.ForLoop
        if is_for:
            for variable in node.loopVars:
                self._declare(variable)
        if is_for:
            for start in node.initializers:
                self.effect(start)
        while self._known(node.stopExpr if is_for else node.cond):
            yield
            if is_for:
                for step in node.steps:
                    self.effect(step)

    def _known(self, node: Any) -> int:
        if not isinstance(value := TRUE if node is None else self.term(node), Const):
            raise self.refusal(node, "a loop whose length is not constant")
        return value.value

    def _loop(self, node: Any) -> None:
        outer = {jump: self.values.pop(jump, FALSE) for jump in ("break", "continue")}
        self._loops += 1
        for _ in self._rounds(node):
            self._iterations += 1
            if self._iterations > limits.LOOP_ROUNDS.most:
                raise self.refusal(node, f"a loop of more than {limits.LOOP_ROUNDS.most:,} rounds")
            if (skipping := self._skipping()) == TRUE:
                break
            self._branch(negation(skipping), partial(self.run, node.body), lambda: None)
            self.values["continue"] = FALSE
        self._loops -= 1
        self.values |= outer

    def call(self, node: Any) -> Expr:
        routine = node.subroutine
        if len(self._calls) > limits.NESTING.most:
            raise self.refusal(node, "a function that calls itself without end")
        pairs = list(zip(routine.arguments, node.arguments))
        inputs = {
            formal: self.term(actual.left if actual.kind == Kind.Assignment else actual)
            for formal, actual in pairs
            if formal.direction != ast.ArgumentDirection.Out
        }
        own = {symbol for symbol in routine if isinstance(symbol, ast.VariableSymbol)} | {
            routine.returnValVar
        }
        saved = {key: self.values.pop(key) for key in (*own, *JUMPS.values()) if key in self.values}
        self._locals |= own
        self.values |= inputs
        self._calls.append(routine)
        self.run(routine.body)
        self._calls.pop()
        results = {key: self.values.pop(key, UNSPECIFIED) for key in (*own, *JUMPS.values())}
        self.values |= saved
        for formal, actual in pairs:
            if actual.kind == Kind.Assignment:
                self.assign(actual.left, bits(results[formal], 0, width_of(actual.left)))
        return results[routine.returnValVar]

    def results(self) -> Iterator[tuple[Any, int, Expr]]:
        """Each variable that the process drives, with the bits that it does, and its value at the end."""
        for key, written in self.written.items():
            variable = key.variable if isinstance(key, Later) else key
            if variable in self._locals or Later(key) in self.written:
                continue
            value = self._held(key)
            if isinstance(key, Later) and variable in self.written:
                value, written = self._over_blocking(variable, value), written | self.written[variable]
            yield variable, written, value

    def _over_blocking(self, variable: Any, later: Expr) -> Expr:
        """Where no `<=` reaches a variable, what `=` gave it stays."""
        old = self.signals.net(variable).ref
        return along_choices(later, lambda value: self._held(variable) if value == old else value)
