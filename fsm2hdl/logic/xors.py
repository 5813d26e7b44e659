"""Shares XOR gates among many sums over GF(2), after Paar's greedy method (ISIT 1997).

Paar takes the pair of terms that most sums have in common, and makes it a new term. A LUT takes four terms
for the price of two, so here a pair grows to three or four terms while that saves more. No sum may get
deeper than the longest one must be in any case.
"""

from __future__ import annotations

from collections.abc import Sequence
from heapq import nlargest
from itertools import combinations
from typing import NamedTuple

from ..model.bits import set_bits

FANIN = 4
# Only the commonest terms and pairs are tried in each round, which bounds the time for hundreds of lanes.
TRIED_TERMS, TRIED_PAIRS = 64, 24


class Network(NamedTuple):
    """Each of `gates` is one more term, numbered on from the given ones. A sum lists its terms."""

    gates: list[tuple[int, ...]]
    sums: list[list[int]]


def _luts(terms: int) -> int:
    return (terms + FANIN - 3) // (FANIN - 1)


class _Sharing:
    """A term at depth d takes FANIN ** d of the leaves of a sum's tree; `loads` counts those of each sum."""

    def __init__(self, sums: Sequence[int], terms: int) -> None:
        self.sizes = [mask.bit_count() for mask in sums]
        self.loads = list(self.sizes)
        self.weights = [1] * terms
        self.users = [0] * terms
        for number, mask in enumerate(sums):
            for term in set_bits(mask):
                self.users[term] |= 1 << number
        self.capacity = FANIN
        while self.capacity < max(self.sizes, default=0):
            self.capacity *= FANIN

    def _growth(self, group: Sequence[int]) -> int:
        weights = [self.weights[term] for term in group]
        return FANIN * max(weights) - sum(weights)

    def takers(self, group: Sequence[int]) -> list[int]:
        common, growth = -1, self._growth(group)
        for term in group:
            common &= self.users[term]
        return [number for number in set_bits(common) if self.loads[number] + growth <= self.capacity]

    def saving(self, group: Sequence[int]) -> float:
        """In LUTs. Terms that go without freeing a LUT yet count half, as they may with the next gate."""
        takers, gone = self.takers(group), len(group) - 1
        whole = sum(_luts(self.sizes[number]) - _luts(self.sizes[number] - gone) for number in takers)
        return (whole + len(takers) * gone / (FANIN - 1)) / 2 - 1

    def best_group(self) -> tuple[int, ...] | None:
        users = self.users
        terms = nlargest(TRIED_TERMS, range(len(users)), key=lambda term: users[term].bit_count())
        pairs = nlargest(
            TRIED_PAIRS, combinations(terms, 2), key=lambda p: (users[p[0]] & users[p[1]]).bit_count()
        )
        groups: list[tuple[int, ...]] = []
        for first, second in pairs:
            group, common = [first, second], users[first] & users[second]
            groups.append(tuple(group))
            for _ in range(min(FANIN, len(terms)) - 2):
                others = (term for term in terms if term not in group)
                group.append(max(others, key=lambda term: (common & users[term]).bit_count()))
                common &= users[group[-1]]
                groups.append(tuple(group))
        best = max(groups, key=self.saving, default=None)
        return best if best and self.saving(best) > 0 else None

    def share(self, group: Sequence[int]) -> None:
        takers, growth = self.takers(group), self._growth(group)
        mask = sum(1 << number for number in takers)
        for number in takers:
            self.sizes[number] -= len(group) - 1
            self.loads[number] += growth
        for term in group:
            self.users[term] &= ~mask
        self.users.append(mask)
        self.weights.append(FANIN * max(self.weights[term] for term in group))


def shared_xors(sums: Sequence[int], terms: int) -> Network:
    """Each sum is a mask of its terms. In the result, a sum's deepest terms come last."""
    sharing, gates = _Sharing(sums, terms), []
    while group := sharing.best_group():
        sharing.share(group)
        gates.append(tuple(sorted(group)))
    lists: list[list[int]] = [[] for _ in sums]
    for term in sorted(range(len(sharing.users)), key=sharing.weights.__getitem__):
        for number in set_bits(sharing.users[term]):
            lists[number].append(term)
    return Network(gates, lists)
