"""Transition tables from a spreadsheet, turned into the nodes of a `table` design.

Two layouts are read: a row per state with a column per input value, and a row per transition.
"""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from math import prod

from ...model import limits
from ...model.design import Design
from ...model.errors import DesignError, NotATable, Source, counted
from ..nodes import Node, parse_number
from ..yaml.design import Parts, read_design

STATE = re.compile(r"((present|current)[ _]?)?state|present|current|from|ps", re.IGNORECASE)
NEXT = re.compile(r"next([ _]?state)?|to|ns", re.IGNORECASE)
OUTPUT = re.compile(r"out(?:put)?(?:[ :]+(\w+))?|(accept)(?:ing)?", re.IGNORECASE)
REMARKS = re.compile(r"(remark|comment|note|description)s?", re.IGNORECASE)
START_MARK = re.compile(r"(->|→)\s*")
DASHES = ("-", "–", "—", "")

Row = list[Node]


def _rows(source: Source) -> list[Row]:
    """The header and the rows under it, split at whichever delimiter finds the header."""
    found = []
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True, strict=True)
        rows: list[Row] = []
        try:
            for cells in reader:
                row, column = [], 1
                for cell in cells:
                    row.append(Node(cell.strip(), source, reader.line_num, column))
                    column += len(cell) + 1
                filled = [index for index, node in enumerate(row) if node.value]
                is_header = len(filled) > 1 and any(STATE.fullmatch(node.text("")) for node in row)
                if filled and (rows or is_header) and not row[filled[0]].text("").startswith("#"):
                    rows.append(row)
        except csv.Error as error:
            if rows:
                raise DesignError(f"not valid CSV: {error}", source.at(reader.line_num)) from None
        if rows:
            found.append(rows)
    if not found:
        raise NotATable(
            "no header row found; it needs a cell 'state', and commas, semicolons or tabs between cells",
            source.at(),
        )
    header, *body = max(found, key=lambda rows: len(rows[0]))
    if not body:
        raise header[0].error("there are no rows under the header")
    headed = [index for index, node in enumerate(header) if node.value]
    used = [index for index in headed if not REMARKS.fullmatch(header[index].text(""))]
    for row in body:
        if stray := [node for index, node in enumerate(row) if node.value and index not in headed]:
            raise stray[0].error(f"{stray[0].value!r} is in a column that has no heading")
        if len(row) <= used[-1]:
            raise row[-1].error(
                f"this row has {counted(len(row), 'cell')}, but the header has {used[-1] + 1}; "
                "write - for an unspecified one"
            )
    return [[row[index] for index in used] for row in (header, *body)]


def _cell(node: Node) -> str:
    return "-" if node.value in DASHES else node.text("")


def _mapping(at: Node, entries: Iterable[tuple[str, Node]]) -> Node:
    return at.like(tuple((value.like(key), value) for key, value in entries))


def _check_unambiguous(at: Node, values: Sequence[str], *, may_mix: bool) -> None:
    """Refuses what a spreadsheet does to numbers, which would otherwise become symbols with other codes."""
    words = [value for value in values if parse_number(value, at.location) is None]
    for word in words:
        if re.fullmatch(r"\d+([.,]\d+|([.,]\d+)?E[+-]\d+)", word):
            raise at.error(f"{word!r} under {at.value!r} is not a plain number; format the column as text")
    if words and len(words) < len(values) and not may_mix:
        raise at.error(
            f"{words[0]!r} stands among numbers under {at.value!r}; "
            "write - for an unspecified value, or give every value a name"
        )
    if all(re.fullmatch("[01]+", value) for value in values) and len(set(map(len, values))) > 1:
        longest = max(values, key=len)
        raise at.error(
            f"{longest!r} under {at.value!r} could be decimal, or binary that has lost leading zeros; "
            f"give all values the same length, or write 0b{longest} or {int(longest[:100]):#x}"
        )


def _port(at: Node, values: Iterable[str], *, dense: bool, may_mix: bool = False) -> tuple[Node, list[str]]:
    """The declaration of a port that takes these values, and the values in table order."""
    symbols = [value for value in dict.fromkeys(values) if value != "-"]
    if symbols and all(
        re.fullmatch("[01]{2,12}", value) and len(value) == len(symbols[0]) for value in symbols
    ):
        width = len(symbols[0])
        return at.like(str(width)), [f"{code:0{width}b}" for code in range(1 << width)]
    _check_unambiguous(at, symbols, may_mix=may_mix)
    codes = {value: number[0] for value in symbols if (number := parse_number(value, at.location))}
    if len(codes) == len(symbols):
        symbols.sort(key=codes.__getitem__)
        if not dense:
            return at.like(str(max([1, *codes.values()]).bit_length())), []
    return at.like([at.like(symbol) for symbol in symbols]), symbols


class _Sheet:
    def __init__(self, source: Source) -> None:
        self.header, *self.body = _rows(source)
        self.state = next(index for index, node in enumerate(self.header) if STATE.fullmatch(node.text("")))
        self.inputs: dict[str, Node] = {}
        self.outputs: dict[str, Node] = {}
        self.initial: list[Node] = []
        self.accepting: list[Node] = []
        self.is_acceptor = False
        self.states: dict[str, Node] = {}
        # Per state and input values: the next state and the outputs.
        self.cells: dict[tuple[str, tuple[str, ...]], tuple[Node, list[str]]] = {}
        self.moore: dict[str, list[str]] = {}

    def state_of(self, row: Row) -> str:
        node, text = row[self.state], row[self.state].text("")
        node = node.like(START_MARK.sub("", text, 1).lstrip("* "))
        if START_MARK.search(text):
            self.initial.append(node)
        if "*" in text.removesuffix(node.text("")):
            self.accepting.append(node)
        self.is_acceptor |= bool(self.accepting)
        self.states.setdefault(node.name("a state's name"), node)
        return node.text("")

    def put(self, state: str, values: tuple[str, ...], target: Node, outputs: list[str]) -> None:
        if (state, values) in self.cells:
            raise target.error(
                f"state {state!r} already has a cell for input {' '.join(values)}, "
                f"on line {self.cells[state, values][0].line}"
            )
        self.cells[state, values] = target, outputs

    def read_transitions(self, following: int) -> None:
        if following < self.state:
            raise self.header[following].error("order the columns as state, inputs, next state, outputs")
        others = [index for index in range(len(self.header)) if index not in (self.state, following)]
        before, after = [i for i in others if i < following], [i for i in others if i > following]
        for index in others:
            node = self.header[index]
            if node.value in (*self.inputs, *self.outputs):
                raise node.error(f"heading {node.value!r} stands twice")
            (self.inputs if index < following else self.outputs)[node.text("")] = node
        for row in self.body:
            for index in before:
                if _cell(row[index]) == "-":
                    raise row[index].error("an input needs a definite value; give each value a row")
            self.put(
                self.state_of(row),
                tuple(_cell(row[i]) for i in before),
                row[following],
                [_cell(row[i]) for i in after],
            )

    def read_grid(self) -> None:
        columns: dict[int, tuple[str, ...]] = {}
        shown: list[int] = []
        for index, node in enumerate(self.header):
            if index == self.state:
                continue
            if match := OUTPUT.fullmatch(node.text("")):
                if (match[1] or (match[2] or "z").lower()) in self.outputs:
                    raise node.error("two output columns need names, as in 'output a' and 'output b'")
                self.outputs[match[1] or (match[2] or "z").lower()] = node
                shown.append(index)
                continue
            pairs = dict(re.findall(r"(\w+)\s*=\s*([^\s,;]+)", node.text(""))) or {"x": node.text("")}
            self.inputs = self.inputs or dict.fromkeys(pairs, node)
            if list(pairs) != list(self.inputs):
                raise node.error(
                    f"heading {node.value!r} must give values for {', '.join(self.inputs)}, or be 'output'"
                )
            columns[index] = tuple(pairs.values())
        for row in self.body:
            state = self.state_of(row)
            for index, values in columns.items():
                target, slash, outputs = row[index].text("").partition("/")
                if slash and shown:
                    raise row[index].error(
                        "this cell gives an output, and so does the output column; keep one of them"
                    )
                self.put(state, values, row[index].like(target.strip()), outputs.split())
            if shown:
                self.moore[state] = [_cell(row[index]) for index in shown]
        if list(self.outputs) == ["accept"]:
            self.is_acceptor = True
            self.accepting += [
                row[self.state].like(self.state_of(row))
                for row in self.body
                if _cell(row[shown[0]]) != "-" and row[shown[0]].flag("accept")
            ]
        elif not shown:
            count = max((len(outputs) for _, outputs in self.cells.values()), default=0)
            self.outputs = {f"z{n}" if count > 1 else "z": self.header[0] for n in range(1, count + 1)}


def spreadsheet_nodes(source: Source) -> Node:
    sheet = _Sheet(source)
    following = next(
        (index for index, node in enumerate(sheet.header) if NEXT.fullmatch(node.text(""))), None
    )
    if following is None:
        sheet.read_grid()
    else:
        sheet.read_transitions(following)
    at = sheet.header[0]
    if len({node.value for node in sheet.initial}) > 1:
        raise sheet.initial[-1].error("two states are marked as the initial one")
    inputs = [
        _port(node, (values[i] for _, values in sheet.cells), dense=True, may_mix=following is None)
        for i, node in enumerate(sheet.inputs.values())
    ]
    given = [*sheet.moore.values(), *(outputs for _, outputs in sheet.cells.values())]
    outputs = [
        _port(node, (values[i] for values in given if len(values) > i), dense=False)
        for i, node in enumerate(sheet.outputs.values())
    ]
    limits.TABLE_COLUMNS.check(prod(len(values) for _, values in inputs), at.location)
    limits.FLAT_STEPS.check(prod(len(values) for _, values in inputs) * len(sheet.states), at.location)

    def spelled(values: Sequence[str]) -> str:
        bits = [port.is_text and bool(order) for port, order in outputs]
        return " ".join(
            f"0b{value}" if binary and value != "-" else value for value, binary in zip(values, bits)
        )

    def row(state: str, node: Node) -> Node:
        cells = []
        for values in product(*(order for _, order in inputs)):
            target, own = sheet.cells.get((state, values), (node.like("-"), []))
            if own and sheet.is_acceptor:
                raise target.error("a '*' marks an accepting state, but this cell gives an output")
            cells.append(target.like(f"{_cell(target)}/{spelled(own)}" if own else _cell(target)))
        if sheet.moore and not sheet.is_acceptor:
            return _mapping(
                node, [("next", node.like(cells)), ("output", node.like(spelled(sheet.moore[state])))]
            )
        return node.like(cells)

    entries = [("inputs", _mapping(at, zip(sheet.inputs, (port for port, _ in inputs))))]
    if sheet.is_acceptor:
        entries.append(("accept", at.like(sheet.accepting)))
    else:
        entries.append(("outputs", _mapping(at, zip(sheet.outputs, (port for port, _ in outputs)))))
    entries += [("initial", node) for node in sheet.initial[:1]]
    return _mapping(
        at,
        [
            *entries,
            ("table", _mapping(at, ((state, row(state, node)) for state, node in sheet.states.items()))),
        ],
    )


def read_csv(source: Source, parameters: Mapping[str, int], parts: Parts) -> Design:
    return read_design(spreadsheet_nodes(source), parameters, parts)
