"""Changes to an author's file that leave every other byte of it alone."""

from __future__ import annotations

import codecs
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..model.errors import Source
from ..tools.text import codec_of

LINE_END = re.compile(r"\r+\n|\r|\n")
# What the preprocessor needs, even where the statement around it goes.
DIRECTIVE = re.compile(
    r"`(?:ifn?def|elsif|undef)\s+\w+|`(?:else|endif)\b|`define\b(?:\\\n|[^\n])*|//\s*\w+\s+translate_o(?:n|ff)"
)


class Edit(NamedTuple):
    """`text` takes the place of some characters of a source, as it reads after decoding."""

    start: int
    end: int
    text: str = ""

    def covers(self, offset: int) -> bool:
        return self.start <= offset < self.end


def outermost(edits: Iterable[Edit]) -> list[Edit]:
    """In order, without those that lie inside another."""
    kept: list[Edit] = []
    for edit in sorted(
        edits, key=lambda edit: (edit.start, -edit.end if edit.end > edit.start else -(1 << 62))
    ):
        if not kept or edit.start >= kept[-1].end:
            kept.append(edit)
        elif edit.end > kept[-1].end:
            kept[-1] = kept[-1]._replace(end=edit.end)
    return kept


class Region:
    """The characters that some edits remove."""

    def __init__(self, edits: Iterable[Edit]) -> None:
        self._edits = [edit for edit in outermost(edits) if edit.end > edit.start]
        self._starts = [edit.start for edit in self._edits]

    def __contains__(self, offset: int) -> bool:
        place = bisect_right(self._starts, offset)
        return place > 0 and self._edits[place - 1].covers(offset)


def _needed_directives(text: str) -> list[re.Match[str]]:
    """None, if its conditionals open and close inside the text and it defines nothing."""
    found, depth = list(DIRECTIVE.finditer(text)), 0
    for directive in found:
        opens, closes = (
            directive[0].startswith("`if") or directive[0].endswith("_off"),
            directive[0].endswith(("`endif", "_on")),
        )
        if directive[0].startswith(("`define", "`undef")) or not (depth or opens):
            return found
        depth += opens - closes
    return found if depth else []


def in_place(source: Source, edits: Iterable[Edit]) -> str:
    """The edited text, in which all that stays is still on its own line."""
    pieces, done = [], 0
    for start, end, text in outermost(edits):
        old = source.text[start:end]
        blank = list(re.sub(r"[^\n]", " ", old))
        for directive in _needed_directives(old):
            blank[directive.start() : directive.end()] = directive[0]
        pieces += [source.text[done:start], text.replace("\n", " "), "".join(blank)]
        done = end
    return "".join([*pieces, source.text[done:]])


def _whole_lines(text: str, edit: Edit) -> Edit:
    """A statement that has lines to itself leaves no empty ones behind."""
    first = text.rfind("\n", 0, edit.start) + 1
    rest = re.compile(r"[ \t]*\n").match(text, edit.end)
    if edit.text or edit.start == edit.end or text[first : edit.start].strip() or not rest:
        return edit
    return Edit(first, rest.end())


def edited_bytes(source: Source, edits: Sequence[Edit]) -> bytes:
    """The file keeps its encoding and its line endings."""
    with open(source.name, "rb") as file:
        data = file.read()
    mark, codec = codec_of(data)
    raw = data[len(mark) :].decode(codec)
    raw_starts = [0, *(end.end() for end in LINE_END.finditer(raw))]
    starts = [0, *(end.end() for end in re.finditer("\n", source.text))]
    newline = ending[0] if (ending := LINE_END.search(raw)) else "\n"

    def raw_offset(offset: int) -> int:
        line = bisect_right(starts, offset) - 1
        first, column = raw_starts[line], offset - starts[line]
        place = first + column
        while len(unicodedata.normalize("NFC", raw[first:place]).replace("\ufeff", "")) < column:
            place += 1
        return place

    pieces, done = [], 0
    for edit in outermost(edits):
        kept = "".join(f"\n{own[0]}\n" for own in _needed_directives(source.text[edit.start : edit.end]))
        start, end, text = _whole_lines(source.text, edit._replace(text=edit.text + kept))
        pieces += [raw[done : raw_offset(start)], text.replace("\n", newline)]
        done = max(done, raw_offset(end))
    return mark + codecs.encode("".join([*pieces, raw[done:]]), codec)
