"""A constant table as a case statement with a row on each line."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ...model.builders import parts_of
from ...model.evaluate import bounds, natural_width
from ...model.expr import Binary, Concat, Const, Expr, Lookup, Ref
from ..tree import Assign, Case, Statement
from .builder import Builder

# Gives an expression of the design at a width.
Sized = Callable[[Expr, int], Expr]


def lower_table(builder: Builder, sized: Sized, table: Lookup) -> Ref:
    """The signal that has the row at the table's index."""
    name = table.table.lower()
    row = builder.signal(f"{name}_row" if len(table.fields) > 1 else f"{name}_value", table.width).ref
    width, (least, most) = natural_width(table.index), bounds(table.index)
    items = [
        (Const(number, width, style="d"), [_row(sized, table, row, entries)])
        for number, entries in enumerate(table.rows)
        if least <= number <= most
    ]
    outside: list[Statement] = [Assign(row, Const(0, row.width))]
    comment = f"The table {table.table}"
    if len(table.fields) > 1:
        comment += f": {', '.join(column.name for column in table.fields)}"
    if not items:
        builder.block(comment, outside)
        return row
    index = sized(table.index, width)
    if not isinstance(index, Ref):
        index = builder.wire(f"{name}_index", index)
    builder.block(comment, [Case(index, items, outside)])
    return row


def _row(sized: Sized, table: Lookup, row: Ref, entries: Sequence[Expr]) -> Statement:
    parts, notes = [], []
    for column, entry in zip(table.fields, entries):
        spelled = entry.time if isinstance(entry, Binary) else ""
        if isinstance(entry, Const) and not entry.name:
            spelled = str(entry.value) if entry.value < 0 else entry.text
            entry = replace(entry, text="", style="d" if entry.text else entry.style)
        if spelled:
            notes.append(f"{column.name or 'value'} = {spelled}")
        parts.append(sized(entry, column.width))
    if len(parts) == 1:
        return Assign(row, parts[0], ", ".join(notes))
    # The builder of concatenations would run the fields together.
    return Assign(row, Concat(tuple(piece for part in parts for piece in parts_of(part))), ", ".join(notes))
