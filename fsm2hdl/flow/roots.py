"""One top module of a project, elaborated once, and the modules inside it that are worth a look."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pyslang import ast

from ..hdl.candidates import may_hold_machine
from ..hdl.elaborate import Elaborated, members
from ..hdl.guessed_types import with_guessed_types
from ..hdl.hierarchy import overrides_of
from ..hdl.readings import YOSYS, Parsed
from ..hdl.sources import Sources
from ..hdl.survey import Module
from ..lift.nets import Equations
from ..lift.vhdl import Vhdl
from ..lift.vhdl_names import Declarations
from ..model.errors import DesignError, Location, Problem

# In characters of source, with all that is inside. Larger submodules are taken as free.
LARGEST_SUBMODULE, ALL_SUBMODULES = 30_000, 90_000
# GHDL's netlist takes so many times the characters of its VHDL.
NETLIST_FACTOR = 3


class Place(NamedTuple):
    """A module at one setting of its parameters, and the path of an instance of it.

    One that `has_own` may hold a machine itself. Any other only joins submodules that do.
    """

    module: Module
    setting: str
    path: str
    has_own: bool


class Root:
    """`errors` are those of modules inside it, which are then left out."""

    def __init__(self, sources: Sources) -> None:
        self.vhdl = Vhdl(sources, to_look_at=True) if sources.is_vhdl else None
        self.design = self.vhdl.elaborated if self.vhdl else _tolerantly(sources)
        self.has_guesses = sources.has_guesses or self.design.parsed.sources.has_guesses
        self.bodies = {self.design.top.hierarchicalPath: self.design.top}
        for member in members(self.design.top):
            if member.kind == ast.SymbolKind.Instance and member.isModule:
                self.bodies[member.hierarchicalPath] = member.body
        self._extents: dict[str, tuple[Location, int, int]] = {}
        self._sizes: dict[str, int] = {}

    def extent(self, body: Any) -> tuple[Location, int, int]:
        """Where a module begins, its last line, and its characters."""
        name = body.definition.name
        if name not in self._extents:
            span = body.definition.syntax.sourceRange
            first, last = (self.design.parsed.locate(end) for end in (span.start, span.end))
            size = sum(map(len, first.source.text.split("\n")[first.line - 1 : last.line]))
            self._extents[name] = first, last.line, size
            if self.vhdl:
                self._extents[name] = *self.vhdl.extent_of(name), size // NETLIST_FACTOR
        return self._extents[name]

    def module_of(self, body: Any) -> Module:
        name = self.vhdl.entity_of(body.definition.name) if self.vhdl else body.definition.name
        return Module(os.path.normpath(self.extent(body)[0].source.name), name)

    def holds(self, body: Any, location: Location | None) -> bool:
        first, last, _ = self.extent(body)
        return (
            location is not None
            and location.source.name == first.source.name
            and first.line <= location.line <= last
        )

    def error_in(self, body: Any) -> Problem | None:
        return next((error for error in self.design.errors if self.holds(body, error.location)), None)

    def _children(self, body: Any) -> list[Any]:
        return [own for own in members(body, None) if own.kind == ast.SymbolKind.Instance and own.isModule]

    def _size(self, body: Any) -> int:
        path = body.hierarchicalPath
        if path not in self._sizes:
            self._sizes[path] = self.extent(body)[2] + sum(
                self._size(own.body) for own in self._children(body)
            )
        return self._sizes[path]

    def closed(self, body: Any) -> set[str]:
        """The paths of the instances that are taken as free. The smallest have first claim on the room."""
        found, room = set(), ALL_SUBMODULES
        for child in sorted(self._children(body), key=lambda own: self._size(own.body)):
            size = self._size(child.body)
            if size > min(LARGEST_SUBMODULE, room):
                found.add(child.hierarchicalPath)
            else:
                room -= size
        inner = (own for own in members(body, found) if own.kind == ast.SymbolKind.Instance and own.isModule)
        return found | {own.hierarchicalPath for own in inner if self.error_in(own.body)}

    def _setting(self, body: Any) -> str:
        if self.vhdl:
            return str(body.definition.name)
        values = (
            own.value if own.kind == ast.SymbolKind.Parameter else own.targetType.type
            for own in body.parameters
            if not own.isLocalParam
        )
        return " ".join(map(str, values))

    def _may_hold_machine(self, body: Any) -> bool:
        if not self.vhdl:
            return may_hold_machine(body)
        first, last, _ = self.extent(body)
        code = "\n".join(first.source.text.split("\n")[first.line - 1 : last])
        return bool(re.search(r"(?i)\bcase\b|\btype\s+\w+\s+is\s*\(", code))

    def places(self) -> Iterator[Place]:
        known: dict[tuple[Module, str], bool] = {}
        first: dict[tuple[Module, str], str] = {}
        candidates = set()
        for path, body in self.bodies.items():
            key = self.module_of(body), self._setting(body)
            if key not in known:
                known[key], first[key] = not self.error_in(body) and self._may_hold_machine(body), path
            if known[key]:
                candidates.add(path)
        for key, path in first.items():
            body = self.bodies[path]
            if known[key]:
                yield Place(*key, path, True)
            elif not self.error_in(body) and any(own.startswith(f"{path}.") for own in candidates):
                inner = members(body, closed := self.closed(body))
                paths = {
                    own.hierarchicalPath for own in inner if own.kind == ast.SymbolKind.Instance
                } - closed
                if paths & candidates:
                    yield Place(*key, path, False)

    def annotator(self, view: Elaborated) -> Callable[[Equations], None] | None:
        return Declarations(self.vhdl.text, view).describe if self.vhdl else None

    def overrides(self, body: Any) -> dict[str, int]:
        return {} if self.vhdl else overrides_of(body)


def _tolerantly(sources: Sources) -> Elaborated:
    try:
        parsed = Parsed(sources, YOSYS)
    except DesignError:
        if sources.is_system_verilog:
            raise
        with suppress(DesignError):
            return _tolerantly(sources._replace(hides_system_verilog=True))
        raise
    design = Elaborated(parsed, allows_unknown=True, is_tolerant=True)
    if any("member access" in error.message for error in design.errors):
        with suppress(DesignError):
            return with_guessed_types(sources._replace(top=design.name))
    return design
