"""A document as text, lists and mappings that remember where they stand."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from ..model import limits
from ..model.errors import Collector, DesignError, Location, Source, suggestion

FLAGS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}
NUMBER = re.compile(r"0x[0-9a-f_]+|0b[01_]+|[0-9][0-9_]*|([0-9]{1,4})'([hdob])([0-9a-f_]+)", re.IGNORECASE)
BASES = {"h": 16, "x": 16, "d": 10, "o": 8, "b": 2}


def parse_number(text: str, location: Location | None = None) -> tuple[int, int] | None:
    """The value and declared width (0 if none) of `13`, `0xff`, `0b101` or `4'hf`. `010` is ten."""
    if not (match := NUMBER.fullmatch(text)):
        return None
    limits.NUMBER_DIGITS.check(len(text), location)
    base, digits = match[2] or text[1:2].strip("0123456789_"), match[3] or re.sub("^0[xXbB]", "", text)
    try:
        value = int(digits.replace("_", ""), BASES.get(base.lower(), 10))
    except ValueError:
        return None
    limits.VALUE_BITS.check(max(value.bit_length(), int(match[1] or 0)), location)
    if match[1] and (value >> int(match[1]) or not int(match[1])):
        raise DesignError(f"{text} does not fit in its {match[1]} bits", location)
    return value, int(match[1] or 0)


class Node:
    """`value` is a string, a list of nodes, or a tuple of (key, value) nodes."""

    __slots__ = ("column", "is_anchored", "line", "quoted", "source", "value")

    def __init__(
        self,
        value: str | list[Node] | tuple[tuple[Node, Node], ...],
        source: Source,
        line: int,
        column: int,
        quoted: bool = False,
    ) -> None:
        self.value, self.source, self.line, self.column, self.quoted = value, source, line, column, quoted
        self.is_anchored = False

    @property
    def location(self) -> Location:
        return Location(self.source, self.line, self.column)

    @property
    def content(self) -> Location:
        """Where the text starts, past any opening quote."""
        return self.location.shifted(self.quoted)

    @property
    def is_text(self) -> bool:
        return isinstance(self.value, str)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, tuple)

    @property
    def is_empty(self) -> bool:
        return not self.quoted and self.value in ("", "~", "null")

    def like(self, value: str | list[Node] | tuple[tuple[Node, Node], ...], columns: int = 0) -> Node:
        """Other content at, or just after, this position."""
        return Node(value, self.source, self.line, self.column + columns)

    def error(self, message: str) -> DesignError:
        return DesignError(message, self.location)

    def _expected(self, kind: str, what: str) -> DesignError:
        found = "a list" if self.is_list else "a mapping" if self.is_mapping else repr(self.value[:40])
        tip = "; put it in quotes" if kind == "text" else ""
        return self.error(f"{what} must be {kind}, not {found}{tip}")

    def text(self, what: str) -> str:
        if not isinstance(self.value, str):
            raise self._expected("text", what)
        return self.value

    def name(self, what: str) -> str:
        if not self.text(what).strip():
            raise self.error(f"{what} is empty")
        return self.text(what)

    def items(self, what: str) -> list[Node]:
        if isinstance(self.value, list):
            return self.value
        if self.is_empty:
            return []
        raise self._expected("a list", what)

    def one_or_more(self, what: str) -> list[Node]:
        return [self] if self.is_text and not self.is_empty else self.items(what)

    def entries(self, what: str) -> Sequence[tuple[Node, Node]]:
        """The keys and values of a mapping. A key may stand only once."""
        if not isinstance(self.value, tuple):
            if self.is_empty:
                return ()
            raise self._expected("a mapping", what)
        seen: dict[str, Node] = {}
        for key, _ in self.value:
            if (first := seen.setdefault(key.name(f"a key in {what}"), key)) is not key:
                raise key.error(f"{key.value!r} stands twice in {what}; the first is on line {first.line}")
        return self.value

    def fields(self, what: str, allowed: Collection[str], required: Collection[str] = ()) -> dict[str, Node]:
        fields, problems = {}, Collector()
        for key, value in self.entries(what):
            with problems.guard():
                name = key.text(what)
                if name not in allowed:
                    tip = "; a colon needs a space after it" if ":" in name else suggestion(name, allowed)
                    raise key.error(f"unknown key {name!r} in {what}{tip}")
                fields[name] = value
        problems.finish()
        for name in required:
            if name not in fields:
                raise self.error(f"{what} needs {name!r}")
        return fields

    def get(self, key: str) -> Node | None:
        """The value under a key, if this is a mapping that has it."""
        if not isinstance(self.value, tuple):
            return None
        return next((value for own, value in self.value if own.value == key), None)

    def integer(self, what: str, least: int = 0) -> int:
        number = parse_number(self.value.strip(), self.location) if isinstance(self.value, str) else None
        if number is None or number[0] < least:
            raise self._expected(f"a whole number of at least {least}", what)
        return number[0]

    def flag(self, what: str) -> bool:
        if not isinstance(self.value, str) or self.value.lower() not in FLAGS:
            raise self._expected("true or false", what)
        return FLAGS[self.value.lower()]

    def choice(self, what: str, choices: Collection[str]) -> str:
        word = self.text(what).strip().lower()
        if word not in choices:
            raise self.error(f"unknown {what} {self.value!r}{suggestion(word, choices)}")
        return word
