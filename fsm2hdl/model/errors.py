"""The exceptions that fsm2hdl raises, and the source positions that they carry."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

MOST_PROBLEMS = 20
QUOTE_WIDTH = 100
# The lines of a file of up to so many characters are kept.
LARGEST_SPLIT = 1 << 20


class Source:
    """The decoded text of a design file."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self._lines: list[str] = []

    def at(self, line: int = 1, column: int = 1) -> Location:
        return Location(self, line, column)

    def line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def line(self, number: int) -> str:
        if len(self.text) > LARGEST_SPLIT:
            lines = self.text.split("\n", number)
        else:
            lines = self._lines = self._lines or self.text.split("\n")
        return lines[number - 1] if number <= len(lines) else ""


class Location(NamedTuple):
    """A position in a file; lines and columns count from 1."""

    source: Source
    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def shifted(self, columns: int) -> Location:
        return self._replace(column=self.column + columns)

    def quote(self) -> str:
        """The line, with a caret under the column."""
        start = max(0, self.column - QUOTE_WIDTH + 20)
        text = self.source.line(self.line)[start : start + QUOTE_WIDTH]
        if not text.strip():
            return ""
        text = "".join(char if char.isprintable() else " " for char in text)
        return f"\n{self.line:5} | {text}\n      | {' ' * (self.column - 1 - start)}^"


class Problem(NamedTuple):
    """One error or warning."""

    message: str
    location: Location | None = None

    def render(self, severity: str) -> str:
        if self.location is None:
            return f"{severity}: {self.message}"
        return f"{self.location}: {severity}: {self.message}{self.location.quote()}"

    def to_json(self) -> dict[str, object]:
        at = self.location
        return {
            "message": self.message,
            "file": at and at.source.name,
            "line": at and at.line,
            "column": at and at.column,
        }


class Error(Exception):
    """The base of every exception that fsm2hdl raises on purpose."""

    exit_status = 2

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message)
        self.problems = [Problem(message, location)]

    def __str__(self) -> str:
        return "\n".join(problem.render("error") for problem in self.problems)


class DesignError(Error):
    """The design, or what was asked of it, is not valid."""


class LimitError(DesignError):
    """The work would pass one of the documented limits."""


class NotATable(DesignError):
    """A spreadsheet has no header, so it probably holds some other data."""


class VerificationError(Error):
    """A result failed its check and was not used."""

    exit_status = 1


class ToolError(Error):
    """An outside program is missing or failed."""

    exit_status = 3


class Collector:
    """Gathers independent mistakes so that one run reports several."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []

    @contextmanager
    def guard(self) -> Iterator[None]:
        try:
            yield
        except LimitError:
            raise
        except DesignError as error:
            self._problems += [p for p in error.problems if p not in self._problems]
            if len(self._problems) >= MOST_PROBLEMS:
                self.finish()

    def finish(self) -> None:
        if self._problems:
            error = DesignError(*self._problems[0])
            error.problems = self._problems[:MOST_PROBLEMS]
            raise error from None


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The tail of a message about an unknown name: the near name, else a short list of the valid ones."""
    names = list(islice(choices, 2000))
    near = [name for name in names if name.lower() == word.lower()] or get_close_matches(word[:80], names, 1)
    if near:
        return f"; did you mean {near[0]!r}?"
    return f"; expected one of: {', '.join(names)}" if 0 < len(names) <= 16 else ""
