"""Expressions over exact integers. Nothing wraps until a value is sliced or assigned.

There is a class for each kind of node. `width` is 0 where a node has no declared width. The RTL tree uses
the same classes, with every width stated and every operator wrapping at it.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, NamedTuple, TypeVar, dataclass_transform

COMPARISONS: dict[str, Callable[[int, int], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "*": operator.mul,
    "/": operator.floordiv,
    "%": operator.mod,
}
SHIFTS = ("<<", ">>")
OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}


class Holds(Enum):
    STATE = "the number of a machine's present state"
    AGE = "the cycles that have gone by since a timer restarted"
    ACTIVE = "the set of an NFA's active states"
    VALUE = "the value of a register"
    INSIDE = "whether the named state is active"
    RESET = "whether reset is asserted"


class Slot(NamedTuple):
    """One piece of a design's state. `path` leads to the part of a composition that has it."""

    holds: Holds
    name: str = ""
    path: str = ""
    machine: str = ""

    def within(self, path: str) -> Slot:
        return self._replace(path=path + self.path)


STATE, AGE, ACTIVE = Slot(Holds.STATE), Slot(Holds.AGE), Slot(Holds.ACTIVE)
RESET = Slot(Holds.RESET)
# What an expression can read: a signal by its name, or a piece of state that has none.
Key = str | Slot

Kind = TypeVar("Kind")


@dataclass_transform(frozen_default=True)
def _node(kind: type[Kind]) -> type[Kind]:
    """A frozen dataclass that remembers its hash, because whole trees serve as keys."""
    kind = dataclass(frozen=True)(kind)
    compute: Any = kind.__hash__

    def remembered(self: Any) -> Any:
        known = self.__dict__.get("_hash")
        if known is None:
            known = self.__dict__["_hash"] = compute(self)
        return known

    kind.__hash__ = remembered  # type: ignore[method-assign]
    return kind


class _Node:
    def __getstate__(self) -> dict[str, Any]:
        # Another process hashes strings differently.
        return {name: value for name, value in self.__dict__.items() if not name.startswith("_")}


@_node
class Const(_Node):
    """`care` masks the specified bits.

    `name` is a symbol's or a parameter's, and `style` is how the user wrote the number: `h`, `b` or `d` for a
    radix, `c` for a character, or `t` for a time. `text` is what the value was worked out from, such as
    `40 us` or `DEPTH - 1`. All three are only for printing, so none changes what the constant equals.
    """

    value: int
    width: int = 0
    name: str = field(default="", compare=False)
    care: int = -1
    style: str = field(default="", compare=False)
    text: str = field(default="", compare=False)


@_node
class Ref(_Node):
    name: str
    width: int


@_node
class Builtin(_Node):
    """State that no signal names, such as the present state or a timer."""

    slot: Slot
    width: int


@_node
class Slice(_Node):
    """`label` names the constant that stands for `low` in emitted code."""

    operand: Expr
    low: int
    width: int
    label: str = field(default="", compare=False)


@_node
class Concat(_Node):
    """Sized parts side by side, the first most significant."""

    parts: tuple[Expr, ...]

    @property
    def width(self) -> int:
        return sum(part.width for part in self.parts)


@_node
class Mux(_Node):
    condition: Expr
    then: Expr
    otherwise: Expr
    width: int = 0


@_node
class Invert(_Node):
    operand: Expr
    width: int


@_node
class Signed(_Node):
    """The bits of a sized operand, read as two's complement."""

    operand: Expr
    width = 0


@_node
class Binary(_Node):
    """`op` is one of ARITHMETIC. A division has no negative operand. `time` is one whose cycles it counts."""

    op: str
    left: Expr
    right: Expr
    width: int = 0
    time: str = field(default="", compare=False)


@_node
class Element(_Node):
    """A word of an array, or 0 outside it. The array is one wide value, with word 0 in its lowest bits."""

    array: Expr
    index: Expr
    width: int
    depth: int


class Field(NamedTuple):
    """A column of a constant table. That of a plain table has no name."""

    name: str
    width: int
    symbols: tuple[tuple[str, int], ...] = ()
    signed: bool = False


@_node
class Lookup(_Node):
    """A row of a constant table, or 0 outside it. The first field is the most significant.

    `entries` runs through the table row by row. Each is a constant, or follows from parameters.
    """

    table: str
    fields: tuple[Field, ...]
    index: Expr
    entries: tuple[Expr, ...]

    @property
    def width(self) -> int:
        return sum(column.width for column in self.fields)

    @property
    def rows(self) -> list[tuple[Expr, ...]]:
        size = len(self.fields)
        return [self.entries[start : start + size] for start in range(0, len(self.entries), size)]

    @property
    def columns(self) -> dict[tuple[int, int], Field]:
        """The fields, by their lowest bit and their width."""
        columns, low = {}, self.width
        for column in self.fields:
            low -= column.width
            columns[low, column.width] = column
        return columns


@_node
class Past(_Node):
    """The bits of a sized operand some cycles ago. Only a property has one."""

    operand: Expr
    cycles: int
    width: int


@_node
class Compare(_Node):
    """`op` is one of COMPARISONS. Only the RTL tree needs `signed`."""

    op: str
    left: Expr
    right: Expr
    signed: bool = False
    width = 1


@_node
class Not(_Node):
    operand: Expr
    width = 1


@_node
class And(_Node):
    terms: tuple[Expr, ...]
    width = 1


@_node
class Or(_Node):
    terms: tuple[Expr, ...]
    width = 1


@_node
class Parity(_Node):
    """Whether an odd number of the terms is true."""

    terms: tuple[Expr, ...]
    width = 1


Junction = And | Or | Parity
Condition = Compare | Not | Junction
Selection = Slice | Element | Lookup
Expr = Const | Ref | Builtin | Selection | Concat | Mux | Invert | Signed | Binary | Condition | Past

TRUE = Const(1)
FALSE = Const(0)
UNSPECIFIED = Const(0, care=0)


def operands(expr: Expr) -> tuple[Expr, ...]:
    match expr:
        case Const() | Ref() | Builtin():
            return ()
        case Binary() | Compare():
            return expr.left, expr.right
        case Slice() | Invert() | Not() | Signed() | Past():
            return (expr.operand,)
        case And() | Or() | Parity():
            return expr.terms
        case Concat():
            return expr.parts
        case Mux():
            return expr.condition, expr.then, expr.otherwise
        case Element():
            return expr.array, expr.index
        case Lookup():
            return expr.index, *expr.entries


def with_operands(expr: Expr, new: Sequence[Expr]) -> Expr:
    match expr:
        case Const() | Ref() | Builtin():
            return expr
        case Binary() | Compare():
            return replace(expr, left=new[0], right=new[1])
        case Slice() | Invert() | Not() | Signed() | Past():
            return replace(expr, operand=new[0])
        case And() | Or() | Parity() | Concat():
            return type(expr)(tuple(new))
        case Mux():
            return replace(expr, condition=new[0], then=new[1], otherwise=new[2])
        case Element():
            return replace(expr, array=new[0], index=new[1])
        case Lookup():
            return replace(expr, index=new[0], entries=tuple(new[1:]))


def walk(expr: Expr) -> Iterator[Expr]:
    pending = [expr]
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(operands(node))


def spelling(expr: Expr) -> int:
    """A hash of the constants' names, which equality ignores.

    A cache that returns expressions keys on it too, so that `x == 7` does not come back as `x == LIMIT`.
    """
    known = expr.__dict__.get("_spelling")
    if known is None:
        if isinstance(expr, Const):
            known = hash((expr.name, expr.text))
        else:
            known = hash(tuple(map(spelling, operands(expr))))
        expr.__dict__["_spelling"] = known
    return int(known)


def names_read(exprs: Iterable[Expr]) -> set[str]:
    return {node.name for expr in exprs for node in walk(expr) if isinstance(node, Ref)}


def keys_read(exprs: Iterable[Expr]) -> dict[Key, int]:
    """Everything that the expressions read, in order, each with its width."""
    nodes = [node for expr in exprs for node in walk(expr) if isinstance(node, Ref | Builtin)]
    return {node.name if isinstance(node, Ref) else node.slot: node.width for node in nodes}


def in_state(machine: str, state: str, path: str = "") -> Builtin:
    return Builtin(Slot(Holds.INSIDE, state, path, machine), 1)


def care_of(expr: Expr) -> int:
    """The mask of the specified bits."""
    return expr.care if isinstance(expr, Const) else -1


def terms_of(expr: Expr, kind: type[And | Or]) -> tuple[Expr, ...]:
    return expr.terms if isinstance(expr, And | Or) and type(expr) is kind else (expr,)


def is_sum(expr: Expr) -> bool:
    return isinstance(expr, Binary) and expr.op in ("+", "-")
