"""Words of arrays, and rows and fields of constant tables."""

from dataclasses import replace

from ...model.errors import suggestion
from ...model.evaluate import fold
from ...model.expr import Const, Element, Expr, Field, Lookup, Signed, Slice
from ...model.ports import Port
from .syntax import Syntax


def check_index(syntax: Syntax, name: str, index: Expr, length: int) -> None:
    if isinstance(index, Const) and not 0 <= index.value < length:
        raise syntax.error(f"{name!r} runs from 0 to {length - 1}, so it has no entry {index.value}")


def element_of(array: Port, index: Expr) -> Expr:
    assert array.word is not None
    word = Element(array.signal, index, array.word.width, array.depth)
    return Signed(word) if array.word.signed else word


def field_named(table: Lookup, syntax: Syntax) -> Field:
    names = [column.name for column in table.fields if column.name]
    name = syntax.text.removeprefix(".")
    if name not in names:
        raise syntax.error(f"{table.table!r} has no field {name!r}{suggestion(name, names)}")
    return table.fields[names.index(name)]


def entry_of(table: Lookup, index: Expr, column: Field | None) -> Expr:
    """Without a `column`, the whole row."""
    row = replace(table, index=index)
    if len(table.fields) == 1:
        column = table.fields[0]
    if column is None:
        return fold(row)
    bits: Expr = row
    if len(table.fields) > 1:
        (place,) = (place for place, own in table.columns.items() if own == column)
        bits = Slice(row, *place)
    if isinstance(index, Const):  # The entry itself keeps its spelling, and may be a constant among others.
        entry = table.rows[index.value][table.fields.index(column)]
        if isinstance(entry, Const):
            return entry if column.signed else replace(entry, width=column.width)
        bits = Slice(entry, 0, column.width)
    return Signed(bits) if column.signed else bits


def port_of(column: Field) -> Port:
    return Port(column.name, column.width, column.symbols, signed=column.signed)
