"""Logic in which a bit may be unknown, as a simulator's X is.

A bit is two literals: its value, and whether that value is unknown. Every operator is at least as
pessimistic as a simulator. So a bit that is known here has that value in any simulator, and in any
circuit that synthesis makes by choosing values for the unknown ones.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from ...logic.aig import Aig


class Trit(NamedTuple):
    value: int
    unknown: int = 0

    def inverted(self) -> Trit:
        return Trit(self.value ^ 1, self.unknown)


ZERO, ONE = Trit(0), Trit(1)
Word = Sequence[Trit]


def values_of(word: Word) -> list[int]:
    return [bit.value for bit in word]


class Ternary:
    """Without `spreads`, an X is some value that nobody knows, as it is in real gates."""

    def __init__(self, aig: Aig, spreads: bool) -> None:
        self.aig, self.spreads = aig, spreads

    def x(self) -> Trit:
        return self.unknown_if(self.aig.true, ZERO)

    def unknown_if(self, condition: int, bit: Trit) -> Trit:
        aig = self.aig
        if condition == aig.false:
            return bit
        if self.spreads:
            return Trit(bit.value, aig.or_(bit.unknown, condition))
        return Trit(aig.mux(condition, aig.input(), bit.value))

    def and_(self, a: Trit, b: Trit) -> Trit:
        aig = self.aig
        if unknown := aig.or_(a.unknown, b.unknown):
            unknown = aig.all([unknown, aig.or_(*a), aig.or_(*b)])
        return Trit(aig.and_(a.value, b.value), unknown)

    def or_(self, a: Trit, b: Trit) -> Trit:
        return self.and_(a.inverted(), b.inverted()).inverted()

    def xor(self, a: Trit, b: Trit) -> Trit:
        return Trit(self.aig.xor(a.value, b.value), self.aig.or_(a.unknown, b.unknown))

    def any(self, bits: Iterable[Trit]) -> Trit:
        return reduce(self.or_, bits, ZERO)

    def all(self, bits: Iterable[Trit]) -> Trit:
        return reduce(self.and_, bits, ONE)

    def mux(self, select: Trit, then: Trit, otherwise: Trit) -> Trit:
        aig = self.aig
        unknown = aig.mux(select.value, then.unknown, otherwise.unknown)
        if select.unknown:
            unknown = aig.mux(select.unknown, aig.or_(*self.xor(then, otherwise)), unknown)
        return Trit(aig.mux(select.value, then.value, otherwise.value), unknown)

    def any_unknown(self, *words: Word) -> int:
        return int(self.aig.any(bit.unknown for word in words for bit in word))
