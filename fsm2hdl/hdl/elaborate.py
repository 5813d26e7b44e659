"""A reading as slang's elaborated tree."""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Container, Iterator
from contextlib import suppress
from typing import Any, Self

import pyslang
from pyslang import ast
from pyslang.syntax import SyntaxKind, SyntaxTree

from ..model import limits
from ..model.errors import DesignError, Location, Problem, suggestion
from ..model.shell import Spelt
from .loops import check_loops
from .readings import YOSYS, Parsed
from .sources import Sources

# What other tools let pass, and slang would refuse.
LENIENT = (
    ast.CompilationFlags.AllowUseBeforeDeclare
    | ast.CompilationFlags.RelaxEnumConversions
    | ast.CompilationFlags.AllowMergingAnsiPorts
    | ast.CompilationFlags.DisableInstanceCaching
    | ast.CompilationFlags.AllowTopLevelIfacePorts
)
WRAPPER = "fsm2hdl_instance"


def number_text(value: int) -> str:
    """A parameter's value as a Verilog literal."""
    if isinstance(value, Spelt):
        return {"true": "1", "false": "0"}.get(value.text.lower(), value.text)
    return str(value) if value.bit_length() < 32 else f"{value.bit_length()}'d{value}"


def elaborated(sources: Sources, *, allows_unknown: bool = False) -> Elaborated:
    """As Yosys reads the files. Those named `.v` that are only right as SystemVerilog are read as that."""
    try:
        return Elaborated(Parsed(sources, YOSYS), allows_unknown=allows_unknown)
    except DesignError:
        if not sources.is_system_verilog:
            with suppress(DesignError):
                return elaborated(sources._replace(hides_system_verilog=True), allows_unknown=allows_unknown)
        raise


class Elaborated:
    """`top` is the body of the top module, and `parameters` the given values that it takes."""

    def __init__(self, parsed: Parsed, *, allows_unknown: bool = False, is_tolerant: bool = False) -> None:
        """With `allows_unknown`, an instance of a module that is not in the files is no error.

        If it `is_tolerant`, the `errors` inside modules are only listed.
        """
        self.parsed, self._allows_unknown = parsed, allows_unknown
        self.name = self._top_name()
        self.parameters = self._required_parameters()
        self.lacks_defaults = bool(self.parameters)
        self._compile()
        declared = {parameter.name for parameter in self.top.parameters if not parameter.isLocalParam}
        given = {name: value for name, value in parsed.sources.parameters.items() if name in declared}
        if given.keys() != self.parameters.keys():
            self.parameters = given
            self._compile()
        self.errors: list[Problem] = []
        if is_tolerant:
            self.errors = list(parsed.errors_in(self._compilation.getAllDiagnostics()))
        else:
            self._refuse_errors()
            self.check_sizes()

    def inside(self, body: Any) -> Self:
        """The same tree, with an instance's body on top."""
        view = copy.copy(self)
        view.top, view.name = body, body.definition.name
        return view

    def _header_parameters(self) -> list[Any]:
        modules = (m for m in self.parsed.tree.root.members if m.kind == SyntaxKind.ModuleDeclaration)
        listed = next(
            module for module in modules if module.header.name.valueText == self.name
        ).header.parameters
        declarations = [own for own in listed.declarations if hasattr(own, "declarators")] if listed else []
        return [
            own for declaration in declarations for own in declaration.declarators if hasattr(own, "name")
        ]

    def _required_parameters(self) -> dict[str, int]:
        """The given values of those that have no default."""
        given, found = self.parsed.sources.parameters, {}
        for own in self._header_parameters():
            name = own.name.valueText
            if not (own.initializer if own.kind == SyntaxKind.Declarator else own.assignment):
                if name not in given:
                    message = f"parameter {name} has no default: give --param {name}=..."
                    raise DesignError(message, self.parsed.locate(own.name.location))
                found[name] = given[name]
        return found

    def _refuse_errors(self) -> None:
        try:
            self.parsed.refuse_errors(self._compilation.getAllDiagnostics())
        except DesignError as error:
            types = [
                own.name.valueText
                for own in self._header_parameters()
                if own.kind == SyntaxKind.TypeAssignment
            ]
            (problem,) = error.problems
            if name := next((name for name in types if f"'{name}'" in problem.message), None):
                hint = f"; the type parameter {name} needs a value: give --param {name}=PACKAGE::TYPE"
                error.problems = [problem._replace(message=problem.message + hint)]
            raise

    def check_sizes(self, closed: Container[str] = ()) -> None:
        for member in members(self.top, closed):
            if member.kind in (ast.SymbolKind.Variable, ast.SymbolKind.Net) and member.type.isIntegral:
                limits.SIGNAL_BITS.check(member.type.bitWidth, self.locate(member))
            elif member.kind == ast.SymbolKind.ProceduralBlock:
                check_loops(member.body, self.top, self.locate)

    def attributes(self, symbol: Any) -> dict[str, str]:
        """Those in `(* *)`. One without a value is true."""
        found = {}
        for attribute in self._compilation.getAttributes(symbol):
            tokens = tokens_of(attribute.syntax.value.expr) if attribute.syntax.value else []
            if len(tokens) == 1:
                found[attribute.name] = tokens[0].valueText
            elif tokens:
                value = attribute.value.value
                found[attribute.name] = str(int(value) if isinstance(value, pyslang.SVInt) else value)
            else:
                found[attribute.name] = "true"
        return found

    def _top_name(self) -> str:
        sources = self.parsed.sources
        members = self.parsed.tree.root.members
        modules = [m.header.name.valueText for m in members if m.kind == SyntaxKind.ModuleDeclaration]
        if sources.top is None:
            return self._outermost(modules)
        if sources.top not in modules:
            tip = suggestion(sources.top or "", modules)
            raise DesignError(f"there is no module {sources.top!r} in {', '.join(sources.files)}{tip}")
        return str(sources.top)

    def _outermost(self, modules: list[str]) -> str:
        files, used = self.parsed.sources.files, set()
        self.parsed.tree.root.visit(
            lookup_table={SyntaxKind.HierarchyInstantiation: lambda node: used.add(node.type.valueText)}
        )
        found = set(map(os.path.realpath, self.parsed.sources.found_files))
        if found:
            for member in self.parsed.tree.root.members:
                is_module = member.kind == SyntaxKind.ModuleDeclaration
                if (
                    is_module
                    and os.path.realpath(self.parsed.locate(member.header.name.location).source.name) in found
                ):
                    used.add(member.header.name.valueText)
        outer = [name for name in modules if name not in used]
        stems = [os.path.splitext(os.path.basename(file))[0] for file in files]
        if len(outer) != 1 and len(named := [name for name in outer if name in stems]) == 1:
            outer = named
        if len(outer) != 1:
            choice = f"choose one of {', '.join(outer)} with --top" if outer else "it has none"
            raise DesignError(f"cannot tell the top module of {', '.join(files)}; {choice}")
        return outer[0]

    def macro_of(self, node: Any) -> str:
        """The macro that is just this literal, if there is one."""
        manager, start = self.parsed.manager, node.sourceRange.start
        if not manager.isMacroLoc(start) or manager.isMacroArgLoc(start):
            return ""
        if not manager.isMacroLoc(node.sourceRange.end):  # It only gives the width, as in `BITS'b0.
            return ""
        name, place = (
            str(manager.getMacroName(start)),
            self.parsed.locate_text(manager.getFullyOriginalLoc(start)),
        )
        is_alone = re.match(
            rf"\s*`define\s+{re.escape(name)}\s+\(?[\w']+\)?\s*(/[/*].*)?$", place.source.line(place.line)
        )
        return name if is_alone else ""

    def _compile(self) -> None:
        options = ast.CompilationOptions()
        types = self._given_types()
        options.topModules = {WRAPPER if types else self.name}
        options.flags = (
            LENIENT | ast.CompilationFlags.IgnoreUnknownModules if self._allows_unknown else LENIENT
        )
        options.defaultTimeScale = pyslang.TimeScale.fromString("1ns/1ps")
        options.paramOverrides = [f"{name}={number_text(value)}" for name, value in self.parameters.items()]
        if types:  # slang overrides only values, so a type is given by an instance.
            options.paramOverrides = []
        self._compilation = ast.Compilation(pyslang.Bag([options]))
        if types:
            given = ", ".join(f".{name}({number_text(value)})" for name, value in self.parameters.items())
            wrapper = f"module {WRAPPER}; {self.name} #({given}) {self.name} (); endmodule"
            self._compilation.addSyntaxTree(SyntaxTree.fromText(wrapper, self.parsed.manager))
        self._compilation.addSyntaxTree(self.parsed.tree)
        instances = self._compilation.getRoot().topInstances
        if not instances:
            self.parsed.refuse_errors(self._compilation.getAllDiagnostics())
        self.top = instances[0].body.find(self.name).body if types else instances[0].body

    def _given_types(self) -> list[Any]:
        declared = (own for own in self._header_parameters() if own.kind == SyntaxKind.TypeAssignment)
        return [own for own in declared if own.name.valueText in self.parameters]

    def type_edits(self) -> dict[Any, str]:
        """Other text for some tokens, by their location, that makes each given type the default."""
        edits: dict[Any, str] = {}
        for own in self._given_types():
            edits |= dict.fromkeys((token.location for token in tokens_of(own)), "")
            edits[own.name.location] = f"{own.name.valueText} = {self.parameters[own.name.valueText]}"
        return edits

    @property
    def values(self) -> dict[str, int]:
        """The given parameters that are no types."""
        types = {own.name.valueText for own in self._given_types()}
        return {name: value for name, value in self.parameters.items() if name not in types}

    def locate(self, node: Any) -> Location:
        """Where a symbol, statement or expression starts."""
        return self.parsed.locate(node.location if isinstance(node, ast.Symbol) else node.sourceRange.start)

    def error(self, node: Any, message: str) -> DesignError:
        return DesignError(message, self.locate(node))


def members(scope: Any, closed: Container[str] | None = ()) -> Iterator[Any]:
    """Every symbol in a module, through its generate blocks and instances.

    It stays out of the instances with the `closed` paths, or out of all if that is None.
    """
    for member in scope:
        if member.kind == ast.SymbolKind.GenerateBlock and member.isUninstantiated:
            continue
        yield member
        if member.kind == ast.SymbolKind.Instance:
            if closed is not None and member.hierarchicalPath not in closed:
                yield from members(member.body, closed)
        elif isinstance(
            member, ast.GenerateBlockSymbol | ast.GenerateBlockArraySymbol | ast.InstanceArraySymbol
        ):
            yield from members(member, closed)


def tokens_of(syntax: Any) -> list[Any]:
    found: list[Any] = []
    syntax.visit(lambda node: found.append(node) if isinstance(node, pyslang.parsing.Token) else None)
    return found
