"""Tables in .xlsx and .ods workbooks. A line of a message is a row of the sheet."""

from __future__ import annotations

import re
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from ...model import limits
from ...model.design import Design
from ...model.errors import DesignError, Location, NotATable, Source, suggestion
from ..nodes import Node
from ..options import options_of
from ..xml import scan
from .headings import Row, is_header
from .layout import read_rows, table_rows
from .text import cleaned

# The first and the last (row, column) of merged cells, from 0.
Span = tuple[tuple[int, int], tuple[int, int]]
BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError)


class _Extents:
    """The library lays a sheet out in full, so a few bytes that name a far cell could take all memory.

    It also does not tell the merged cells of an .ods file, which `merged` has by sheet.
    """

    def __init__(self) -> None:
        self.merged: dict[str, list[Span]] = {}
        self._spans: list[Span] = []
        self._row = self._next_row = self._column = self._width = self._before = self._area = 0

    def _fill(self, rows: int, columns: int, at: Location) -> None:
        self._width = max(self._width, columns)
        self._area = max(self._area, rows * self._width)
        limits.TABLE_CELLS.check(self._before + self._area, at)

    def note(self, path: list[str], attributes: Mapping[str, str], at: Location) -> None:
        def count(name: str) -> int:
            text = attributes.get(name, "1")
            return int(text) if re.fullmatch("[0-9]{1,18}", text) else 1

        kind = path[-1]
        if kind in ("table", "sheetData"):
            self._before += self._area
            self._row = self._next_row = self._width = self._area = 0
            self._spans = self.merged.setdefault(attributes.get("name", ""), [])
        elif kind in ("table-row", "row"):
            self._row, self._column = count("r") - 1 if "r" in attributes else self._next_row, 0
            self._next_row = self._row + count("number-rows-repeated")
        elif kind in ("table-cell", "covered-table-cell"):
            first = self._row, self._column
            last = (
                self._row + count("number-rows-spanned") - 1,
                self._column + count("number-columns-spanned") - 1,
            )
            self._spans += [(first, last)] if last != first else []
            self._column += count("number-columns-repeated")
            if "value-type" in attributes or "formula" in attributes:
                self._fill(self._next_row, self._column, at)
        elif kind == "c":
            self._column += 1
            if place := re.fullmatch(r"([A-Za-z]{1,9})([0-9]{1,18})", attributes.get("r", "")):
                letters = reversed(place[1].upper())
                self._column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters))
                self._next_row = int(place[2])
        elif kind in ("v", "is", "p") and path[-2:-1] in (["c"], ["table-cell"]):
            self._fill(self._next_row, self._column, at)


def _checked(source: Source) -> _Extents:
    extents = _Extents()
    try:
        with zipfile.ZipFile(source.name) as archive:
            parts = [part for part in archive.infolist() if part.filename.lower().endswith((".xml", ".rels"))]
            limits.TABLE_BYTES.check(sum(part.file_size for part in parts), source.at())
            for part in parts:  # Reading stops at the declared size, and fails if that was not the truth.
                if part.file_size:
                    scan(source, archive.read(part), extents.note)
    except OSError as error:
        raise DesignError(f"cannot read {source.name}: {error.strerror}") from None
    except BROKEN_ZIP:
        raise DesignError(
            "this is not a whole workbook, or it has a password; save it again as .xlsx or .ods", source.at()
        ) from None
    return extents


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return cleaned(str(value))


def _rows(source: Source, sheet: Any, spans: list[Span]) -> list[Row]:
    """`source` gains the sheet as text, for messages to quote."""
    values = sheet.to_python(skip_empty_area=False)
    budget = limits.TABLE_CELLS.most
    for (top, left), (bottom, right) in spans:
        for row in values[top : bottom + 1]:
            if left < len(row):
                limits.TABLE_CELLS.check(
                    limits.TABLE_CELLS.most - (budget := budget - len(row[left : right + 1])), source.at()
                )
                row[left : right + 1] = [values[top][left]] * len(row[left : right + 1])
    texts = [list(map(_text, row)) for row in values]
    source.text = "\n".join(" | ".join(row).replace("\n", " ") for row in texts)
    rows = []
    for line, row in enumerate(texts, 1):
        column, nodes = 1, []
        for text in row:
            limits.LABEL_LENGTH.check(len(text), source.at(line, column))
            nodes.append(Node(text, source, line, column))
            column += len(text) + 3
        rows.append(nodes)
    headers = [row for row in table_rows(rows) if is_header(row)]
    start = headers[0][0].line - 1 if headers else len(rows)
    for row, cells in zip(rows[start:], values[start:]):
        for node, value in zip(row, cells):
            if not isinstance(value, str | int | float):
                raise node.error(
                    f"the spreadsheet has made the date or time {node.value} of this cell; "
                    "format it as text, and type it again"
                )
    return rows


def read_workbook(source: Source, parameters: Mapping[str, int], *_: object) -> Design:
    merged, wanted = _checked(source).merged, options_of(parameters).sheet
    tables: dict[str, tuple[Source, list[Row]]] = {}
    try:
        with CalamineWorkbook.from_path(source.name) as book:
            names = book.sheet_names
            if wanted is not None and wanted not in names:
                raise DesignError(f"there is no sheet {wanted!r}{suggestion(wanted, names)}", source.at())
            candidates = names if wanted is None else [wanted]
            for name in candidates:
                sheet, own = book.get_sheet_by_name(name), Source(source.name, "")
                rows = _rows(own, sheet, sheet.merged_cell_ranges or merged.get(name, []))
                if wanted is not None or any(map(is_header, table_rows(rows))):
                    tables[name] = own, rows
    except CalamineError as error:
        raise DesignError(f"cannot read this workbook: {error}", source.at()) from None
    if not tables:
        raise NotATable("no sheet has a header row; it needs a cell 'state'", source.at())
    if len(tables) > 1:
        raise DesignError(
            f"the sheets {', '.join(map(repr, tables))} each hold a table; choose one with --sheet",
            source.at(),
        )
    ((name, (own, rows)),) = tables.items()
    return read_rows(own, rows, [f"the sheet {other!r}" for other in names if other != name])
