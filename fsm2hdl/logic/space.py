"""Canonical Boolean functions over the bits of some signals.

Few bits give truth tables in Python integers, which are quick and need no import; more give BDDs.
Either way functions combine with `&`, `|` and `^`, hash, and are equal exactly when they mean the same.

BDDs can explode, so their size is bounded, in nodes and not in time. An *approximate* space replaces a term
that passes the bound with a fresh, *opaque* variable. What is false or equal there is truly so; what looks
possible there may not be.
"""

from __future__ import annotations

import operator
import os
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from random import Random
from typing import TYPE_CHECKING, Any

from ..lazy import lazy_import
from ..model import limits
from ..model.bits import mask
from ..model.builders import sliced
from ..model.errors import LimitError, Location
from ..model.expr import (
    FALSE,
    Binary,
    Builtin,
    Compare,
    Concat,
    Const,
    Expr,
    Invert,
    Junction,
    Mux,
    Not,
    Ref,
    Signed,
    Slice,
    operands,
    walk,
)
from ..model.ports import Port
from .algebra import Algebra, Bits, Function
from .blast import Blaster

TRUTH_TABLE_BITS = 12
# In an approximate space: the nodes of one term, besides some for each variable, and of terms combined.
TERM_NODES, NODES_PER_VARIABLE, COMBINED_NODES = 300, 3, 4_000
# OxiDD would reserve a gigabyte for each manager's thread, and abort where address space is limited.
BDD_STACK_BYTES = 64 << 20
Bit = tuple[Any, int]

if TYPE_CHECKING:
    from oxidd import bcdd
else:
    bcdd = lazy_import("oxidd.bcdd")


class Space(Algebra):
    """`order` lists the variables from the top of the decision diagram down."""

    variables: list[Function]
    # The terms that were given variables of their own, with those variables.
    opaque: Mapping[Expr, Sequence[Function]] = {}

    def __init__(self, widths: Mapping[Any, int], order: Sequence[Bit]) -> None:
        self.and_, self.or_, self.xor = operator.and_, operator.or_, operator.xor
        self.widths = widths
        self.order = list(order)
        variable = dict(zip(order, self.variables))
        self.signals = {name: [variable[name, b] for b in range(width)] for name, width in widths.items()}
        # No reference cycle, so that a BDD manager and its threads go as soon as the space does.
        self.blaster = self.blaster_over(self.signals)

    def blaster_over(self, signals: Mapping[Any, Bits]) -> Blaster:
        return Blaster(weakref.proxy(self), signals)

    def bounded(self, function: Function) -> Function:
        """The function, unless it has grown too large to go on with."""
        return function

    def truth(self, expr: Expr) -> Function:
        return self.blaster.truth(expr)

    def top(self, function: Function, start: int = 0) -> int:
        """The first level from `start` on that `function` depends on; past the end if none."""
        raise NotImplementedError

    def cofactors(self, function: Function, level: int) -> tuple[Function, Function]:
        """The function with the variable at `level` 0, and 1. It must not depend on an earlier level."""
        raise NotImplementedError

    def forget(self, function: Function, name: str) -> Function:
        """Where `function` holds for some value of the signal."""
        raise NotImplementedError

    def specified(self, ports: Iterable[Port]) -> Function:
        return self.all(self.truth(port.within(port.ranges)) for port in ports)

    def point(self, values: Mapping[Any, int]) -> Function:
        return self.all(
            self.equal(self.signals[name], self.constant(value, self.widths[name]))
            for name, value in values.items()
        )

    def pick(self, function: Function, random: Random | None = None, ones: float = 0.5) -> dict[Any, int]:
        """Values that satisfy `function`: the first, or with free bits set at random at the rate `ones`."""
        values = dict.fromkeys(self.widths, 0)
        for level, (name, bit) in enumerate(self.order):
            low, high = self.cofactors(function, level)
            one = low == self.false or (high != self.false and random is not None and random.random() < ones)
            if name in values:
                values[name] |= one << bit
            function = high if one else low
        return values

    def support(self, function: Function) -> set[Bit]:
        found, seen, pending = set(), {function}, [function]
        for node in pending:
            level = self.top(node)
            if level < len(self.order):
                found.add(self.order[level])
                children = set(self.cofactors(node, level)) - seen
                seen |= children
                pending += children
        return found

    def atoms(self, whole: Function, functions: Iterable[Function], limit: limits.Limit) -> list[Function]:
        """The coarsest partition of `whole` that none of `functions` cuts."""
        atoms = [whole]
        for function in dict.fromkeys(functions):
            halves = ((atom & function, atom & ~function) for atom in atoms)
            atoms = [half for pair in halves for half in pair if half != self.false]
            limit.check(len(atoms))
        return atoms


class _TruthTables(Space):
    def __init__(self, widths: Mapping[Any, int], order: Sequence[Bit]) -> None:
        self.false, self.true = 0, mask(1 << len(order))
        self._strides = [1 << level for level in reversed(range(len(order)))]
        self.variables = [self.true // ((1 << stride) + 1) << stride for stride in self._strides]
        super().__init__(widths, order)

    def top(self, function: Function, start: int = 0) -> int:
        for level in range(start, len(self.order)):
            if (function ^ function << self._strides[level]) & self.variables[level]:
                return level
        return len(self.order)

    def cofactors(self, function: Function, level: int) -> tuple[Function, Function]:
        high = function & self.variables[level]
        low = function ^ high
        return low | low << self._strides[level], high | high >> self._strides[level]

    def forget(self, function: Function, name: str) -> Function:
        for level, (owner, _) in enumerate(self.order):
            if owner == name:
                function = operator.or_(*self.cofactors(function, level))
        return function


class BoundedBdds(Algebra):
    """BDD operations that refuse a result past `limit`."""

    def __init__(self, space: Space, limit: limits.Limit) -> None:
        self.false, self.true, self.limit = space.false, space.true, limit
        self.and_, self.or_, self.xor = map(self._checked, (operator.and_, operator.or_, operator.xor))

    def _checked(self, operation: Callable[..., Function]) -> Callable[..., Function]:
        limit = self.limit

        def checked(a: Function, b: Function) -> Function:
            result = operation(a, b)
            limit.check(result.node_count())
            return result

        return checked

    def not_(self, a: Function) -> Function:
        return ~a


class _Approximating(Blaster):
    """Joins terms by `not`, `and` and `or` exactly, and makes opaque the terms that are too large."""

    def __init__(self, space: _Bdds, signals: Mapping[Any, Bits]) -> None:
        super().__init__(BoundedBdds(space, space.limit), signals)
        self.space = space
        self._terms = Blaster(BoundedBdds(space, space.term_limit), signals)

    def _truth(self, expr: Expr) -> Function:
        if isinstance(expr, Not | Junction):
            return super()._truth(expr)
        return self.bits(expr if isinstance(expr, Compare) else Compare("!=", expr, FALSE), 1)[0]

    def bits(self, expr: Expr, width: int) -> list[Function]:
        term = sliced(expr, 0, width)
        if term not in self.space.opaque and (self.space.tries_terms or _is_simple(expr)):
            with suppress(LimitError):
                return self._terms.bits(expr, width)
        return self.space.opaque_bits(term)


def _is_simple(expr: Expr) -> bool:
    """A constant, some bits of a signal, or a comparison of one with the other."""
    if isinstance(expr, Compare):
        sides = operands(expr)
        return any(isinstance(side, Const) for side in sides) and all(map(_is_simple, sides))
    return isinstance(expr.operand if isinstance(expr, Slice) else expr, Const | Ref | Builtin)


class _Bdds(Space):
    def __init__(
        self,
        widths: Mapping[Any, int],
        order: Sequence[Bit],
        approximate: bool,
        tries_terms: bool,
        cache_entries: int = 1 << 16,
    ) -> None:
        self.is_approximate, self.tries_terms = approximate, tries_terms
        self.opaque: dict[Expr, list[Function]] = {}
        self.limit = self.term_limit = limits.GUARD_NODES
        if approximate:
            self.limit = self.limit.capped(COMBINED_NODES + NODES_PER_VARIABLE * len(order))
            self.term_limit = self.limit.capped(TERM_NODES + NODES_PER_VARIABLE * len(order))
        os.environ.setdefault("OXIDD_STACK_SIZE", str(BDD_STACK_BYTES))
        self.manager = bcdd.BCDDManager(limits.BDD_NODES.most, cache_entries, 1)
        self.false, self.true = self.manager.false(), self.manager.true()
        self.variables = [self.manager.var(number) for number in self.manager.add_vars(len(order))]
        super().__init__(widths, order)

    def blaster_over(self, signals: Mapping[Any, Bits]) -> Blaster:
        if self.is_approximate:
            return _Approximating(weakref.proxy(self), signals)
        return Blaster(BoundedBdds(self, self.limit), signals)

    def bounded(self, function: Function) -> Function:
        self.limit.check(function.node_count())
        return function

    def opaque_bits(self, term: Expr) -> list[Function]:
        if term not in self.opaque:
            self.opaque[term] = [self.manager.var(number) for number in self.manager.add_vars(term.width)]
            self.variables += self.opaque[term]
            self.order += [(term, bit) for bit in range(term.width)]
        return self.opaque[term]

    def top(self, function: Function, start: int = 0) -> int:
        level = function.node_level()
        return len(self.order) if level is None else level

    def cofactors(self, function: Function, level: int) -> tuple[Function, Function]:
        if function.node_level() != level:
            return function, function
        high, low = function.cofactors()
        return low, high

    def forget(self, function: Function, name: str) -> Function:
        return function.exists(self.all(self.signals[name]))


def make_space(
    widths: Mapping[Any, int],
    exprs: Iterable[Expr] = (),
    *,
    approximate: bool = False,
    tries_terms: bool = True,
) -> Space:
    """A space for these signals, ordered so that `exprs` stay small.

    Without `tries_terms`, an approximate space keeps only the simplest terms exact.
    """
    order = [(name, bit) for name, width in widths.items() for bit in reversed(range(width))]
    if len(order) <= TRUTH_TABLE_BITS:
        return _TruthTables(widths, order)
    return _Bdds(widths, interleaved(order, exprs), approximate, tries_terms)


def space_for_states(count: int, *, is_brief: bool = False) -> Space:
    """BDDs over variables that are numbered from the top down. Long searches get a large cache."""
    order = [(number, 0) for number in range(count)]
    return _Bdds(
        dict.fromkeys(range(count), 1), order, False, True, cache_entries=1 << (16 if is_brief else 21)
    )


def interleaved(order: Sequence[Bit], exprs: Iterable[Expr]) -> list[Bit]:
    """`order`, with bits that are compared or added to each other moved side by side."""
    groups = {bit: [bit] for bit in order}
    for expr in dict.fromkeys(exprs):
        for node in walk(expr):
            if isinstance(node, Compare | Binary):
                columns = (
                    [bit for bit in column if bit in groups]
                    for column in _side_by_side(node.left, node.right)
                )
                for first, *others in filter(None, columns):
                    for other in others:
                        if groups[other] is not groups[first]:
                            moved = groups[other]
                            groups[first] += moved
                            groups.update(dict.fromkeys(moved, groups[first]))
    # Widest first keeps the high bits of a bus above its low bits, which a narrower partner pulls along.
    ranked = {id(groups[bit]): groups[bit] for bit in sorted(order, key=_bus_rank(order, groups))}
    return [bit for group in ranked.values() for bit in group]


def _bus_rank(order: Sequence[Bit], groups: Mapping[Bit, list[Bit]]) -> Callable[[Bit], int]:
    width = Counter(name for name, _ in order)
    paired = {name for name, bit in order if len(groups[name, bit]) > 1}
    return lambda bit: -width[bit[0]] if bit[0] in paired else -len(order)


def _columns(expr: Expr) -> list[list[Bit]]:
    """Per bit of the value, the signal bits of the same weight."""
    match expr:
        case Ref(name, width):
            return [[(name, bit)] for bit in range(width)]
        case Slice(operand, low, width):
            return _columns(operand)[low : low + width]
        case Concat(parts):
            padded = ((_columns(part) + [[]] * part.width)[: part.width] for part in reversed(parts))
            return [column for part in padded for column in part]
        case Binary("<<" | ">>" as op, operand, amount):
            inner, distance = _columns(operand), amount.value if isinstance(amount, Const) else 0
            return [[]] * distance + inner if op == "<<" else inner[distance:]
        case Binary() | Invert() | Signed() | Mux():
            return _side_by_side(*operands(expr)[-2:])
    return []


def _side_by_side(*exprs: Expr) -> list[list[Bit]]:
    columns = zip_longest(*map(_columns, exprs), fillvalue=())
    return [[bit for side in column for bit in side] for column in columns]


@contextmanager
def within_bdd_limit(location: Location | None) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise limits.BDD_NODES.error(location) from None
