"""The nets that stand for a module's variables, and what the source says about their values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from math import inf
from typing import Any

from pyslang import ast

from ..hdl.constants import evaluation_context
from ..hdl.elaborate import Elaborated, tokens_of
from ..model.errors import Location, Problem
from ..model.expr import Expr, Ref, Slice
from .expressions import NAMES, SELECTS, Kind, digits_of, number_of
from .nets import INNER, MADE_UP, OWN, PORT, Equations, Net
from .terms import length, reads

# How GHDL names the wires and flip-flops that it adds.
GENERATED = re.compile(r"n\d+(_o|_q|_data)?")
# A larger array that is written at an address is a memory. As one vector, it would never become a RAM.
LARGEST_REGISTER_FILE = 64


def _plain(node: Any) -> Any:
    while node.kind == Kind.Conversion:
        node = node.operand
    return node


class Signals:
    """`kept` has the parameters that stay: each as a signal, or None if it is computed from such a one."""

    def __init__(
        self, design: Elaborated, equations: Equations, is_generated: bool, has_zero_for_x: bool
    ) -> None:
        self.design, self.equations, self.is_generated = design, equations, is_generated
        self.has_zero_for_x, self.has_partial_x = has_zero_for_x, False
        # The seconds after which one loop or call is given up.
        self.patience = inf
        self.kept: dict[Any, Ref | None] = {}
        self._nets: dict[Any, Net] = {}
        self._members: dict[Expr, Net] = {}
        self._top = design.top.hierarchicalPath

    def path_of(self, symbol: Any) -> str:
        return str(symbol.hierarchicalPath).removeprefix(f"{self._top}.")

    def net(self, symbol: Any, port: str = "") -> Net:
        if symbol not in self._nets:
            path, kind = self.path_of(symbol), symbol.type.canonicalType
            rank = PORT if port else INNER if "." in path else OWN
            if self.is_generated and GENERATED.fullmatch(symbol.name):
                rank = MADE_UP
            net = Net(
                port or self.equations.free_name(path),
                kind.bitstreamWidth,
                self.design.locate(symbol),
                path,
                rank,
            )
            self._nets[symbol] = self.equations.nets[net.name] = net
            self.equations.paths[net.name] = path
            if not net.width:
                net.width, net.obstacle = 1, Problem(f"{path!r} is not made of bits", net.location)
            self._describe(net, kind)
        return self._nets[symbol]

    def _describe(self, net: Net, kind: Any) -> None:
        if kind.isEnum:
            net.is_enum = True
            for member in kind:
                code = number_of(digits_of(member.value) or "0")
                net.labels[code], net.declared[code] = member.name, self.design.locate(member)
        elif kind.isStruct:
            low, members = net.width, []
            for member in (member for member in kind if member.kind == ast.SymbolKind.Field):
                low -= member.type.bitstreamWidth
                members.append(
                    Net(member.name, member.type.bitstreamWidth, net.location, net.wire, OWN, offset=low)
                )
                self._describe(members[-1], member.type.canonicalType)
            net.members = members

    def temporary(self, variable: Any, value: Expr) -> Expr:
        net = self.net(variable)
        if length(value) == 1:
            return value
        wire = self.equations.add_wire(
            f"{net.name.removesuffix('_d').removesuffix('_q')}_by_state", net.width, value, net.location
        )
        wire.is_temporary = wire.is_procedural = True
        return wire.ref

    def is_named(self, constant: Any) -> bool:
        """Whether the top module knows a parameter by that name, with that value."""
        path = self.path_of(constant)
        return "::" in path or "." not in path or constant.kind == ast.SymbolKind.EnumValue

    def reads_kept(self, node: Any) -> bool:
        found: list[Any] = []
        if self.kept:
            node.visit(lambda inner: found.append(getattr(inner, "symbol", None)))
        return not self.kept.keys().isdisjoint(found)

    def _named(self, node: Any) -> Net | None:
        node = _plain(node)
        if node.kind == Kind.MemberAccess and (whole := self._named(node.value)):
            return next((member for member in whole.members if member.name == node.member.name), None)
        is_signal = node.kind in NAMES and isinstance(node.symbol, ast.VariableSymbol | ast.NetSymbol)
        return self.net(node.symbol) if is_signal else None

    def _constant(self, node: Any) -> tuple[int, str, Location] | None:
        """The value of a constant, its name if it has one, and where that is given."""
        node = _plain(node)
        if node.kind in NAMES and node.symbol.kind in (ast.SymbolKind.Parameter, ast.SymbolKind.EnumValue):
            digits, name, place = digits_of(node.symbol.value), node.symbol.name, node.symbol
        elif node.kind == Kind.IntegerLiteral:
            digits, name, place = (
                digits_of(node.eval(evaluation_context(self.design.top))),
                self.design.macro_of(node),
                node,
            )
        else:
            return None
        return (number_of(digits), name, self.design.locate(place)) if digits else None

    def note_pair(self, node: Any, other: Any) -> None:
        if (other := _plain(other)).kind == Kind.ConditionalOp:
            self.note_pair(node, other.left)
            self.note_pair(node, other.right)
        elif (constant := self._constant(other)) and constant[1] and (net := self._named(node)):
            net.labels.setdefault(constant[0], constant[1])
            net.declared.setdefault(constant[0], constant[2])

    def note_arm(self, subject: Any, labels: Sequence[Any]) -> None:
        for label in map(_plain, labels):
            if (constant := self._constant(label)) and (net := self._named(subject)):
                net.is_selector = True
                net.arms.setdefault(constant[0], self.design.locate(label))
            elif (
                label.kind == Kind.ElementSelect
                and (index := self._constant(label.selector))
                and (net := self._named(label.value))
            ):
                net.arms.setdefault(1 << min(index[0], net.width), self.design.locate(label))

    def note_select(self, node: Any, term: Expr) -> Expr:
        """Keeps the names of one-hot bits, and gives each member of an input a name of its own."""
        if (
            node.kind == Kind.ElementSelect
            and (index := self._constant(node.selector))
            and (net := self._named(node.value))
        ):
            span = node.value.type.fixedRange
            if index[1] and span.containsPoint(index[0]):
                net.bit_labels.setdefault(span.translateIndex(index[0]), index[1])
                net.declared.setdefault(1 << span.translateIndex(index[0]), index[2])
        is_member = node.kind == Kind.MemberAccess and not node.type.isStruct and isinstance(term, Slice)
        if not is_member or not any(
            self.equations.nets[name].role == "input" for name in reads(term) & self.equations.nets.keys()
        ):
            return term
        if term not in self._members:
            words = (
                (token.rawText for token in tokens_of(node.syntax))
                if node.syntax
                else [*reads(term), ".", node.member.name]
            )
            self._members[term] = self.equations.add_wire(
                "".join(words), term.width, term, self.design.locate(node)
            )
        return self._members[term].ref

    def note_memory(self, array: Any, node: Any) -> None:
        while array.kind in SELECTS:
            array = array.value
        if (net := self._named(array)) and net.width > LARGEST_REGISTER_FILE:
            net.is_memory = True
            net.obstacle = Problem(
                f"{net.wire!r} is a memory, which cannot be imported", self.design.locate(node)
            )
