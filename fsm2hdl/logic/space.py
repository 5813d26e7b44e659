"""Canonical Boolean functions over the bits of some signals.

Few bits give truth tables in Python integers, which are quick and need no import; more give BDDs.
Either way functions combine with `&`, `|` and `^`, hash, and are equal exactly when they mean the same.
"""

from __future__ import annotations

import operator
import os
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from random import Random

from ..model import limits
from ..model.errors import Location
from ..model.expr import ARITHMETIC, COMPARISONS, Expr, mask, walk
from ..model.ports import Port
from .blast import Algebra, Blaster, Function

TRUTH_TABLE_BITS = 12
# OxiDD would reserve a gigabyte for each manager's thread, and abort where address space is limited.
BDD_STACK_BYTES = 64 << 20
Bit = tuple[str, int]


class Space(Algebra):
    """`order` lists the variables from the top of the decision diagram down."""

    variables: list[Function]

    def __init__(self, widths: Mapping[str, int], order: Sequence[Bit]) -> None:
        self.and_, self.or_, self.xor = operator.and_, operator.or_, operator.xor
        self.widths = widths
        self.order = order
        variable = dict(zip(order, self.variables))
        self.signals = {name: [variable[name, b] for b in range(width)] for name, width in widths.items()}
        # No reference cycle, so that a BDD manager and its threads go as soon as the space does.
        self.blaster = Blaster(weakref.proxy(self), self.signals)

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

    def point(self, values: Mapping[str, int]) -> Function:
        return self.all(
            self.equal(self.signals[name], self.constant(value, self.widths[name]))
            for name, value in values.items()
        )

    def pick(self, function: Function, random: Random | None = None, ones: float = 0.5) -> dict[str, int]:
        """Values that satisfy `function`: the first, or with free bits set at random at the rate `ones`."""
        values = dict.fromkeys(self.widths, 0)
        for level, (name, bit) in enumerate(self.order):
            low, high = self.cofactors(function, level)
            one = low == self.false or (high != self.false and random is not None and random.random() < ones)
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
    def __init__(self, widths: Mapping[str, int], order: Sequence[Bit]) -> None:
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


class _Bdds(Space):
    def __init__(self, widths: Mapping[str, int], order: Sequence[Bit]) -> None:
        from oxidd.bcdd import BCDDManager

        os.environ.setdefault("OXIDD_STACK_SIZE", str(BDD_STACK_BYTES))
        self.manager = BCDDManager(limits.BDD_NODES.most, 1 << 16, 1)
        self.false, self.true = self.manager.false(), self.manager.true()
        self.variables = [self.manager.var(number) for number in self.manager.add_vars(len(order))]
        super().__init__(widths, order)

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


def make_space(widths: Mapping[str, int], exprs: Iterable[Expr] = (), *, bdds: bool = False) -> Space:
    """A space for these signals, ordered so that `exprs` stay small."""
    order = [(name, bit) for name, width in widths.items() for bit in reversed(range(width))]
    if len(order) <= TRUTH_TABLE_BITS and not bdds:
        return _TruthTables(widths, order)
    return _Bdds(widths, interleaved(order, exprs))


def interleaved(order: Sequence[Bit], exprs: Iterable[Expr]) -> list[Bit]:
    """`order`, with bits that are compared or added to each other moved side by side."""
    groups = {bit: [bit] for bit in order}
    for expr in set(exprs):
        for node in walk(expr):
            if node.op in COMPARISONS or node.op in ARITHMETIC:
                for first, *others in filter(None, _columns(Expr("|", node.args))):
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
    if expr.op == "ref":
        return [[(expr.name, bit)] for bit in range(expr.width)]
    if expr.op == "slice":
        return _columns(expr.args[0])[expr.value : expr.value + expr.width]
    if expr.op == "concat":
        padded = ((_columns(part) + [[]] * part.width)[: part.width] for part in reversed(expr.args))
        return [column for part in padded for column in part]
    if expr.op in ("<<", ">>"):
        inner, distance = _columns(expr.args[0]), expr.args[1].value
        return [[]] * distance + inner if expr.op == "<<" else inner[distance:]
    if expr.op in ARITHMETIC or expr.op in ("~", "mux"):
        sides = map(_columns, expr.args[-2:])
        return [[bit for side in column for bit in side] for column in zip_longest(*sides, fillvalue=())]
    return []


@contextmanager
def within_bdd_limit(location: Location | None) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise limits.BDD_NODES.error(location) from None
