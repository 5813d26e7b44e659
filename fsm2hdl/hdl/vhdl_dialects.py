"""Brings somebody's VHDL into the one library and standard in which GHDL synthesizes it here.

Each rewriting is of a private copy, means what the original does, and keeps the line numbers.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence

from .vhdl_text import Place, VhdlText, without_comments

# Libraries that every tool has.
STANDARD_LIBRARIES = ("ieee", "std", "work")
LIBRARY = re.compile(r"(?i)\blibrary\s+([\w\s,]+);")
STRING = r'"[^"\n]*"'
# Names in VHDL-93, and reserved since.
LATER_WORDS = frozenset(
    """
    assume assume_guarantee context cover default fairness force parameter property protected release restrict
    restrict_guarantee sequence strong vmode vprop vunit
    """.split()  # noqa: SIM905
)
SIGNAL = re.compile(r"(?i)\b(?:signal|variable)\s+[\w\s,]+:\s*(?:\w+\.)*(\w+)([^;:]*);")
INTEGER_STARTS = {"natural": "0", "positive": "1", "boolean": "false", "bit": "'0'"}


def _replaced(text: str, pattern: str, replacement: str) -> str:
    """Outside comments and strings. What is left out becomes blanks."""
    pieces, done = [], 0
    for found in re.finditer(f"({STRING})|(?i:{pattern})", without_comments(text)):
        if not found[1]:
            new = found.expand(replacement)
            pieces += [
                text[done : found.start()],
                new.ljust(len(found[0]) - found[0].count("\n")),
                "\n" * found[0].count("\n"),
            ]
            done = found.end()
    return "".join([*pieces, text[done:]])


def libraries_of(texts: Sequence[str]) -> tuple[set[str], set[str]]:
    """The libraries that are named: those whose units are among these files, and the others."""
    code = "\n".join(map(without_comments, texts)).lower()
    units = set(re.findall(r"\b(?:entity|package|context)\s+(\w+)\s+is\b", code))
    named = {name for names in LIBRARY.findall(code) for name in re.findall(r"\w+", names)} - {
        *STANDARD_LIBRARIES
    }
    own = {name for name in named if units.intersection(re.findall(rf"\b{name}\s*\.\s*(\w+)", code))}
    return own, named - own


def in_one_library(texts: Sequence[str]) -> list[str]:
    """A vendor's library is left out. Whatever the code takes from it is then reported as undeclared."""
    own, others = libraries_of(texts)
    changed = []
    for text in texts:
        for name in others:
            text = _replaced(text, rf"\b(?:use|context)\s+{name}\s*\.[\w\s.]*;", "")
        for name in own:
            text = _replaced(text, rf"(?<![\w.]){name}(?=\s*\.\s*[A-Za-z])", "work")
        for name in own | others:
            text = _replaced(text, rf"(?<=library )\s*{name}\b|(?<=,)\s*{name}(?=\s*[,;])", "work")
        changed.append(text)
    return changed


def without_later_words(text: str) -> str:
    """For VHDL-93."""
    return _replaced(text, rf"(?<![\w'])({'|'.join(sorted(LATER_WORDS))})\b", r"\2_93")


def uses_later_words(texts: Collection[str]) -> bool:
    return any(without_later_words(text) != text for text in texts)


def implicit_starts(text: VhdlText) -> Iterator[tuple[Place, str]]:
    """An enumeration or an integer starts at its leftmost value, which GHDL's synthesis forgets."""
    enumerations = {
        match[1].lower(): match[2]
        for _, match in text.find(re.compile(r"(?i)\btype\s+(\w+)\s+is\s*\(\s*(\w+)"), text.units)
    }
    for place, match in text.find(SIGNAL, [unit for unit in text.units if unit.kind == "architecture"]):
        kind, bounds = match[1].lower(), re.match(r"(?is)\s*range\s+(.+?)\s+(?:down)?to\b", match[2])
        if not match[0].lower().startswith("signal") or match[2].count("(") != match[2].count(")"):
            continue
        start = f"{match[1]}'left" if kind in enumerations else INTEGER_STARTS.get(kind)
        if bounds:
            start = " ".join(bounds[1].split())
        if start:
            yield Place(place.file, match.end() - 1), f" := {start}"
