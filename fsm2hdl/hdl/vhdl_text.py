"""What can be read off VHDL's text without analysing it: design units, declarations and their scopes."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

from ..model import limits
from ..model.errors import Location, Source

UNIT = re.compile(
    r"\b(?:entity\s+(?P<entity>\w+)|architecture\s+\w+\s+of\s+(?P<architecture>\w+)"
    r"|package\s+(?:body\s+(?P<body>\w+)|(?P<package>\w+)))\s+is\b(?!\s+new\b)",
    re.IGNORECASE,
)
PROCESS = re.compile(r"(?<!\bend )\bprocess\b.*?\bend\s+process\b", re.IGNORECASE | re.DOTALL)
TYPE = re.compile(r"\b(sub)?type\s+(\w+)\s+is\s*(?:\w+\.)*(\w*)", re.IGNORECASE)
# Names, their type, and what constrains it.
OBJECT = re.compile(
    r"((?:\w+\s*,\s*)*\b\w+)\s*:\s*(?:(?:in|out|inout|buffer)\s+)?(?:\w+\.)*(\w+)"
    r"\s*(?:\(\s*(\d+)\s+downto\s+0\s*\))?(\s*[;:)])?",
    re.IGNORECASE,
)
# Brackets in pairs. The pattern never backtracks, which would take for ever on a long condition.
BRACKETS = reduce(
    lambda inner, _: rf"\((?:[^;()]++|{inner})*+\)", range(limits.NESTING.most), r"\([^;()]*+\)"
)


def without_comments(vhdl: str) -> str:
    """Every position stays."""
    comment = r"""("[^"\n]*"|'.')|--[^\n]*|/\*.*?\*/"""
    return re.sub(comment, lambda m: m[1] or re.sub(r"[^\n]", " ", m[0]), vhdl, flags=re.DOTALL)


class Place(NamedTuple):
    """A position in the code of one of several files."""

    file: int
    offset: int


class Unit(NamedTuple):
    """`kind` is entity, architecture, package or body. An architecture has the `name` of its entity.

    Its declarations begin at `start`.
    """

    kind: str
    name: str
    file: int
    start: int
    end: int


class VhdlText:
    """`texts` stand for the `files` line by line, and `codes` are those texts without comments."""

    def __init__(self, files: Sequence[Source], texts: Sequence[str]) -> None:
        self.files, self.texts = files, texts
        self.codes = [without_comments(text) for text in texts]
        self.units: list[Unit] = []
        self._found: dict[tuple[re.Pattern[str], Unit], list[tuple[Place, re.Match[str]]]] = {}
        self._contexts: dict[Unit, str] = {}
        self._packages: dict[Unit, list[Unit]] = {}
        for number, code in enumerate(self.codes):
            heads = list(UNIT.finditer(code))
            ends = [*(head.start() for head in heads[1:]), len(code)]
            for head, end in zip(heads, ends):
                kind = head.lastgroup or ""
                self.units.append(Unit(kind, head[kind].lower(), number, head.end(), end))

    def location(self, place: Place) -> Location:
        code = self.codes[place.file]
        line = code.count("\n", 0, place.offset) + 1
        return self.files[place.file].at(line, place.offset - code.rfind("\n", 0, place.offset))

    def place(self, file: int, line: int, column: int) -> Place:
        lines = self.codes[file].split("\n")[: line - 1]
        return Place(file, sum(map(len, lines)) + len(lines) + column - 1)

    def find(self, pattern: re.Pattern[str], units: Iterable[Unit]) -> Iterator[tuple[Place, re.Match[str]]]:
        for unit in units:
            if (pattern, unit) not in self._found:
                matches = pattern.finditer(self.codes[unit.file], unit.start, unit.end)
                self._found[pattern, unit] = [(Place(unit.file, match.start()), match) for match in matches]
            yield from self._found[pattern, unit]

    def units_of(self, entity: str) -> list[Unit]:
        """The entity and its architectures, the last one first, as that is the one that tools bind."""
        own = [unit for unit in self.units if unit.name == entity and unit.kind in ("entity", "architecture")]
        return own[::-1]

    def unit_at(self, place: Place) -> Unit | None:
        inside = (u for u in self.units if u.file == place.file and u.start <= place.offset < u.end)
        return next(inside, None)

    def visible(self, pattern: re.Pattern[str], place: Place) -> Iterator[tuple[Place, re.Match[str]]]:
        """The declarations that a name at `place` can mean, the one that hides the others first."""
        unit = self.unit_at(place)
        if unit is None:
            return
        processes = [match.span() for _, match in self.find(PROCESS, [unit])]
        closed = [(start, end) for start, end in processes if not start <= place.offset < end]
        for found, match in reversed(list(self.find(pattern, [unit]))):
            if found.offset < place.offset and not any(start <= found.offset < end for start, end in closed):
                yield found, match
        entities = [other for other in self.units_of(unit.name) if other.kind == "entity"]
        yield from self.find(pattern, entities)
        if unit not in self._packages:
            context = "".join(self.context_of(other) for other in (unit, *entities))
            packages = [other for other in self.units if other.kind == "package"]
            packages.sort(key=lambda package: not re.search(rf"(?i)\.\s*{package.name}\s*\.", context))
            self._packages[unit] = packages
        yield from self.find(pattern, self._packages[unit])

    def type_of(self, name: str, place: Place) -> tuple[str, Place] | None:
        """The type mark of the object or record field that a name means, and where that is declared."""
        for found, match in self.visible(OBJECT, place):
            is_attribute = match[2].lower() in ("signal", "variable", "type")
            if name in re.findall(r"\w+", match[1].lower()) and not is_attribute:
                return match[2].lower(), found
        return None

    def number(self, word: str, place: Place) -> int:
        """A literal, or a constant or generic that is given as one. Anything else counts as 0."""
        named = re.compile(rf"(?i)\b{word}\s*:[^;:]*:=\s*([\d_]+)\s*[;)]")
        digits = word if word[0].isdigit() else next((m[1] for _, m in self.visible(named, place)), "0")
        return int(digits) if re.fullmatch(r"\d+(_\d+)*", digits) else 0

    def base_type(self, name: str, place: Place) -> str:
        """The same type mark, through any subtypes."""
        kind, place = self.type_of(name, place) or ("", place)
        return self.through_subtypes(kind, place)[0]

    def through_subtypes(self, kind: str, place: Place) -> tuple[str, Place]:
        for _ in range(limits.NESTING.most):
            declared = (found for found in self.visible(TYPE, place) if found[1][2].lower() == kind)
            found, match = next(declared, (place, None))
            if match is None or not match[1]:
                break
            kind, place = match[3].lower(), found
        return kind, place

    def context_of(self, unit: Unit) -> str:
        """The `use` clauses just before a unit, and those inside it."""
        if unit not in self._contexts:
            code = self.codes[unit.file]
            ends = [match.end() for match in re.finditer(r"(?i)\bend\b", code[: unit.start])]
            self._contexts[unit] = code[ends[-1] if ends else 0 : unit.end]
        return self._contexts[unit]
