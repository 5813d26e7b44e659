"""The header of a table: which rows it takes, and what each column holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from ..labels.words import NAME, named_values
from ..nodes import Node

Row = list[Node]


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


PRESENT_WORDS = (
    r"(?:(?:present|current|from|source|old|previous)[ _-]?)?states?|present|current|from|source|p\.?s\.?|cs"
    r"|δ|delta|[qs]\s*\(\s*[tn]\s*\)"
)
NEXT_WORDS = (
    r"(?:next|new|to|target)[ _-]?states?|next|to|n\.?s\.?|target|destination|[qs]\s*\(\s*[tn]\s*\+\s*1\s*\)"
)
OUTPUT_WORDS, INPUT_WORDS = r"(?:output|out|o/p)s?", r"(?:input|in|i/p)s?"
# A corner that names both the rows and the columns, as in "state / Σ" or "Q \ input".
CORNER = rf"(?:{PRESENT_WORDS}|[qs])\s*[/\\]\s*(?:Σ|∑|sigma|{INPUT_WORDS}|symbols?|alphabet|events?|[ix])"
# As in "Present state (PS)".
ASIDE = r"(?:\s*\([^=()]*\))?:?"
STATE = _words(rf"(?:{PRESENT_WORDS}){ASIDE}|{CORNER}|(?:Σ|∑|{INPUT_WORDS})\s*[/\\]\s*(?:{PRESENT_WORDS}|q)")
NEXT = _words(rf"(?:{NEXT_WORDS}){ASIDE}")
OUTPUT = _words(
    rf"{OUTPUT_WORDS}(?:(?:[ :]+|\s*\(\s*)(?P<name>{NAME})\s*\)?)?|(?P<before>{NAME})\s*\(out(?:put)?\)"
)
INPUT = _words(
    rf"{INPUT_WORDS}(?:(?:[ :]+|\s*\(\s*)(?P<name>{NAME})\s*\)?)?|(?P<before>{NAME})\s*\(in(?:put)?\)"
)
# A heading over columns of cells that hold both, such as "Next state / output" or "NS, z".
BOTH = _words(rf"(?:{NEXT_WORDS})\s*(?:[,/]|and)\s*(?:{NAME}|o/p)")
# A value of the input, as in "input 0" or "x = 1".
VALUE = _words(rf"{INPUT_WORDS}[ :]+(?P<digits>\d+)|{NAME}\s*=\s*\w+")
# Any symbol may follow a preposition, as in "after input a".
AFTER_INPUT = _words(rf"(?:after|on|for|with)\s+{INPUT_WORDS}\s+(?P<symbol>\S+)")
ACCEPTING = _words(r"(?:accept(?:ing|s)?|final)\??")
REMARKS = _words(r"(?:remark|comment|note|description)s?")
COUNTING = _words(r"#|no\.?|nr\.?|n°|num(?:ber)?|row|line|id|index|")


class Holds(Enum):
    STATE, NEXT, CELL, OUTPUT, INPUT, ACCEPT, OTHER = range(7)


class Heading(NamedTuple):
    """`name` is a port's, if the heading gives one. `when` has the inputs that a column of a grid is for."""

    column: int
    node: Node
    holds: Holds
    name: str = ""
    when: Node | None = None


def is_header(row: Row) -> bool:
    texts = {node.text("") for node in row} - {""}
    return len(texts) > 1 and any(STATE.fullmatch(text) for text in texts)


def port_name(match: re.Match[str]) -> str:
    return match["name"] or match["before"] or ""


def cell(row: Row, column: int) -> str:
    return row[column].text("") if column < len(row) else ""


def is_group(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in (NEXT, OUTPUT, INPUT, BOTH))


def without_input_word(text: str) -> str:
    if phrase := AFTER_INPUT.fullmatch(text):
        return phrase["symbol"]
    value = VALUE.fullmatch(text)
    return value["digits"] if value and value["digits"] else text


def _heads_next_states(row: Row) -> bool:
    return any(NEXT.fullmatch(node.text("")) or BOTH.fullmatch(node.text("")) for node in row)


def split_header(rows: Sequence[Row]) -> tuple[list[Heading], Sequence[Row]]:
    """The headings, and the rows under them. A title above them is passed over."""
    start = next(number for number, row in enumerate(rows) if is_header(row))
    header, body = rows[start], rows[start + 1 :]
    state = next(column for column, node in enumerate(header) if STATE.fullmatch(node.text("")))
    upper: Row = []
    if (
        body
        and cell(body[0], state) in ("", cell(header, state))
        and [n.value for n in body[0]] != [n.value for n in header]
    ):
        upper, header, body = header, body[0], body[1:]
    elif (
        start
        and not cell(rows[start - 1], state)
        and any(is_group(node.text("")) for node in rows[start - 1])
    ):
        upper = rows[start - 1]
    headings, group = [], ""
    for column in range(max(len(header), len(upper))):
        text = cell(header, column)
        # A heading that is merged over several columns stands in the first.
        group = cell(upper, column) or (group if text else "")
        node = header[column] if text or column >= len(upper) else upper[column]
        if (value := without_input_word(text)) != text:
            node = node.like(value)
        if column == state:
            headings.append(Heading(column, node, Holds.STATE))
        elif REMARKS.fullmatch(cell(upper, column)):
            headings.append(Heading(column, upper[column], Holds.OTHER))
        elif "=" in text and not group and _heads_next_states(upper):
            raise node.error(
                f"{text!r} has no heading above it; one that spans several columns stands in the first"
            )
        elif text and group and text != group:
            headings.append(_under(column, node, group))
        else:
            headings.append(_alone(column, node))
    return headings, body


def _alone(column: int, node: Node) -> Heading:
    text = node.text("")
    if NEXT.fullmatch(text) and not re.search(rf"(?i)\((?:{INPUT_WORDS}\s+)?\d+\)", text):
        return Heading(column, node, Holds.NEXT)
    if ACCEPTING.fullmatch(text):
        return Heading(column, node, Holds.ACCEPT, text)
    for holds, pattern in ((Holds.OUTPUT, OUTPUT), (Holds.INPUT, INPUT)):
        if match := pattern.fullmatch(text):
            return Heading(column, node, holds, port_name(match))
    # As in "Next state (x=1)", "Output when x=0" and "z, x=0".
    parts = re.fullmatch(
        rf"(.*?)[\s(\[,:]+(?:(?:if|when|for|on)\s+)?({NAME}\s*=[^)\]]*)[)\]]?", text, re.IGNORECASE
    )
    if parts and "=" not in parts[1] and named_values(node.like(parts[2])):
        return _under(column, node.like(parts[2]), parts[1], is_port_name=False)
    # As in "Next state for input 0" and "Output (1)".
    parts = re.fullmatch(
        rf"(?i)(.*?)[\s(\[,:]+(?:(?:if|when|for|on)\s+)?(?:{INPUT_WORDS}\s+|(?<=\())(\d+)[)\]]?", text
    )
    if parts and is_group(parts[1]):
        return _under(column, node.like(parts[2]), parts[1])
    return Heading(column, node, Holds.OTHER)


def _under(column: int, node: Node, group: str, *, is_port_name: bool = True) -> Heading:
    """A column with a heading of its own, under one that it shares with its neighbours."""
    text = node.text("")
    is_name = bool(re.fullmatch(NAME, text))
    if STATE.fullmatch(group):
        raise node.error("the state takes several columns here; give each state one name, such as 01")
    if NEXT.fullmatch(group) or BOTH.fullmatch(group):
        return Heading(column, node, Holds.CELL, when=node)
    if match := OUTPUT.fullmatch(group):
        # Whether a name is a port's or a symbol's depends on the other columns.
        return Heading(column, node, Holds.OUTPUT, port_name(match), node)
    if match := INPUT.fullmatch(group):
        if port_name(match) and "=" not in text:
            return Heading(column, node, Holds.CELL, when=node.like(f"{port_name(match)}={text}"))
        return (
            Heading(column, node, Holds.INPUT, text, node)
            if is_name
            else Heading(column, node, Holds.CELL, when=node)
        )
    if named_values(node) and re.fullmatch(NAME, group):
        return Heading(column, node, Holds.OUTPUT, group, node)
    if is_port_name and re.fullmatch(NAME, group):
        return Heading(column, node, Holds.CELL, when=node.like(f"{group}={text}"))
    raise node.error(f"cannot tell what {text!r} under {group!r} holds; head it 'next state' or 'output'")
