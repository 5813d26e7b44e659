"""The two sides of a sketch's arrows: inputs as guards, and outputs as values."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from ...logic.cover import matches
from ...model import limits
from ...model.bits import mask, pack
from ...model.builders import all_of
from ...model.expr import TRUE, UNSPECIFIED, Expr
from ...model.ports import Port, cube_text, has_values, widths
from ...model.table import Assignments
from ..nodes import Node
from .conditions import read_conditions
from .sketch import Arrow, Cells, Sketch
from .values import ANY, Column, read_column
from .words import EPSILON, OTHERWISE, is_condition, is_dash, named_values, pieces


class Move(NamedTuple):
    """One alternative of an arrow.

    `cube` is (value, care) over all inputs, unless the label is a condition.
    """

    arrow: Arrow
    guard: Expr
    cube: tuple[int, int] | None = None
    is_otherwise: bool = False
    is_empty: bool = False


def _columns(sketch: Sketch, rows: Iterable[Cells], *, is_input: bool) -> dict[str, Column]:
    values: dict[str, list[Node]] = {}
    for cells in rows:
        for name, node in cells.items():
            values.setdefault(name, []).append(node)
    columns = {}
    for name, nodes in values.items():
        heading = sketch.headings.get(name, nodes[0]).like(name)
        if port := sketch.declared.get(name):
            if stray := next((node for node in nodes if port.code_of(node.text("")) is None), None):
                raise stray.error(
                    f"{stray.value!r} is not among the symbols that the file lists for {port.name!r}"
                )
            columns[name] = Column(port, {symbol: (code, mask(port.width)) for symbol, code in port.symbols})
            continue
        is_alphabet = sketch.is_drawing or name in sketch.alphabets
        columns[name] = read_column(
            heading, nodes, is_input=is_input, is_alphabet=is_alphabet, is_drawing=sketch.is_drawing
        )
        sketch.notes += columns[name].notes
    return columns


def _is_word(arrow: Arrow, words: Sequence[str]) -> bool:
    return any(node.text("").lower() in words for node in arrow.inputs.values())


def _alternatives(sketch: Sketch, name: str, node: Node) -> list[Cells]:
    if name in sketch.declared:
        return [{name: node}]
    if pairs := named_values(node):
        if len(dict(pairs)) == len(pairs):
            return [dict(pairs)]
        if len(dict(pairs)) > 1 and "\n" not in node.text(""):
            raise node.error(f"{node.value!r} names an input twice; give each combination an arrow or a row")
    return [dict(named_values(piece) or {name: piece}) for piece in _with_ranges(pieces(node))]


def _with_ranges(nodes: Iterable[Node]) -> Iterator[Node]:
    """`a..z`, `[0-9]` and `2..5` stand for each of their members."""
    for node in nodes:
        ends = re.fullmatch(
            r"(\d{1,4}|[a-zA-Z])\s*\.\.\s*(\d{1,4}|[a-zA-Z])|\[(\w)-(\w)\]|([a-zA-Z2-9])-([a-zA-Z2-9])|(0)-([2-9])",
            node.text(""),
        )
        low, high = filter(None, ends.groups()) if ends else ("", "")
        if low.isdigit() and high.isdigit() and int(low) < int(high):
            yield from (node.like(str(number)) for number in range(int(low), int(high) + 1))
        elif low.isalpha() and high.isalpha() and low < high and low.islower() == high.islower():
            yield from (node.like(chr(code)) for code in range(ord(low), ord(high) + 1))
        else:
            yield node


def read_inputs(sketch: Sketch) -> tuple[tuple[Port, ...], list[Move]]:
    labels = {
        node.text(""): node
        for a in sketch.arrows
        for name, node in a.inputs.items()
        if name not in sketch.declared
    }
    if any(map(is_condition, labels.values())):
        return _read_conditions(sketch)
    options: list[tuple[Arrow, Cells]] = []
    for arrow in sketch.arrows:
        for combination in product(*(_alternatives(sketch, *cell) for cell in arrow.inputs.items())):
            options.append((arrow, {name: node for cells in combination for name, node in cells.items()}))
            limits.FLAT_STEPS.check(len(options), arrow.at.location)

    def word_of(cells: Cells) -> str:
        for name, node in cells.items():
            text, declared = node.text(""), sketch.declared.get(name)
            if (
                text in EPSILON
                and sketch.accepting is not None
                and not (declared and declared.code_of(text) is not None)
            ):
                return "empty"
            if text.lower() in OTHERWISE and not declared:
                return "otherwise"
        return ""

    plain = [cells for _, cells in options if not word_of(cells)]
    # Beside `go=1`, an empty label or a dash is no value of a port of its own.
    named = {
        name for cells in plain for name, node in cells.items() if node.value and not is_dash(node.text(""))
    }
    named |= {name for cells in plain for name in cells if name in sketch.declared}
    _check_unmixed(sketch, plain, named)
    columns = _columns(
        sketch, ({n: v for n, v in cells.items() if n in named} for cells in plain), is_input=True
    )
    ports = tuple(column.port for column in columns.values())

    @cache
    def read(texts: tuple[str | None, ...]) -> tuple[Expr, tuple[int, int]]:
        cubes = [
            ANY if text is None else column.meanings[text] for column, text in zip(columns.values(), texts)
        ]
        values, cares = (pack((cube[side] for cube in cubes), widths(ports)) for side in (0, 1))
        return all_of(_test(port, *cube) for port, cube in zip(ports, cubes)), (values, cares)

    moves = []
    for arrow, cells in options:
        if word := word_of(cells):
            moves.append(Move(arrow, TRUE, None, word == "otherwise", word == "empty"))
        else:
            moves.append(
                Move(arrow, *read(tuple(cells[n].text("") if n in cells else None for n in columns)))
            )
    return ports, moves


def _check_unmixed(sketch: Sketch, rows: Sequence[Cells], named: set[str]) -> None:
    """A bare value beside `go=1` could belong to that port, or to another."""
    written = {name for arrow in sketch.arrows for name in arrow.inputs}
    if len(written) == 1 and (others := named - written) and (bare := written.pop()) in named:
        node = next(cells[bare] for cells in rows if bare in cells and cells[bare].value)
        if not any(
            f"{bare}=" in n.text("").replace(" ", "") for a in sketch.arrows for n in a.inputs.values()
        ):
            raise node.error(
                f"other labels name their input, as in {min(others)}=1, "
                f"but {node.value!r} does not; write name=value in all"
            )


def _test(port: Port, value: int, care: int) -> Expr:
    if care == mask(port.width):
        return has_values([port], [value])
    return matches(port, cube_text(value, care, port.width)) if care else TRUE


def _read_conditions(sketch: Sketch) -> tuple[tuple[Port, ...], list[Move]]:
    if len(sketch.arrows[0].inputs) > 1:
        node = next(node for arrow in sketch.arrows for node in arrow.inputs.values() if is_condition(node))
        raise node.error(f"{node.value!r} is a condition, so it must be in the only input column")
    tested = [arrow for arrow in sketch.arrows if not _is_word(arrow, OTHERWISE)]
    ports, guards, notes = read_conditions(node for arrow in tested for node in arrow.inputs.values())
    sketch.notes += notes
    return ports, [
        Move(arrow, TRUE, is_otherwise=True)
        if _is_word(arrow, OTHERWISE)
        else Move(arrow, all_of(guards[node.text("")] for node in arrow.inputs.values()))
        for arrow in sketch.arrows
    ]


class Outputs:
    """`ports` are all that the sketch's cells give a value.

    One that only some labels name is 0 in the others.
    """

    def __init__(self, sketch: Sketch) -> None:
        self._sketch, self._named = sketch, set[str]()
        self._split = cache(self._parts)
        rows = [
            self._spread(cells) for cells in (*sketch.moore.values(), *(a.outputs for a in sketch.arrows))
        ]
        given = {
            name
            for cells in rows
            for name, node in cells.items()
            if node.value and not is_dash(node.text(""))
        }
        if not self._named:
            given |= {name for cells in rows for name in cells if not given or name in sketch.headings}
        self._columns = _columns(
            sketch, ({n: v for n, v in cells.items() if n in given} for cells in rows), is_input=False
        )
        self._keys = {column.port.name: name for name, column in self._columns.items()}
        self.ports = tuple(self._with_default(name, column.port) for name, column in self._columns.items())
        self._known: dict[tuple[tuple[str, str], ...], Assignments] = {}

    def _with_default(self, name: str, port: Port) -> Port:
        if name in self._named and not any(map(port.label, port.codes if port.symbols else ())):
            port = port._replace(symbols=())
        return port._replace(default=port.constant(0 if 0 in port.codes else port.codes[0]))

    def _parts(self, name: str, text: str) -> list[tuple[str, str]]:
        if name in self._sketch.declared:
            return [(name, text)]
        if pairs := named_values(Node(text, self._sketch.source, 1, 1)):
            self._named.update(dict(pairs))
            return [(own, node.text("")) for own, node in pairs]
        words = re.split(r"[\s,]+", text)
        is_numbers = all(re.fullmatch(r"[\dxX-]+", word) for word in words)
        if (
            name not in self._sketch.headings
            and len(words) > 1
            and (is_numbers or not self._sketch.is_drawing)
        ):
            return [(f"{name}{number}", word) for number, word in enumerate(words, 1)]
        return [(name, text)]

    def _spread(self, cells: Cells) -> Mapping[str, Node]:
        return {
            own: node if text == node.value else node.like(text)
            for name, node in cells.items()
            for own, text in self._split(name, node.text(""))
        }

    def values(self, cells: Cells) -> Assignments:
        key = tuple((name, node.text("")) for name, node in cells.items())
        if key not in self._known:
            self._known[key] = self._values(cells)
        return self._known[key]

    def _values(self, cells: Cells) -> Assignments:
        spread, values = self._spread(cells), dict[str, Expr]()
        for name, node in spread.items():
            if column := self._columns.get(name):
                values[column.port.name] = column.port.constant(*column.meanings[node.text("")])
        for name, node in cells.items():
            several = [
                own
                for own in self._columns
                if re.fullmatch(rf"{re.escape(name)}\d+", own) and own not in self._named
            ]
            if (
                name not in self._sketch.headings
                and several
                and set(several) != set(spread)
                and node.value
                and not is_dash(node.text(""))
            ):
                raise node.error(f"{node.value!r} must have {len(several)} output values, as other cells do")
            if name not in self._sketch.headings:
                values = dict.fromkeys(several, UNSPECIFIED) | values
        return values

    def is_named(self, port: str) -> bool:
        return self._keys[port] in self._named
