"""Ports, their symbols, and the clock, reset and enable pins."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import Enum
from itertools import product
from math import prod
from typing import NamedTuple

from .bits import mask
from .builders import all_of, any_of, binary, equals, negation
from .errors import Location
from .expr import FALSE, TRUE, Const, Expr, Ref, Signed

Ranges = tuple[tuple[int, int], ...]
# What synthesis tools are told about a register, as names with values: `("ASYNC_REG", "TRUE")`.
Attributes = tuple[tuple[str, str], ...]


class OnReset(Enum):
    LOAD = "takes its initial value"
    HOLD = "keeps its value"
    IGNORE = "is assigned as in any other cycle"


class Port(NamedTuple):
    """An input, an output or a register. `symbols` pairs each name with its code, in the order of the file.

    Values are always the plain bits; `signed` says how expressions and people read them.
    """

    name: str
    width: int
    symbols: tuple[tuple[str, int], ...] = ()
    default: Expr = FALSE
    registered: bool = False
    hold: bool = False
    location: Location | None = None
    signed: bool = False
    initial: int | None = None
    on_reset: OnReset = OnReset.LOAD
    # A reset value that follows parameters; `initial` then has it at their defaults.
    reset_to: Expr | None = None
    # The value before any reset, where the file states one beside the reset value.
    power_on: int | None = None
    attributes: Attributes = ()
    # The shape of one word, in an array. Everything above then describes all its words side by side.
    word: Port | None = None
    # For an input from outside the clock, the registers of its synchronizer in order.
    synchronizer: tuple[str, ...] = ()

    @property
    def depth(self) -> int:
        return self.width // self.word.width if self.word else 0

    def words_of(self, value: int) -> list[int]:
        """A value of a whole array, word by word."""
        width = self.width // self.depth
        return [value >> index * width & mask(width) for index in range(self.depth)]

    @property
    def number(self) -> Expr:
        """The port's value as an expression reads it."""
        return Signed(self.signal) if self.signed else self.signal

    @property
    def signal(self) -> Ref:
        return Ref(self.name, self.width)

    @property
    def size(self) -> int:
        """How many values are specified."""
        return len(self.symbols) or 1 << self.width

    @property
    def codes(self) -> Sequence[int]:
        return [code for _, code in self.symbols] or range(1 << self.width)

    @property
    def ranges(self) -> Ranges:
        return merge_ranges((c, c) for c in self.codes) if self.symbols else ((0, mask(self.width)),)

    @property
    def is_bytes(self) -> bool:
        return self.width == 8 and not self.symbols

    @property
    def reset_value(self) -> int:
        return self.idle_value if self.initial is None else self.initial

    @property
    def starts_unknown(self) -> bool:
        """Whether neither power-on nor reset gives the register a value."""
        return self.on_reset is not OnReset.LOAD and self.initial is None

    @property
    def idle_value(self) -> int:
        return self.default.value if isinstance(self.default, Const) else 0

    def code_of(self, symbol: str) -> int | None:
        return next((code for name, code in self.symbols if name == symbol), None)

    def label(self, code: int) -> str:
        """The symbol for `code`, unless the number already says it all."""
        return next((name for name, value in self.symbols if value == code and name != str(code)), "")

    def constant(self, value: int, care: int = -1) -> Const:
        if ~care & mask(self.width):
            return Const(value & care, care=care & mask(self.width))
        return Const(value, name=self.label(value))

    def show(self, value: int, care: int = -1) -> str:
        """A value as a design file spells it."""
        if not care & mask(self.width):
            return "-"
        if ~care & mask(self.width):
            return "0b" + cube_text(value, care, self.width)
        if self.signed and value >> self.width - 1:
            return str(value - (1 << self.width))
        return self.label(value) or (hex(value) if value > 9999 and not self.symbols else str(value))

    def within(self, ranges: Ranges) -> Expr:
        """The condition that this port's value lies in `ranges`."""
        terms = []
        for low, high in ranges:
            if low == high or self.label(low):
                terms += [equals(self.signal, code, self.label(code)) for code in range(low, high + 1)]
            else:
                above = binary(">=", self.signal, Const(low)) if low else TRUE
                below = binary("<=", self.signal, Const(high)) if high < mask(self.width) else TRUE
                terms.append(all_of([above, below]))
        return any_of(terms)

    def among(self, ranges: Ranges) -> Expr:
        """Like `within`, but the shorter of it and its complement; unspecified codes may go either way."""
        rest = subtract_ranges(self.ranges, ranges)

        def cost(spans: Ranges) -> int:
            return sum(high - low + 1 if self.label(low) else min(2, high - low + 1) for low, high in spans)

        return negation(self.within(rest)) if cost(rest) < cost(ranges) else self.within(ranges)


class Reset(NamedTuple):
    name: str = "rst"
    active_low: bool = False
    asynchronous: bool = False
    power_on: bool = False


class Clocking(NamedTuple):
    clock: str = "clk"
    reset: Reset | None = Reset()
    enable: str | None = None

    @property
    def powers_on(self) -> bool:
        """Whether the flip-flops have their reset values from the start."""
        return self.reset is None or self.reset.power_on

    @property
    def names(self) -> list[str]:
        return [name for name in (self.clock, self.reset and self.reset.name, self.enable) if name]


def widths(ports: Iterable[Port]) -> list[int]:
    return [port.width for port in ports]


def value_count(ports: Iterable[Port]) -> int:
    return prod(port.size for port in ports)


def all_values(ports: Iterable[Port]) -> list[tuple[int, ...]]:
    """Every specified combination in table order. Check `value_count` first."""
    return list(product(*(port.codes for port in ports)))


def has_values(ports: Iterable[Port], values: Iterable[int]) -> Expr:
    return all_of(equals(port.signal, value, port.label(value)) for port, value in zip(ports, values))


def cube_text(value: int, care: int, width: int) -> str:
    return "".join(str(value >> bit & 1) if care >> bit & 1 else "-" for bit in reversed(range(width)))


def parse_cube(text: str) -> tuple[int, int]:
    """The value and the mask of specified bits in a string of `0`, `1` and `-`."""
    return int("0" + text.replace("-", "0"), 2), int("0" + text.replace("0", "1").replace("-", "0"), 2)


def merge_ranges(ranges: Iterable[tuple[int, int]]) -> Ranges:
    merged: list[tuple[int, int]] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1] + 1:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return tuple(merged)


def subtract_ranges(whole: Ranges, removed: Ranges) -> Ranges:
    kept = []
    for low, high in whole:
        for start, end in removed:
            if start <= high and end >= low:
                if start > low:
                    kept.append((low, start - 1))
                low = end + 1
        if low <= high:
            kept.append((low, high))
    return tuple(kept)
