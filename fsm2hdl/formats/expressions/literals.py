"""Symbols, numbers and patterns as values of a port."""

from __future__ import annotations

import re
from dataclasses import replace

from ...model.bits import mask
from ...model.errors import DesignError, Location, counted, suggestion
from ...model.evaluate import bounds
from ...model.expr import (
    Const,
)
from ...model.ports import Port, parse_cube
from ..nodes import Node, parse_number


def bit_count(width: int) -> str:
    return counted(width, "bit")


def literal(port: Port, text: str, location: Location | None) -> Const | None:
    """A symbol, a number, `-` or a pattern such as `0b1-0`, as a value of `port`; otherwise None."""
    if (code := port.code_of(text)) is not None:
        return port.constant(code)
    if text == "-" or re.fullmatch("0b[01]*-[01-]*", text):
        value, care = parse_cube(text[2:])
        if text != "-" and len(text) - 2 != port.width:
            raise DesignError(
                f"{text} must have one digit for each of the {bit_count(port.width)} of {port.name!r}",
                location,
            )
        # A flip-flop always holds something, so a registered output takes its default instead.
        return (
            port.constant(value | port.idle_value & ~care) if port.registered else port.constant(value, care)
        )
    if port.signed and (below := parse_number(text.removeprefix("-"), location)) and text[0] == "-":
        return fitted(port, -below[0], location, text)
    if (number := parse_number(text, location)) is None:
        return None
    if re.fullmatch("0[01]+", text) and len(text) == port.width and number[0] > 1:
        raise DesignError(f"{text} could be binary or decimal; write 0b{text} or {number[0]}", location)
    is_pattern = port.signed and style_of(text) != "d"  # 0xff is all ones, whatever the sign.
    return replace(
        fitted(port._replace(signed=False) if is_pattern else port, number[0], location, text),
        style=style_of(text),
    )


def style_of(number: str) -> str:
    radix = re.match(r"0([xb])|\d*'([hb])", number.lower())
    return (radix[1] or radix[2]).replace("x", "h") if radix else "d"


def fitted(port: Port, value: int, location: Location | None, text: str = "") -> Const:
    if port.symbols and (value not in port.codes or port.label(value)):
        symbols = suggestion("", (name for name, _ in port.symbols))
        raise DesignError(f"{text or value} is not a symbol of {port.name!r}{symbols}", location)
    least, most = bounds(port.number)
    if not least <= value <= most:
        tip = (
            f"; for binary write 0b{text}"
            if re.fullmatch(f"[01]{{2,{max(2, port.width)}}}", text) and port.width > 1
            else ""
        )
        raise DesignError(
            f"{text or value} does not fit in the {bit_count(port.width)} of {port.name!r}{tip}", location
        )
    return port.constant(value & mask(port.width))


def value_of(port: Port, node: Node) -> Const:
    """A literal value of `port`, which must be one."""
    text = node.text(f"a value of {port.name!r}")
    value = literal(port, text, node.location) or literal(port, text.strip(), node.location)
    if value is None:
        kind, names = ("symbol", [name for name, _ in port.symbols]) if port.symbols else ("value", [])
        raise node.error(f"{text!r} is not a {kind} of {port.name!r}{suggestion(text, names)}")
    return value


def code_of(port: Port, node: Node) -> int:
    number = parse_number(node.text(f"a value of {port.name!r}"), node.location)
    if number and port.size <= 10 and not port.signed and not port.symbols and number[0] not in port.codes:
        raise node.error(f"{node.value} is not a symbol of {port.name!r}, which takes 0 to {port.size - 1}")
    value = value_of(port, node)
    if value.care != -1:
        raise node.error(f"{port.name!r} needs a definite value here, not {node.value!r}")
    return value.value
