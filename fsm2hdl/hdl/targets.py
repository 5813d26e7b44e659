"""The variables and nets that the left side of an assignment writes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pyslang import ast

from .accesses import SELECTS

Kind = ast.ExpressionKind
PATTERNS = (Kind.SimpleAssignmentPattern, Kind.StructuredAssignmentPattern)


def written_by(left: Any) -> Iterator[Any]:
    """For `bus.lanes[2].valid` that is `bus`, where slang's own answer is the member."""
    if left.kind in SELECTS:
        yield from written_by(left.value)
    elif left.kind == Kind.Conversion:
        yield from written_by(left.operand)
    elif left.kind == Kind.Assignment:
        yield from written_by(left.left)
    elif left.kind == Kind.Concatenation:
        for part in left.operands:
            yield from written_by(part)
    elif left.kind == Kind.Streaming:
        for stream in left.streams:
            yield from written_by(stream.operand)
    elif left.kind in PATTERNS:
        for element in left.elements:
            yield from written_by(element)
    elif (symbol := left.getSymbolReference()) is not None:
        yield symbol
