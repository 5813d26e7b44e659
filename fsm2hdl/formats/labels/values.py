"""A port, from all the values that a file gives it. One value seldom says what it is, but the column does."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ...model import limits
from ...model.bits import mask
from ...model.errors import Problem
from ...model.ports import Port, parse_cube
from ..nodes import Node, parse_number
from ..yaml.ports import symbolic_port
from .words import DASHES, is_dash

BITS = {"0": 0, "1": 1, "false": 0, "true": 1, "off": 0, "on": 1}
CUBE = re.compile(f"(?:0b)?([01xX?{re.escape(DASHES)}]+)")
# Words that sound like a 1. As symbols, they are numbered in the order in which they first stand.
ASSERTED = ("yes", "high", "y", "t", "h", "active", "enabled")
LEVEL_LETTERS = ("H", "L", "T", "F", "Y", "N")
NOTHING = "nothing"
ANY = (0, 0)


class Column(NamedTuple):
    """`meanings` has each text as (value, mask of the specified bits)."""

    port: Port
    meanings: Mapping[str, tuple[int, int]]
    notes: tuple[Problem, ...] = ()


def read_column(
    heading: Node, values: Iterable[Node], *, is_input: bool, is_alphabet: bool, is_drawing: bool
) -> Column:
    """In an alphabet, such as a drawing's labels, digits and signs may be letters among others."""
    name, first = heading.text(""), dict[str, Node]()
    for node in values:
        first.setdefault(node.text(""), node)
    given = {text: node for text, node in first.items() if text and not is_dash(text)}
    column = _as_bits(heading, given, is_alphabet) or _as_numbers(
        heading, given, is_input, is_alphabet, is_drawing
    )
    if column:
        return column._replace(meanings=dict.fromkeys(first, ANY) | dict(column.meanings))
    if is_alphabet:  # A dash is then a letter too, and so is an output that is left empty.
        given = {text: node for text, node in first.items() if text or not is_input}
    for text, node in given.items():
        _check_symbol(name, text, node, is_input=is_input, is_alphabet=is_alphabet)
    limits.LETTERS.check(len(given), heading.location)
    symbols = [text or (NOTHING if NOTHING not in given else f"({NOTHING})") for text in given]
    port = symbolic_port(name, symbols, heading.location)
    codes = {text: (code, mask(port.width)) for text, (_, code) in zip(given, port.symbols)}
    notes = list(_symbol_notes(name, given))
    if "" in first and not (is_input or is_alphabet):
        message = (
            f"an empty cell leaves {name!r} unspecified, so it may be {symbols[0]!r} there; "
            f"for no output, write a name such as {NOTHING}"
        )
        notes.append(Problem(message, first[""].location))
    return Column(port, dict.fromkeys(first, ANY) | codes, tuple(notes))


def _open_bits(is_alphabet: bool) -> tuple[str, ...]:
    return ("X",) if is_alphabet else ("X", "x", "?")


def _as_bits(heading: Node, given: Mapping[str, Node], is_alphabet: bool) -> Column | None:
    """True and false, or equally long strings of 0, 1 and don't-cares."""
    port = Port(heading.text(""), 1, location=heading.location)
    definite = {text: text.lower() for text in given if text not in _open_bits(is_alphabet)}
    is_flags = all(word in BITS for word in definite.values()) and (definite or not given)
    if is_flags and (set(given) - {"0", "1"} or not given):
        return Column(port, {text: (BITS[word], 1) for text, word in definite.items()})
    cubes = {text: re.sub("[^01]", "-", match[1]) for text in definite if (match := CUBE.fullmatch(text))}
    sizes = {len(cube) for cube in cubes.values()}
    if len(cubes) < len(definite) or not any(cube.strip("-") for cube in cubes.values()):
        return None
    if len(sizes) > 1:
        if odd := next((text for text, cube in cubes.items() if "-" in cube and cube.strip("-")), None):
            raise given[odd].error(
                f"{odd!r} is a pattern of bits, but the values of {port.name!r} differ in length"
            )
        return None
    if sizes == {1} or all(text.startswith("0b") and "-" not in cube for text, cube in cubes.items()):
        return None
    limits.PORT_BITS.check(width := sizes.pop(), heading.location)
    notes: tuple[Problem, ...] = ()
    if is_alphabet and all(cube[0] == "1" and "-" not in cube for cube in cubes.values()):
        text = next(iter(cubes))
        notes = (
            Problem(
                f"{text!r} is read as binary; for a decimal number, write {int(text[:99]):#x}",
                given[text].location,
            ),
        )
    return Column(port._replace(width=width), {text: parse_cube(cube) for text, cube in cubes.items()}, notes)


def _as_numbers(
    heading: Node, given: Mapping[str, Node], is_input: bool, is_alphabet: bool, is_drawing: bool
) -> Column | None:
    name, notes = heading.text(""), list[Problem]()
    codes = {text: number[0] for text, node in given.items() if (number := parse_number(text, node.location))}
    words = [text for text in given if text not in codes and not (codes and text in _open_bits(is_alphabet))]
    for word in words:
        if re.fullmatch(r"\d+([.,]\d+|([.,]\d+)?E[+-]\d+)", word) and not is_drawing:
            raise given[word].error(
                f"{word!r} under {name!r} is not a plain number; format the column as text"
            )
    if words and codes and not is_alphabet:
        raise given[words[0]].error(
            f"{words[0]!r} stands among numbers under {name!r}; write - for an unspecified value, "
            "or give every value a name"
        )
    if words or not codes:
        return None
    if all(re.fullmatch("[01]+", text) for text in codes) and len(set(map(len, codes))) > 1:
        longest = max(codes, key=len)
        message = (
            f"{longest!r} under {name!r} could be decimal, or binary that has lost leading zeros; "
            f"give all values the same length, or write 0b{longest} or {int(longest[:100]):#x}"
        )
        if not is_drawing:  # No spreadsheet has touched the numbers of a drawing.
            raise given[longest].error(message)
        notes.append(Problem(f"{message}. It is read as decimal", given[longest].location))
    port = Port(name, max(1, *codes.values()).bit_length(), location=heading.location)
    limits.PORT_BITS.check(port.width, heading.location)
    if is_input or is_alphabet:
        limits.TABLE_COLUMNS.check(len(codes), heading.location)
        spellings = {code: text for text, code in reversed(codes.items())}
        if port.width == 1:  # A bit has both values, even if only one is written out.
            spellings = {0: "0", 1: "1"} | spellings
        port = port._replace(symbols=tuple((spellings[code], code) for code in sorted(spellings)))
    return Column(port, {text: (code, mask(port.width)) for text, code in codes.items()}, tuple(notes))


def _check_symbol(name: str, text: str, node: Node, *, is_input: bool, is_alphabet: bool) -> None:
    """Text is a symbol only if it looks like a name, or is one character.

    A drawing's outputs may be any text.
    """
    is_name = re.fullmatch(r"[?!@#$<(\[\"']?\w[^=<>]*>?", text) and not re.fullmatch(
        r"[01]+[-xX][-01xX]*", text
    )
    if len(text) > 1 and not is_name and (is_input or not is_alphabet):
        example = "start, 1, 0-1, go=1 or a and not b" if is_input else "busy, 1 or 0-1"
        raise node.error(
            f"cannot tell what {text!r} means under {name!r}; write a name or a value, such as {example}"
        )


def _symbol_notes(name: str, given: Mapping[str, Node]) -> Iterable[Problem]:
    texts, folded = list(given), dict[str, str]()
    if len(texts) == 2 and texts[0].lower() in ASSERTED:
        yield Problem(
            f"{texts[0]!r} is a symbol of {name!r}, and has the code 0 since it comes first; "
            "write 1 and 0 for levels",
            given[texts[0]].location,
        )
    others = [text for text in texts if text != "X"]
    if "X" in given and others and all(len(text) > 1 or text in LEVEL_LETTERS for text in others):
        yield Problem(
            f"'X' is a symbol of {name!r}, since the other values are names; for levels write 1 and 0, "
            "and for any value write -",
            given["X"].location,
        )
    for text, node in given.items():
        if len(text) > 1 and (twin := folded.setdefault(text.lower(), text)) != text:
            yield Problem(f"symbols {twin!r} and {text!r} of {name!r} differ only in case", node.location)
        if is_dash(text):
            yield Problem(
                f"{text!r} is read as a symbol of {name!r}, since the other values are names", node.location
            )
