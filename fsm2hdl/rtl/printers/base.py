"""What the printers share: indented lines, and when an operand needs parentheses."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeGuard

from ...model.expr import And, Binary, Compare, Concat, Const, Expr, Junction, Or, Parity, Ref, Slice
from ..names import Names, comment
from ..tree import Assign, Case, If, Module, Statement

LINE_WIDTH = 100
# Stands for a space at which a line must not be broken.
NO_BREAK = "\0"
# A header says that the file is generated, and names the module's source from this line on.
SOURCE_LINE = 2
ATOMS = (Const, Ref, Slice, Concat)
SYMBOLS = {And: "and", Or: "or", Parity: "^"}


class Printer:
    language: str
    comment_mark: str
    step = "  "
    is_inner = False

    def __init__(self, module: Module) -> None:
        self.module = module
        self.names = Names(module, self.language)
        self._lines: list[str] = []
        self._indent = ""

    def text(self) -> str:
        self.remarks(self.module.header)
        self.write()
        return "\n".join([*self._lines, ""])

    def remarks(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.line(self.remark(line))

    def write(self) -> None:
        """The whole file below its header."""
        raise NotImplementedError

    def unit(self) -> None:
        """This module alone."""
        raise NotImplementedError

    def inner_units(self) -> None:
        for module in self.module.descendants:
            printer = type(self)(module)
            printer._lines, printer.is_inner = self._lines, True
            printer.line()
            printer.remarks(module.header[SOURCE_LINE:])
            printer.unit()

    def remark(self, text: str) -> str:
        return f"{self.comment_mark} {comment(text)}".rstrip()

    def line(self, text: str = "", note: str = "") -> None:
        text = text.replace(NO_BREAK, " ")
        if note:
            self._lines.append(f"{self._indent}{text}  {self.remark(note)}")
        elif text:
            self._lines.append(self._indent + text)
        elif self._lines and self._lines[-1]:
            self._lines.append("")

    def wrapped(self, text: str) -> None:
        """A line of code, broken at spaces if it is long."""
        room = max(40, LINE_WIDTH - len(self._indent))
        start, hang = 0, ""
        while len(text) - start > room and (cut := _break_point(text, start, room)) > start:
            piece = text[start:cut].rstrip(" ")
            if "\\" in text[start:cut].split(" ")[-1]:  # An escaped name ends at a space.
                piece += " "
            self.line(hang + piece)
            start, hang = cut + 1, "    "
        self.line(hang + text[start:])

    @contextmanager
    def indented(self, opening: str = "", closing: str = "", note: str = "") -> Iterator[None]:
        if note:
            self.line(opening, note)
        elif opening:
            self.wrapped(opening)
        self._indent += self.step
        yield
        self._indent = self._indent.removesuffix(self.step)
        if closing:
            if not self._lines[-1]:
                self._lines.pop()
            self.line(closing)

    def listed(self, items: Sequence[str], separator: str, notes: Iterable[str] = ()) -> None:
        for (index, item), note in zip(enumerate(items, 1), [*notes] or [""] * len(items)):
            self.line(item + separator if index < len(items) else item, note)

    def body(self, statements: Iterable[Statement]) -> None:
        for item in statements:
            if isinstance(item, Assign):
                self.assign(item)
            elif isinstance(item, If):
                self.branch(item)
            else:
                self.case(item)

    def assign(self, item: Assign) -> None:
        raise NotImplementedError

    def branch(self, item: If) -> None:
        raise NotImplementedError

    def case(self, item: Case) -> None:
        raise NotImplementedError

    def default_note(self, item: Case) -> str:
        label = item.default_for
        return f"state {self.names.get(label.name, label.name)}" if label else ""


def _break_point(text: str, start: int, room: int) -> int:
    for marks in ((" || ", " or ", " | "), (" && ", " and ", " & "), (" ",)):
        cut = max(text.rfind(mark, start + room // 3, start + room) for mark in marks)
        if cut > 0:
            return cut
    return text.find(" ", start + room)


def grouped(text: str, expr: Expr, is_bare: bool = False) -> str:
    return text if is_bare or isinstance(expr, ATOMS) else f"({text})"


def symbol_of(expr: Binary | Compare | Junction) -> str:
    """The operator between the operands, as a design file spells it."""
    return expr.op if isinstance(expr, Binary | Compare) else SYMBOLS[type(expr)]


def is_plain_number(expr: Expr) -> TypeGuard[Const]:
    return isinstance(expr, Const) and not expr.name


def character(expr: Const) -> str | None:
    """The character that the user wrote, if it is harmless in a string of any language."""
    is_written = expr.style == "c" and expr.width == 8 and expr.value < 127
    return (
        chr(expr.value) if is_written and re.fullmatch(r"[\w!$&*+,./:;<=>?@^|~-]", chr(expr.value)) else None
    )
