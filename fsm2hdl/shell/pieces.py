"""A module's logic in the smallest pieces that can move into a core.

Most pieces are whole statements of the module. A clocked block that only uses `<=` is a piece for each of
its variables, so that a memory can stay behind while the machine that writes it moves:

    always @(posedge clk) case (st)                 always @(posedge clk) case (st)
      IDLE: if (go) st <= RUN;               ->       IDLE: begin end
      RUN: begin log[at] <= d; st <= IDLE; end        RUN: begin log[at] <= d; end
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyslang import ast
from pyslang.syntax import SyntaxKind

from ..hdl.elaborate import members
from ..hdl.targets import written_by
from .edits import Edit, Region
from .module_text import DECLARATIONS, ModuleText

Symbol, Step, Kind = ast.SymbolKind, ast.StatementKind, ast.ExpressionKind
ASSERTIONS = (Step.ImmediateAssertion, Step.ConcurrentAssertion)
LOGIC = (Symbol.ContinuousAssign, Symbol.Instance, Symbol.PrimitiveInstance, Symbol.UninstantiatedDef)
EMPTY_STATEMENT = "begin end"
# Stands for the variable of a statement that assigns none: an assertion or a message.
REMARKS = ""


@dataclass(eq=False)
class Piece:
    """It `writes` signals of the module, and has the `inner` ones, by their paths, to itself.

    One variable's share of a clocked block has that `block`, and the statements that assign it. A piece that
    `is_passive` only checks or prints. `labels` are the names by which other pieces could reach into it.
    """

    span: Edit
    symbols: list[Any]
    writes: set[str] = field(default_factory=set)
    reads: set[str] = field(default_factory=set)
    inner: set[str] = field(default_factory=set)
    labels: set[str] = field(default_factory=set)
    block: Any = None
    statements: list[Edit] = field(default_factory=list)
    is_passive: bool = False
    is_start: bool = False

    @property
    def is_elaborated(self) -> bool:
        """False for a `generate` that the present parameters switch off."""
        return bool(self.symbols or self.writes)

    @property
    def instances(self) -> list[Any]:
        return [own for own in self.symbols if own.kind in (Symbol.Instance, Symbol.UninstantiatedDef)]


def _assignments(node: Any, called: set[Any]) -> list[Any]:
    """Those inside a statement or an expression, and in the tasks and functions that it calls."""
    found: list[Any] = []

    def visit(inner: Any) -> None:
        if isinstance(inner, ast.AssignmentExpression):
            found.append(inner)
        elif (
            isinstance(inner, ast.CallExpression)
            and not inner.isSystemCall
            and inner.subroutine not in called
        ):
            called.add(inner.subroutine)
            found.extend(_assignments(inner.subroutine.body, called))

    node.visit(visit)
    return found


def _stepped(node: Any) -> list[Any]:
    """The operands of `++` and `--`."""
    found: list[Any] = []

    def visit(inner: Any) -> None:
        if isinstance(inner, ast.UnaryExpression) and "crement" in inner.op.name:
            found.append(inner.operand)

    node.visit(visit)
    return found


def _counters(node: Any) -> set[Any]:
    """The variables of `for` loops, which several blocks may share without passing anything on."""
    found: set[Any] = set()

    def visit(inner: Any) -> None:
        if isinstance(inner, ast.ForLoopStatement):
            for start in inner.initializers:
                found.update(written_by(start.left) if start.kind == Kind.Assignment else ())

    node.visit(visit)
    return found


def _roots(symbol: Any) -> list[Any]:
    """The statements and expressions of a member, without those inside an instance."""
    if symbol.kind == Symbol.ProceduralBlock:
        return [symbol.body]
    if symbol.kind == Symbol.ContinuousAssign:
        return [symbol.assignment]
    if symbol.kind == Symbol.Instance:
        return [link.expression for link in symbol.portConnections if link.expression is not None]
    return list(symbol.portConnections) if symbol.kind == Symbol.PrimitiveInstance else []


def _own_members(scope: Any) -> Iterator[Any]:
    for member in scope:
        if member.kind == Symbol.GenerateBlock and member.isUninstantiated:
            continue
        yield member
        if isinstance(
            member, ast.GenerateBlockSymbol | ast.GenerateBlockArraySymbol | ast.InstanceArraySymbol
        ):
            yield from _own_members(member)


def _parts(statement: Any) -> list[Any] | None:
    """The statements inside a compound one."""
    if statement.kind == Step.List:
        return list(statement.list)
    if statement.kind in (Step.Block, Step.ForLoop):
        return [statement.body]
    if statement.kind == Step.Timed:
        return [statement.stmt]
    if statement.kind == Step.Conditional:
        return [own for own in (statement.ifTrue, statement.ifFalse) if own is not None]
    if statement.kind == Step.Case:
        return [
            own
            for own in (*(item.stmt for item in statement.items), statement.defaultCase)
            if own is not None
        ]
    return None


def _simple_statements(statement: Any) -> Iterator[Any]:
    parts = _parts(statement)
    if parts is None and statement.kind not in (Step.Empty, Step.VariableDeclaration):
        yield statement
    for part in parts or ():
        yield from _simple_statements(part)


def _is_remark(statement: Any) -> bool:
    if statement.kind in ASSERTIONS:
        return True
    call = statement.expr if statement.kind == Step.ExpressionStatement else None
    return isinstance(call, ast.CallExpression) and call.isSystemCall and "readmem" not in call.subroutineName


class Pieces:
    """`counters` are the variables of loops, which belong to no piece."""

    def __init__(self, text: ModuleText) -> None:
        self.text, self.all = text, list[Piece]()
        self._names = {symbol: name for name, symbol in text.signals.items()}
        self._prefix = f"{text.design.top.hierarchicalPath}."
        symbols = [(text.offset_of(own.location), own) for own in _own_members(text.design.top)]
        roots = [root for _, own in symbols for root in _roots(own)]
        self.counters = {self._names[own] for root in roots for own in _counters(root) if own in self._names}
        spans: list[Edit] = []
        for member in text.members:
            if member.kind == SyntaxKind.NetDeclaration:
                self._add_initializers(member)
            elif member.kind not in DECLARATIONS:
                span = text.span_of(member)
                # One use of a macro can give several statements.
                spans.append(
                    Edit(spans.pop().start, span.end) if spans and span.start < spans[-1].end else span
                )
        for span in spans:
            self._add(span, [own for offset, own in symbols if span.covers(offset)])
        self.all.sort(key=lambda piece: piece.span.start)

    def _add_initializers(self, declaration: Any) -> None:
        for declarator in declaration.declarators:
            if getattr(declarator, "initializer", None):
                span, name = self.text.span_of(declarator.initializer), declarator.name.valueText
                self.all.append(Piece(span, [], {name}, self.text.mentioned([span])))

    def _written(self, node: Any) -> set[str]:
        places = [*(own.left for own in _assignments(node, set())), *_stepped(node)]
        symbols = (symbol for place in places for symbol in written_by(place))
        return {self._names[symbol] for symbol in symbols if symbol in self._names} - self.counters

    def _add(self, span: Edit, symbols: list[Any]) -> None:
        piece = Piece(span, symbols, reads=self.text.mentioned([span]))
        blocks = [own for own in symbols if own.kind == Symbol.ProceduralBlock]
        for symbol in symbols:
            piece.writes.update(name for root in _roots(symbol) for name in self._written(root))
            inside = list(members(symbol.body)) if symbol.kind == Symbol.Instance else [symbol]
            signals = (
                own for own in inside if own.kind in (Symbol.Variable, Symbol.Net) and own not in self._names
            )
            piece.inner.update(own.hierarchicalPath.removeprefix(self._prefix) for own in signals)
            if symbol.kind in (Symbol.Instance, Symbol.GenerateBlock, Symbol.GenerateBlockArray):
                piece.labels.update(filter(None, [symbol.name]))
            if symbol.kind == Symbol.Instance:  # `.*` names no signal.
                piece.reads.update(self._read_by(_roots(symbol)))
        has_logic = any(own.kind in LOGIC for own in symbols) or piece.writes
        statements = (own for block in blocks for own in _simple_statements(block.body))
        piece.is_passive = not has_logic and all(map(_is_remark, statements)) and not self._is_choice(span)
        piece.is_start = len(blocks) == 1 and blocks[0].procedureKind == ast.ProceduralBlockKind.Initial
        piece.is_start &= not piece.is_passive and not any(own.kind in LOGIC for own in symbols)
        self.all += self._by_variable(piece, blocks) or [piece]

    def _is_choice(self, span: Edit) -> bool:
        """A `generate` that has logic at other values of the parameters."""
        words = self.text.source.text[span.start : span.end].split()
        return any(word.startswith(("assign", "always")) for word in words[1:]) and "assert" not in "".join(
            words
        )

    def _read_by(self, roots: Sequence[Any]) -> set[str]:
        found: list[Any] = []
        for root in roots:
            root.visit(lambda inner: found.append(getattr(inner, "symbol", None)))
        return {self._names[symbol] for symbol in found if symbol in self._names}

    def indexes_in(self, piece: Piece, arrays: Collection[str]) -> set[str]:
        """The signals in the brackets behind those arrays."""
        selectors: list[Any] = []

        def visit(node: Any) -> None:
            is_select = isinstance(node, ast.ElementSelectExpression)
            if is_select and self._names.get(node.value.getSymbolReference()) in arrays:
                selectors.append(node.selector)

        for root in (root for symbol in piece.symbols for root in _roots(symbol)):
            root.visit(visit)
        return self._read_by(selectors)

    def _by_variable(self, whole: Piece, blocks: Sequence[Any]) -> list[Piece]:
        """Empty unless the piece is a clocked block that can be taken apart."""
        if len(blocks) != 1 or self.text.span_of(blocks[0].syntax) != whole.span or whole.is_passive:
            return []
        body = blocks[0].body
        if body.kind != Step.Timed or "edge" not in str(body.timing.syntax) or whole.inner:
            return []
        shares: dict[str, Piece] = {}
        for statement in _simple_statements(body):
            names = self._variables_of(statement)
            if names is None or not statement.syntax or not self.text.is_written_here(statement.syntax):
                return []
            for name in names:
                share = shares.setdefault(
                    name, Piece(whole.span, whole.symbols, {name} - {REMARKS}, block=body)
                )
                share.statements.append(self.text.span_of(statement.syntax))
                share.writes |= names - {REMARKS}
                share.is_passive = name == REMARKS
        for share in shares.values():
            share.reads = self.text.mentioned(
                [whole.span], Region(self.without(share.block, share.statements))
            )
        return list(shares.values())

    def _variables_of(self, statement: Any) -> set[str] | None:
        if _is_remark(statement):
            return {REMARKS}
        node = statement.expr if statement.kind == Step.ExpressionStatement else None
        if not isinstance(node, ast.AssignmentExpression) or not node.isNonBlocking:
            return None
        return self._written(node) or None

    def without(self, statement: Any, kept: Collection[Edit]) -> list[Edit]:
        """The edits that leave, of a block, only these statements and what leads to them."""
        syntax, parts = statement.syntax, _parts(statement)
        if statement.kind in (Step.Empty, Step.VariableDeclaration):
            return []
        if statement.kind not in (Step.List, Step.Timed) and syntax and self.text.is_written_here(syntax):
            span = self.text.span_of(syntax)
            if not any(own.start < span.end and span.start < own.end for own in kept):
                is_listed = syntax.parent.kind == SyntaxKind.SequentialBlockStatement
                return [span if is_listed else span._replace(text=EMPTY_STATEMENT)]
        return [edit for part in parts or () for edit in self.without(part, kept)]

    def removing(self, gone: Collection[Piece]) -> list[Edit]:
        edits = []
        for piece in gone:
            staying = [own for own in self.all if own.span == piece.span and own not in gone]
            if staying and piece.block is not None:
                edits += self.without(piece.block, [span for own in staying for span in own.statements])
            else:
                edits.append(piece.span)
        return list(dict.fromkeys(edits))
