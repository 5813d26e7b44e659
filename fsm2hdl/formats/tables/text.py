"""Tables in text files: CSV with any usual separator, and Markdown."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ...model import limits
from ...model.design import Design
from ...model.errors import DesignError, NotATable, Source
from ..nodes import Node
from .headings import Row, is_header
from .layout import read_rows, table_rows

# A table without a heading for its states must show what it is within this many lines.
HEAD_LINES = 200


def cleaned(cell: str) -> str:
    """Without the spaces and invisible characters that come with pasting."""
    if not cell.isascii():
        cell = re.sub("[\u200b-\u200f\u2060]", "", re.sub("[\u00a0\u202f\u2009]", " ", cell))
    return cell.strip()


def _rows(source: Source, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    count = 0
    try:
        for cells in reader:
            limits.TABLE_CELLS.check(count := count + len(cells), source.at(reader.line_num))
            limits.LABEL_LENGTH.check(max(map(len, cells), default=0), source.at(reader.line_num))
            row, column = [], 1
            for cell in cells:
                row.append(Node(cleaned(cell), source, reader.line_num, column))
                column += len(cell) + 1
            rows.append(row)
    except csv.Error as error:
        raise DesignError(f"not valid CSV: {error}", source.at(reader.line_num)) from None
    return rows


def _header_cells(source: Source, delimiter: str) -> int:
    for line in io.StringIO(source.text):
        if delimiter in line and len(line) < csv.field_size_limit():
            row = [
                Node(cleaned(cell), source, 1, 1)
                for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            ]
            if is_header(row):
                return len(row)
    return 0


def _head(text: str) -> str:
    return "\n".join(text.split("\n", HEAD_LINES)[:HEAD_LINES])


def _has_header(rows: Sequence[Row]) -> bool:
    return any(map(is_header, table_rows(rows)))


def read_csv(source: Source, *_: object) -> Design:
    limits.TABLE_BYTES.check(len(source.text), source.at())
    counts = {delimiter: _header_cells(source, delimiter) for delimiter in ",;\t|"}
    delimiter = max(counts, key=counts.__getitem__)
    if not counts[delimiter]:  # The state may have no heading, or stand alone in its row.
        for delimiter in counts:
            with suppress(DesignError):
                counts[delimiter] = _has_header(_rows(Source(source.name, _head(source.text)), delimiter))
        delimiter = max(counts, key=counts.__getitem__)
    if not counts[delimiter]:
        raise NotATable(
            "no header row found; it needs a cell 'state', and commas, semicolons or tabs between cells",
            source.at(),
        )
    return read_rows(source, _rows(source, delimiter))


def _plain(cell: str) -> str:
    """Without code marks, emphasis and escapes."""
    cell = re.sub(r"(\*\*|__|`|\$)(.+?)\1", r"\2", cell)
    cell = re.sub(r"^([*_])([^*_]+)\1$", r"\2", cell.strip())
    return cleaned(re.sub(r"\\([^\w\s])", r"\1", cell).replace("&rarr;", "→").replace("&gt;", ">"))


def _markdown_tables(source: Source) -> Iterator[list[Row]]:
    """Other text ends a table, and so does the ruler of the next. An empty line does not."""
    rows: list[Row] = []
    count = 0
    for number, line in enumerate(source.text.split("\n"), 1):
        if "|" not in line:
            if line.strip() and rows:
                yield rows
                rows = []
        elif not line.strip("|:- \t") and "-" in line:
            if len(rows) > 1:
                yield rows[:-1]
                rows = rows[-1:]
        else:
            cells = re.split(r"(?<!\\)\|", re.sub(r"^\||(?<!\\)\|$", "", line.strip()))
            limits.TABLE_CELLS.check(count := count + len(cells), source.at(number))
            limits.LABEL_LENGTH.check(max(map(len, cells)), source.at(number))
            rows.append([Node(_plain(cell), source, number, line.find(cell) + 1) for cell in cells])
    yield rows


def read_markdown(source: Source, *_: object) -> Design:
    limits.TABLE_BYTES.check(len(source.text), source.at())
    tables = [rows for rows in _markdown_tables(source) if any(map(is_header, rows[:2]))]
    tables = tables or [rows for rows in _markdown_tables(source) if _has_header(rows[:HEAD_LINES])]
    if not tables:
        raise NotATable("no table with a heading 'state' found; its cells need | between them", source.at())
    return read_rows(source, tables[0], [f"the table on line {rows[0][0].line}" for rows in tables[1:]])
