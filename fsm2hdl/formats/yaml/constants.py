"""The constant tables of a design file, from a list, a text or a file of hexadecimal numbers."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle

from ...model import limits
from ...model.errors import DesignError, Source
from ...model.evaluate import bounds, bounds_within
from ...model.expr import FALSE, Const, Expr, Field, Lookup, care_of
from ...model.expression_text import is_plain_name
from ...model.ports import Port, widths
from ..expressions.literals import bit_count, fitted
from ..expressions.meaning import Scope
from ..nodes import Node
from .ports import INPUT_KEYS, read_port

SOURCES = ("values", "text", "file")
TABLE_KEYS = (*INPUT_KEYS, "fields", *SOURCES)
# Opens the file that a node names.
ReadFile = Callable[[Node], Source]


def read_constant_table(
    key: Node, node: Node, scope: Scope, ranges: Mapping[str, tuple[int, int]], read_file: ReadFile
) -> Lookup:
    """Its index is still 0. `ranges` are those of the parameters that stay in the emitted code."""
    name = key.text("")
    if not is_plain_name(name):
        raise key.error("a table's name must be letters, digits and underscores")
    if not node.is_mapping:
        form = (
            "{width: 8, values: [...]}" if node.is_list else "{text: ...}; a number goes under 'parameters'"
        )
        raise node.error(f"a constant table is written as {name}: {form}")
    fields = node.fields(f"table {name!r}", TABLE_KEYS)
    if len(fields.keys() & SOURCES) != 1:
        raise node.error(f"table {name!r} needs exactly one of: {', '.join(SOURCES)}")
    columns = _columns(key, node, fields, scope)
    if "values" in fields:
        cells = [cell for row in fields["values"].items("values") for cell in _cells(row, columns)]
        limits.CONSTANT_ENTRIES.check(len(cells), node.location)
        entries = [_entry(port, cell, scope, ranges) for port, cell in zip(cycle(columns), cells)]
    elif "text" in fields:
        data = fields["text"].text("the text").encode("utf-8", "replace")
        entries = [replace(fitted(columns[0], byte, node.location), style="c") for byte in data]
    else:
        entries = _hexadecimal_entries(read_file(fields["file"]), columns[0])
    if not entries:
        raise node.error(f"table {name!r} is empty")
    limits.CONSTANT_ENTRIES.check(len(entries), node.location)
    own_name = "fields" in fields
    shapes = (Field(port.name if own_name else "", port.width, port.symbols, port.signed) for port in columns)
    return Lookup(name, tuple(shapes), FALSE, tuple(entries))


def _columns(key: Node, node: Node, fields: Mapping[str, Node], scope: Scope) -> list[Port]:
    name = key.text("")
    if "fields" not in fields:
        if fields.keys() & {"width", "symbols"}:
            return [read_port(key, node, "table", TABLE_KEYS, scope)[0]]
        if "text" in fields and "signed" not in fields:
            return [Port(name, 8)]
        raise node.error(f"table {name!r} needs 'width', or 'fields' with a width for each")
    if other := next((key for key in (*INPUT_KEYS, "text", "file") if key in fields), None):
        raise fields[other].error(f"a table with 'fields' has only 'values' beside them, not {other!r}")
    columns = []
    for field_key, value in fields["fields"].entries("fields"):
        if not is_plain_name(field_key.text("")):
            raise field_key.error("a field's name must be letters, digits and underscores")
        columns.append(read_port(field_key, value, "field", INPUT_KEYS, scope)[0])
    if not columns:
        raise fields["fields"].error(f"table {name!r} has no fields")
    limits.PORT_BITS.check(sum(widths(columns)), node.location)
    return columns


def _cells(row: Node, columns: Sequence[Port]) -> list[Node]:
    names = [port.name for port in columns]
    if row.is_text and len(columns) == 1:
        return [row]
    if row.is_list and len(row.items("a row")) == len(columns):
        return row.items("a row")
    if not row.is_mapping:
        raise row.error(f"a row gives each field its value, as in {{{', '.join(f'{n}: 0' for n in names)}}}")
    given = row.fields("a row", names, names)
    return [given[name] for name in names]


def _entry(port: Port, node: Node, scope: Scope, ranges: Mapping[str, tuple[int, int]]) -> Expr:
    value = scope.assigned(port, node)
    if care_of(value) != -1:
        raise node.error("an entry of a table needs a definite value")
    if isinstance(value, Const):
        return _as_number(port, value)
    least, most = bounds_within(value, ranges)
    if least < bounds(port.number)[0] or most > bounds(port.number)[1]:
        raise node.error(
            f"within the ranges of the parameters this runs from {least} to {most}, "
            f"which does not fit in the {bit_count(port.width)} of {port.name!r}"
        )
    return value


def _as_number(port: Port, bits: Const) -> Const:
    if port.signed and bits.value >> port.width - 1:
        return Const(bits.value - (1 << port.width))
    return bits


def _hexadecimal_entries(source: Source, port: Port) -> list[Expr]:
    """As `$readmemh` reads them, but every entry must be given."""
    entries: list[Expr] = []
    blanked = re.sub(r"/\*.*?\*/|(?://|#)[^\n]*", _blank, source.text, flags=re.DOTALL)
    for number, line in enumerate(blanked.split("\n"), 1):
        for word in re.finditer(r"[^\s,]+", line):
            place = source.at(number, word.start() + 1)
            form = re.fullmatch(r"(@?)(?:0x)?([0-9a-f][0-9a-f_]{0,1100})", word[0], re.IGNORECASE)
            if not form:
                raise DesignError(f"{word[0][:40]!r} is not a hexadecimal number", place)
            value = int(form[2].replace("_", ""), 16)
            if not form[1]:
                bits = fitted(port._replace(signed=False), value, place, word[0])
                entries.append(_as_number(port, replace(bits, style="h")))
            elif value != len(entries):
                raise DesignError(f"the next entry is at @{len(entries):x}; a table has no gaps", place)
            limits.CONSTANT_ENTRIES.check(len(entries), place)
    return entries


def _blank(comment: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", comment[0])
