"""What truth tables, BDDs and and-inverter graphs have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

# A Boolean function: a truth table, a BDD or an AIG literal, as its algebra decides.
Function = Any
Bits = Sequence[Function]


class Algebra:
    true: Function
    false: Function
    and_: Callable[[Function, Function], Function]
    or_: Callable[[Function, Function], Function]
    xor: Callable[[Function, Function], Function]

    def not_(self, a: Function) -> Function:
        return self.xor(a, self.true)

    def mux(self, select: Function, then: Function, otherwise: Function) -> Function:
        if then == otherwise:
            return then
        return self.or_(self.and_(select, then), self.and_(self.not_(select), otherwise))

    def all(self, functions: Iterable[Function]) -> Function:
        return reduce(self.and_, functions, self.true)

    def any(self, functions: Iterable[Function]) -> Function:
        return reduce(self.or_, functions, self.false)

    def constant(self, value: int, width: int) -> list[Function]:
        return [self.true if value >> bit & 1 else self.false for bit in range(width)]

    def equal(self, a: Bits, b: Bits) -> Function:
        return self.not_(self.any(self.xor(x, y) for x, y in zip(a, b)))
