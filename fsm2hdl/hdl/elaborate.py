"""A reading as slang's elaborated tree."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pyslang
from pyslang import ast
from pyslang.syntax import SyntaxKind

from ..model.errors import DesignError, Location, suggestion
from .readings import Parsed

# What other tools let pass, and slang would refuse.
LENIENT = (
    ast.CompilationFlags.AllowUseBeforeDeclare
    | ast.CompilationFlags.RelaxEnumConversions
    | ast.CompilationFlags.AllowMergingAnsiPorts
    | ast.CompilationFlags.DisableInstanceCaching
)


def number_text(value: int) -> str:
    """A parameter's value as a Verilog literal."""
    return str(value) if value.bit_length() < 32 else f"{value.bit_length()}'d{value}"


class Elaborated:
    """`top` is the body of the top module, and `parameters` the given values that it takes."""

    def __init__(self, parsed: Parsed) -> None:
        self.parsed = parsed
        self.name = self._top_name()
        self.parameters: dict[str, int] = {}
        self._compile()
        declared = {parameter.name for parameter in self.top.parameters if not parameter.isLocalParam}
        self.parameters = {k: value for k, value in parsed.sources.parameters.items() if k in declared}
        if self.parameters:
            self._compile()
        parsed.refuse_errors(self._compilation.getAllDiagnostics())

    def _top_name(self) -> str:
        sources = self.parsed.sources
        members = self.parsed.tree.root.members
        modules = [m.header.name.valueText for m in members if m.kind == SyntaxKind.ModuleDeclaration]
        if sources.top not in modules:
            tip = suggestion(sources.top or "", modules)
            raise DesignError(f"there is no module {sources.top!r} in {', '.join(sources.files)}{tip}")
        return str(sources.top)

    def _compile(self) -> None:
        options = ast.CompilationOptions()
        options.topModules = {self.name}
        options.flags = LENIENT
        options.defaultTimeScale = pyslang.TimeScale.fromString("1ns/1ps")
        options.paramOverrides = [f"{name}={number_text(value)}" for name, value in self.parameters.items()]
        self._compilation = ast.Compilation(pyslang.Bag([options]))
        self._compilation.addSyntaxTree(self.parsed.tree)
        instances = self._compilation.getRoot().topInstances
        if not instances:
            self.parsed.refuse_errors(self._compilation.getAllDiagnostics())
        self.top = instances[0].body

    def locate(self, node: Any) -> Location:
        """Where a symbol, statement or expression starts."""
        return self.parsed.locate(node.location if isinstance(node, ast.Symbol) else node.sourceRange.start)

    def error(self, node: Any, message: str) -> DesignError:
        return DesignError(message, self.locate(node))


def members(scope: Any) -> Iterator[Any]:
    """Every symbol in a module, through its generate blocks and instances."""
    for member in scope:
        if member.kind == ast.SymbolKind.GenerateBlock and member.isUninstantiated:
            continue
        yield member
        if member.kind == ast.SymbolKind.Instance:
            yield from members(member.body)
        elif isinstance(
            member, ast.GenerateBlockSymbol | ast.GenerateBlockArraySymbol | ast.InstanceArraySymbol
        ):
            yield from members(member)
