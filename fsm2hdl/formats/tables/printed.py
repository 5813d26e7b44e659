"""Headers as textbooks print them, rewritten in the words and the two rows that `headings.py` reads.

A column's heading may be spread over three rows, in any order: what it holds, the input's name, and the
input's value. Books also name the two functions with letters, and often leave the corner empty.

    Rosen                        Grimaldi            becomes
          f         g                ν      ω        state  next state  output
          Input     Input            0  1   0  1            0  1        0  1
    State 0  1      0  1
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import dropwhile

from ..labels.words import NAME
from ..nodes import Node
from .headings import (
    BOTH,
    INPUT,
    NEXT,
    OUTPUT,
    STATE,
    VALUE,
    Row,
    cell,
    is_group,
    is_header,
    port_name,
    without_input_word,
)

# The next-state function and the output function. A letter means one only beside its partner.
FUNCTIONS = (("ν", "ω"), ("v", "w"), ("δ", "λ"), ("δ", "ω"), ("f", "g"), ("nu", "omega"), ("delta", "lambda"))
MOST_ROWS = 3


def with_plain_header(rows: Sequence[Row]) -> Sequence[Row]:
    """Rows that are plain already stay as they are."""
    start = _first_row(rows)
    if start is None:
        return rows
    corner = _state_column(rows[start : start + MOST_ROWS])
    count = 1
    for row in rows[start + 1 : start + MOST_ROWS]:
        is_repeat = [node.value for node in row] == [node.value for node in rows[start]]
        if is_repeat or (cell(row, corner) and not STATE.fullmatch(cell(row, corner))):
            break
        count += 1
    header = _with_words(rows[start : start + count], corner)
    if count == MOST_ROWS or (count == 2 and _has_values_on_top(*header)):
        header = _two_rows(header, corner) or header
    return [*rows[:start], *header, *rows[start + count :]]


def _function_pair(row: Row) -> tuple[str, str] | None:
    texts = {node.text("") for node in row if node.value and not is_plain_corner(node.text(""))}
    return next((pair for pair in FUNCTIONS if texts == set(pair)), None)


def is_plain_corner(text: str) -> bool:
    return text not in ("δ", "delta") and bool(STATE.fullmatch(text))


def _first_row(rows: Sequence[Row]) -> int | None:
    named = next((number for number, row in enumerate(rows) if is_header(row)), None)
    if named is None:
        return next((number for number in range(len(rows)) if _heads_a_grid(rows[number:])), None)
    corner = _state_column([rows[named]])
    start = named
    while start and named - start < MOST_ROWS - 1 and _spans_columns(rows[start - 1], corner):
        start -= 1
    return start


def _spans_columns(row: Row, corner: int) -> bool:
    """Whether a row above the state's heading belongs to the header, and is no title."""
    if cell(row, corner):
        return False
    return bool(_function_pair(row)) or any(
        is_group(node.text("")) or VALUE.fullmatch(node.text("")) for node in row
    )


def _heads_a_grid(rows: Sequence[Row]) -> bool:
    """Under an empty corner, the first column must hold the names that the second one leads to."""
    if cell(rows[0], 0) or len(rows[0]) < 3:
        return False
    body = list(dropwhile(lambda row: not cell(row, 0), rows[:64]))
    names = {cell(row, 0).lstrip("->→⇒=* ") for row in rows}
    return len(body) > 1 and any(
        re.split(r"[/,]", cell(row, 1))[0].strip("{} ") in names - {""} for row in body[:2]
    )


def _state_column(header: Sequence[Row]) -> int:
    columns = (column for row in header for column, node in enumerate(row) if is_plain_corner(node.text("")))
    deltas = (column for column, node in enumerate(header[0]) if STATE.fullmatch(node.text("")))
    return next(columns, 0 if _function_pair(header[0]) else next(deltas, 0))


def _with_words(header: Sequence[Row], corner: int) -> list[Row]:
    rows = [list(row) for row in header]
    for row in rows[:-1]:
        if pair := _function_pair(row):
            words = dict(zip(pair, ("next state", "output")))
            row[:] = [node.like(words.get(node.text(""), node.text(""))) for node in row]
    if not any(cell(row, corner) for row in rows):
        rows[0][corner] = rows[0][corner].like("state")
    return rows


def _is_role(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in (NEXT, OUTPUT, BOTH))


def _has_values_on_top(upper: Row, lower: Row) -> bool:
    """As where `x=0` spans a column of next states and one of outputs."""
    return sum(bool(NEXT.fullmatch(node.text(""))) for node in lower) > 1


def _two_rows(header: Sequence[Row], corner: int) -> list[Row] | None:
    """What each column holds, above the input value that it is for."""
    upper: Row = []
    lower: Row = []
    above: list[Node | None] = [None] * len(header)
    blank = header[-1][0].like("")
    for column in range(max(map(len, header))):
        for level, row in enumerate(header):
            if cell(row, column) and column != corner:  # It ends the headings merged below its neighbour's.
                above[level:] = [row[column], *[None] * (len(header) - level - 1)]
        nodes = [node for node in above if node] if any(cell(row, column) for row in header) else []
        if column == corner:
            pair = [blank.like("state"), blank]
        elif not (pair := _role_and_value(nodes, blank)):
            return None
        upper.append(pair[0])
        lower.append(pair[1])
    return [upper, lower]


def _role_and_value(nodes: Sequence[Node], blank: Node) -> list[Node]:
    """Empty if the headings of one column do not say just that."""
    roles = [node for node in nodes if _is_role(node.text(""))]
    rest = [node for node in nodes if node not in roles]
    if len(roles) > 1 or len(rest) > 2:
        return []
    if not rest:
        return [*roles, blank, blank][:2]
    *names, value = rest
    text = without_input_word(value.text(""))
    if names:
        word = INPUT.fullmatch(names[0].text(""))
        name = port_name(word) if word else names[0].text("")
        if name and not re.fullmatch(NAME, name):
            return []
        if name and "=" not in text:
            text = f"{name}={text}"
    if not roles and not names and re.fullmatch(NAME, text):
        return [value, blank]
    return [roles[0] if roles else value.like("next state"), value.like(text)]
