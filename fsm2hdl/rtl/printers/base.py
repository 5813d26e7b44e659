"""What the printers share: indented lines, and when an operand needs parentheses."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from typing import ClassVar, TypeGuard

from ...model.expr import (
    And,
    Binary,
    Compare,
    Concat,
    Const,
    Element,
    Expr,
    Junction,
    Mux,
    Or,
    Parity,
    Ref,
    Slice,
)
from ..names import Names, comment
from ..tree import Assign, Case, If, Logic, Module, Signal, Statement

LINE_WIDTH = 100
# Stands for a space at which a line must not be broken.
NO_BREAK = "\0"
# A header says that the file is generated, and names the module's source from this line on.
SOURCE_LINE = 2
ATOMS = (Const, Ref, Slice, Element, Concat)
# How tightly the operators of integer arithmetic bind. All the languages agree.
BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "%": 2}
INTEGERS_HEADING = "Counts and widths"
SYMBOLS = {And: "and", Or: "or", Parity: "^"}


class Printer:
    language: str
    comment_mark: str
    # The form of `test ? then : otherwise` on integers, and the operators that are not spelled as in Verilog.
    integer_choice: str
    integer_operators: ClassVar[dict[str, str]] = {}
    step = "  "
    is_inner = False

    def __init__(self, module: Module) -> None:
        self.module = module
        self.names = Names(module, self.language)
        self.signals = {signal.name: signal for signal in module.signals}
        # The greatest value of each parameter and integer, and the width that each mask stands for.
        self.integers = {parameter.name: parameter.most for parameter, wire in module.generics if wire}
        self.integers |= {integer.name: integer.most for integer in module.integers}
        self.masks = {count.mask.name: count.name for count in module.bit_counts}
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

    def wrapped(self, text: str, note: str = "") -> None:
        """A line of code, broken at spaces if it is long."""
        room = max(40, LINE_WIDTH - len(self._indent))
        start, hang = 0, ""
        while len(text) - start > room and (cut := _break_point(text, start, room)) > start:
            piece = text[start:cut].rstrip(" ")
            if "\\" in text[start:cut].split(" ")[-1]:  # An escaped name ends at a space.
                piece += " "
            self.line(hang + piece)
            start, hang = cut + 1, "    "
        self.line(hang + text[start:], note)

    def declared_signals(self) -> Iterator[Signal]:
        """The module's signals, with a heading written before each section."""
        for section, signals in groupby(self.module.signals, key=lambda signal: signal.section):
            if section:
                self.line()
                self.line(self.remark(section.value))
            yield from signals

    def heading(self, item: Logic) -> None:
        """Sets a group of assignments apart from what comes before."""
        if isinstance(item, Assign) and item.heading:
            self.line()

    def bits_of(self, expr: Expr) -> str:
        """The constant that gives a signal's width, if that follows the parameters."""
        signal = self.signals.get(expr.name) if isinstance(expr, Ref) else None
        return signal.bits if signal else ""

    def arithmetic(self, expr: Expr, binding: int = 0) -> str:
        """The value of an `Integer`. It gets parentheses unless it binds more tightly than `binding`."""
        match expr:
            case Const(value):
                return str(value) if value >= 0 else f"({value})"
            case Ref(name):
                return self.integer_name(name)
            case Binary(op, left, right):
                own = BINDING[op]
                sides = self.arithmetic(left, own - 1), self.arithmetic(right, own)
                text = f" {self.integer_operators.get(op, op)} ".join(sides)
                return text if own > binding else f"({text})"
            case Mux(Compare(op, left, right), then, otherwise):
                test = f" {self.integer_operators.get(op, op)} ".join(map(self.arithmetic, (left, right)))
                return self.integer_choice.format(test, self.arithmetic(then), self.arithmetic(otherwise))
        raise TypeError(f"{expr} is not integer arithmetic")

    def integer_name(self, name: str) -> str:
        return self.names[name]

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


def is_table(item: Case) -> bool:
    """Whether each arm is one row of a constant table, which reads best on one line."""
    arms = [*(body for _, body in item.items), item.default]
    is_numbered = all(is_plain_number(label) for label, _ in item.items)
    return is_numbered and all(len(body) == 1 and isinstance(body[0], Assign) for body in arms)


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
