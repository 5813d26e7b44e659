"""The generics of an entity, and the values that an import gives them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..model.shell import Spelt
from .sources import Sources
from .vhdl_text import without_comments

DECLARATION = re.compile(
    r"\s*(?:constant\s)?([\w\s,]+):\s*(?:in\s+)?(.+?)\s*(?::=\s*(.*?))?\s*", re.I | re.DOTALL
)
GUESSES = {"boolean": 1, "integer": 8, "natural": 8, "positive": 8, "real": 100_000_000}


class Generic(NamedTuple):
    """`text` is its value as VHDL, or empty. Its declaration runs from `start` to `end`."""

    subtype: str
    text: str
    start: int
    end: int

    @property
    def number(self) -> int | None:
        """None unless the value is written as one."""
        text = self.text.lower().replace("_", "")
        if based := re.fullmatch(r"(2|8|10|16)#([\da-f]+)#", text):
            return int(based[2], int(based[1]))
        if decimal := re.fullmatch(r"(\d+)(?:e(\d))?", text):
            return int(decimal[1] + "0" * int(decimal[2] or 0))
        return {"true": 1, "false": 0}.get(text)

    def given(self, value: int) -> Generic:
        kind, text = re.split(r"\W", self.subtype.lower())[0], str(value)
        if kind == "real" and not re.search(r"\.", text):
            text = re.sub(r"^(-?[\d_]+)", r"\1.0", text)
        elif isinstance(value, Spelt):
            text = value.text
        elif kind == "boolean":
            text = str(bool(value)).lower()
        elif kind in ("std_logic", "std_ulogic", "bit"):
            text = f"'{value}'"
        elif re.search("vector|signed", kind):
            bounds = re.search(r"(?i)\(\s*(\d+)\s+(?:down)?to\s+(\d+)\s*\)", self.subtype)
            text = f'"{value:0{abs(int(bounds[1]) - int(bounds[2])) + 1 if bounds else 1}b}"'
        return self._replace(text=text)


def declarations_in(code: str, start: int) -> Iterator[tuple[int, int]]:
    """Those of a generic or port clause, whose parenthesis ends at `start`."""
    depth = 0
    for mark in re.compile(r'"[^"\n]*"|\'.\'|[();]').finditer(code, start):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth < 0 or (mark[0] == ";" and not depth):
            yield start, mark.start()
            start = mark.end()
        if depth < 0:
            return


def generics_of(code: str, header: int) -> dict[str, Generic]:
    """`code` has no comments, and the entity's header begins at that offset."""
    clause = re.compile(r"(?i)\s*generic\s*\(").match(code, header)
    found: dict[str, Generic] = {}
    for start, end in declarations_in(code, clause.end()) if clause else ():
        if own := DECLARATION.fullmatch(code, start, end):
            generic = Generic(" ".join(own[2].split()), " ".join((own[3] or "").splitlines()), start, end)
            found |= dict.fromkeys(re.findall(r"\w+", own[1]), generic)
    return found


def with_defaults(text: str, generics: dict[str, Generic]) -> str:
    """The entity's file with these values as its defaults. GHDL's own option cannot set a real."""
    for start, end in sorted({(own.start, own.end) for own in generics.values()}, reverse=True):
        listed = [
            f"{name} : {own.subtype} := {own.text}" for name, own in generics.items() if own.start == start
        ]
        text = text[:start] + "; ".join(listed) + "\n" * text.count("\n", start, end) + text[end:]
    return text


def guessed_generics(sources: Sources) -> dict[str, int]:
    """Some value for each generic of the top entity that has none, so that its machines can be drawn."""
    guesses = dict(sources.parameters)
    for code in (without_comments(sources.read(file)[0].text) for file in sources.files):
        header = re.search(rf"(?i)\bentity\s+{re.escape(sources.top or '')}\s+is\b", code)
        for name, generic in generics_of(code, header.end()).items() if header else ():
            least = re.search(r"(?i)\brange\s+(\d+)", generic.subtype)
            usual = GUESSES.get(re.split(r"\W", generic.subtype.lower())[0], 0)
            if not generic.text:
                guesses.setdefault(name, int(least[1]) if least else usual)
    return guesses
