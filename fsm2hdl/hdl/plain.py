"""A reading as plain text, without directives or includes, for Yosys to read."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from pyslang.ast import VisitAction
from pyslang.parsing import Token, TokenKind
from pyslang.syntax import SyntaxKind

from ..model.errors import DesignError, Location
from ..tools.text import read_source
from .readings import ANY_VENDOR, Parsed

CASE_PRAGMA = re.compile(rf"(?://|/\*)\s*(?:{ANY_VENDOR})\s.*(?:full|parallel)_case")
CASE_KEYWORDS = (TokenKind.UniqueKeyword, TokenKind.Unique0Keyword, TokenKind.PriorityKeyword)
# Attributes that steer mapping and naming, and cannot change what the circuit does.
HARMLESS = re.compile(r"keep\w*|dont_\w+|preserve|syn_(?!black)\w+|fsm_\w+|\w*_style|src|mark_debug", re.I)
# Statements that only print.
MESSAGES = re.compile(r"\$(?:display|write|strobe|monitor)[bho]?|\$(?:info|warning|error)")


# Assertions, as members of a module and as statements.
CLAIMS = (
    SyntaxKind.ConcurrentAssertionMember,
    SyntaxKind.ImmediateAssertionMember,
    SyntaxKind.PropertyDeclaration,
    SyntaxKind.SequenceDeclaration,
)
CLAIMING = (
    SyntaxKind.AssertPropertyStatement,
    SyntaxKind.AssumePropertyStatement,
    SyntaxKind.CoverPropertyStatement,
    SyntaxKind.ImmediateAssertStatement,
    SyntaxKind.ImmediateAssumeStatement,
    SyntaxKind.ImmediateCoverStatement,
)


class Plain(NamedTuple):
    """`lines` says where each line of `text` came from. `data` holds the files that `$readmem` reads."""

    text: str
    lines: list[Location]
    data: dict[str, str]


def plain_text(parsed: Parsed, edits: Mapping[Any, str] = {}, *, to_synthesize: bool = False) -> Plain:
    """`edits` has other text for some tokens, by their location. Text `to_synthesize` keeps attributes."""
    return _Writer(parsed, edits, to_synthesize).result()


class _Writer:
    def __init__(self, parsed: Parsed, edits: Mapping[Any, str], keeps_attributes: bool) -> None:
        self._keeps_attributes = keeps_attributes
        self.parsed, self._edits = parsed, edits
        self.is_synthesis = bool(parsed.tool.pragmas)
        self.pieces: list[str] = []
        self.lines: list[Location] = []
        self.data: dict[str, str] = {}
        self._awaits_file: Location | None = None
        self._last_word: int | None = None

    def result(self) -> Plain:
        self.parsed.tree.root.visit(self._visit)
        return Plain("".join(self.pieces)[1:] + "\n", self.lines, self.data)

    def _visit(self, node: Any) -> VisitAction:
        if isinstance(node, Token):
            self._token(node)
        elif node.kind == SyntaxKind.AttributeInstance and not self._keeps_attributes:
            names = [spec.name.valueText for spec in node.specs if not isinstance(spec, Token)]
            if not self.is_synthesis or all(map(HARMLESS.fullmatch, names)):
                return VisitAction.Skip
        elif node.kind in CLAIMS:
            if node.parent.kind not in (
                SyntaxKind.ModuleDeclaration,
                SyntaxKind.GenerateBlock,
                SyntaxKind.GenerateRegion,
            ):
                self.pieces.append(" begin end")
            return VisitAction.Skip
        elif node.kind in CLAIMING or (
            node.kind == SyntaxKind.ExpressionStatement and MESSAGES.fullmatch(node.getFirstToken().rawText)
        ):
            self.pieces.append(" ;")
            return VisitAction.Skip
        return VisitAction.Advance

    def _token(self, token: Token) -> None:
        text = token.rawText
        if not text or (token.kind in CASE_KEYWORDS and not self.is_synthesis):
            return
        if text == ")" and self._last_word is not None and self.pieces[self._last_word] == ",":
            self.pieces[self._last_word] = ""  # slang lets a comma end a list, and Yosys does not.
        if self.is_synthesis:
            for trivia in token.trivia:
                if pragma := CASE_PRAGMA.match(trivia.getRawText()):
                    self.pieces.append(f" /* synopsys {' '.join(re.findall('[a-z]+_case', pragma[0]))} */")
        at = self.parsed.locate(token.location)
        if not self.lines or at[:2] != self.lines[-1][:2]:
            self.lines.append(at)
            self.pieces.append("\n")
        elif token.trivia:
            self.pieces.append(" ")
        if self._awaits_file and token.kind == TokenKind.StringLiteral:
            text, self._awaits_file = f'"{self._data_file(token.valueText, self._awaits_file)}"', None
        if text in ("$readmemh", "$readmemb"):
            self._awaits_file = at
        text = self._edits.get(token.location, text)
        self._last_word = len(self.pieces)
        self.pieces.append(f"{text} " if text.startswith("\\") else text)

    def _data_file(self, path: str, at: Location) -> str:
        if not path:
            raise DesignError("the name of the file that this reads is empty", at)
        if not os.path.isfile(path):
            path = os.path.join(os.path.dirname(at.source.name), path)
        name = f"data{len(self.data)}.txt"
        self.data[name] = read_source(path)[0].text
        return name
