"""Where the parts of a Verilog module stand in its author's file, and which names each of them mentions."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from pyslang import ast
from pyslang.parsing import Token, TokenKind
from pyslang.syntax import SyntaxKind

from ..hdl.elaborate import Elaborated, tokens_of
from ..hdl.readings import Parsed, each_reading
from ..model.errors import DesignError, Location, Source
from .edits import Edit, Region

SUBROUTINES = (SyntaxKind.FunctionDeclaration, SyntaxKind.TaskDeclaration)
# Members that only give names, and so do the same in a shell and in a core.
DECLARATIONS = (
    SyntaxKind.DataDeclaration,
    SyntaxKind.NetDeclaration,
    SyntaxKind.PortDeclaration,
    SyntaxKind.ParameterDeclarationStatement,
    SyntaxKind.TypedefDeclaration,
    SyntaxKind.ForwardTypedefDeclaration,
    SyntaxKind.GenvarDeclaration,
    SyntaxKind.PackageImportDeclaration,
    SyntaxKind.TimeUnitsDeclaration,
    SyntaxKind.LetDeclaration,
    SyntaxKind.EmptyMember,
    *SUBROUTINES,
)
COMMENT = re.compile(r'"(?:\\.|[^"\\\n])*"|//[^\n]*|/\*.*?\*/', re.DOTALL)


class ModuleText:
    """Offsets count the characters of `source`. What a macro or an included file gives lies at its use."""

    def __init__(self, design: Elaborated) -> None:
        self.design, self.manager = design, design.parsed.manager
        self.syntax = design.top.definition.syntax
        keyword = self.manager.getFullyExpandedLoc(self.syntax.endmodule.location)
        self._buffer = keyword.buffer
        self.source: Source = design.parsed.locate_text(keyword).source
        self._data = self.manager.getSourceText(self._buffer).encode()
        self._byte_starts = [0, *(end.end() for end in re.finditer(b"\n", self._data))]
        self._starts = [0, *(end.end() for end in re.finditer("\n", self.source.text))]
        self.span = self.span_of(self.syntax)
        self.members = list(self._members(self.syntax.members))
        self.signals = {
            symbol.name: symbol
            for symbol in design.top
            if symbol.kind in (ast.SymbolKind.Variable, ast.SymbolKind.Net)
        }
        self.ports = {
            port.internalSymbol.name: port
            for port in design.top.portList
            if getattr(port, "internalSymbol", None) is not None
        }
        self._mentions = sorted(self._names_in(tokens_of(self.syntax)))
        self._subroutines = {
            member.prototype.name.getLastToken().valueText: self.span_of(member)
            for member in self.members
            if member.kind in SUBROUTINES
        }

    def _members(self, members: Iterable[Any]) -> Iterator[Any]:
        for member in members:
            if member.kind == SyntaxKind.GenerateRegion:
                yield from self._members(member.members)
            else:
                yield member

    def is_written_here(self, node: Any) -> bool:
        """Whether it is in the module's own file, perhaps as the use of a macro."""
        ends = (node.getFirstToken(), node.getLastToken())
        return all(self.manager.getFullyExpandedLoc(end.location).buffer == self._buffer for end in ends)

    def is_spelt_out(self, node: Any) -> bool:
        ends = (node.getFirstToken(), node.getLastToken())
        return self.is_written_here(node) and not any(self.manager.isMacroLoc(end.location) for end in ends)

    def offset_of(self, place: Any) -> int:
        place = self.manager.getFullyExpandedLoc(place)
        while place.buffer != self._buffer:
            if not (place := self.manager.getIncludedFrom(place.buffer)):
                return -1
            place = self.manager.getFullyExpandedLoc(place)
        return self._characters(place.offset)

    def _characters(self, offset: int) -> int:
        line = bisect_right(self._byte_starts, offset) - 1
        return self._starts[line] + len(self._data[self._byte_starts[line] : offset].decode(errors="ignore"))

    def span_of(self, node: Any) -> Edit:
        first, last = (node, node) if isinstance(node, Token) else (node.getFirstToken(), node.getLastToken())
        start, end, length = self.offset_of(first.location), last.location, len(last.rawText)
        while self.manager.isMacroLoc(end):
            end, length = self.manager.getExpansionRange(end).end, 0
        if end.buffer == self._buffer:
            return Edit(start, self._characters(end.offset + length))
        included = self.offset_of(end)
        return Edit(start, self.source.text.find("\n", included))

    def location(self, offset: int) -> Location:
        line = bisect_right(self._starts, offset)
        return self.source.at(line, offset - self._starts[line - 1] + 1)

    def offset_at(self, location: Location | None) -> int:
        if location is None or location.source.name != self.source.name:
            return -1
        return self._starts[location.line - 1] + location.column - 1

    def _names_in(self, tokens: Sequence[Any]) -> Iterator[tuple[int, str]]:
        for before, token, after in zip([None, *tokens], tokens, [*tokens[1:], None]):
            if token.kind != TokenKind.Identifier:
                continue
            # `.name` alone connects a port to the signal of that name.
            is_link = after is not None and after.rawText in (",", ")")
            if before is None or before.rawText != "." or is_link:
                yield self.offset_of(token.location), token.valueText

    def is_read_here(self, offset: int) -> bool:
        """Whether a name that the compiler sees begins there, or a member's or a port's after its dot."""
        place = bisect_left(self._mentions, (offset, ""))
        is_seen = place < len(self._mentions) and self._mentions[place][0] == offset
        return is_seen or self.source.text[offset - 1] == "."

    def mentioned(self, spans: Iterable[Edit], removed: Region | None = None) -> set[str]:
        """The names in some spans, and in the functions and tasks that those call."""
        found: set[str] = set()
        pending = list(spans)
        for start, end, _ in pending:
            first, last = (bisect_left(self._mentions, (offset, "")) for offset in (start, end))
            names = {name for at, name in self._mentions[first:last] if not removed or at not in removed}
            pending += [self._subroutines[name] for name in (names - found) & self._subroutines.keys()]
            found |= names
        return found

    @cached_property
    def simulated_only(self) -> list[tuple[int, str]]:
        """Where a simulator sees a signal's name and synthesis does not, as under `ifndef SYNTHESIS."""
        parsed = self.design.parsed
        if not any(re.search(r"`ifn?def|_off\b", source.text) for source in parsed.loaded.values()):
            return []

        def names_in(reading: Parsed) -> set[tuple[int, str]]:
            modules = (own for own in reading.tree.root.members if own.kind == SyntaxKind.ModuleDeclaration)
            tokens = (
                t for own in modules if own.header.name.valueText == self.design.name for t in tokens_of(own)
            )
            named = (token for token in tokens if token.valueText in self.signals)
            return {(self.offset_at(reading.locate(token.location)), token.valueText) for token in named}

        found: set[tuple[int, str]] = set()
        with suppress(DesignError):
            found.update(*(names_in(own) for own in each_reading(parsed.sources) if not own.tool.pragmas))
        return sorted(found - names_in(parsed))

    def words_outside(self, removed: Region) -> dict[str, list[int]]:
        """Each word of the module that stays, and where. That takes in text which macros switch off."""
        code = COMMENT.sub(lambda comment: " " * len(comment[0]), self.source.text)
        places: dict[str, list[int]] = {}
        for word in re.compile(r"(?<![\w$`'])[A-Za-z_][\w$]*").finditer(code, self.span.start, self.span.end):
            if word.start() not in removed:
                places.setdefault(word[0], []).append(word.start())
        return places
