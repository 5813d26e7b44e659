"""Minimization of large, completely specified tables, on numpy arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.errors import VerificationError
from ...model.table import DenseRows
from .partition import refine

Array = NDArray[Any]
# Below this many states in a frontier, numpy's call overhead outweighs its speed.
NARROW_FRONTIER = 64


class Selection(Sequence[str]):
    """Some of `names`, looked up only when asked for."""

    def __init__(self, names: Sequence[str], indexes: Array) -> None:
        self.names, self.indexes = names, indexes

    def __len__(self) -> int:
        return len(self.indexes)

    def __getitem__(self, index: Any) -> Any:
        return self.names[self.indexes[index]]


def flat(array: Array) -> Sequence[int]:
    """The array's memory as a sequence of plain integers."""
    return np.ascontiguousarray(array, dtype=np.int32).ravel().data


def first_appearance(keys: Array) -> tuple[Array, Array]:
    """Numbers equal keys alike, in order of first appearance. Also gives where each first appears."""
    labels, count = _ranks(keys)
    first = np.empty(count, np.int64)
    first[labels[::-1]] = np.arange(len(keys) - 1, -1, -1)
    is_first = np.zeros(len(keys), bool)
    is_first[first] = True
    return (np.cumsum(is_first, dtype=np.int32) - 1)[first][labels], np.flatnonzero(is_first)


def _ranks(keys: Array) -> tuple[Array, int]:
    if keys.dtype.kind == "i" and (top := int(keys.max())) < 4 * len(keys):
        present = np.zeros(top + 1, bool)
        present[keys] = True
        rank = np.cumsum(present, dtype=np.int32) - 1
        return rank[keys], int(rank[-1]) + 1
    order = np.argsort(keys)
    ordered = keys[order]
    labels = np.zeros(len(keys), np.int32)
    labels[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1], dtype=np.int32)
    return labels, int(labels[order[-1]]) + 1


def _row_ranks(columns: Sequence[Array], bound: int) -> tuple[Array, int]:
    """Numbers equal rows alike. Every entry is below `bound`."""
    keys, span = columns[0].astype(np.int64), bound
    for column in columns[1:]:
        if span * bound >= 1 << 63:
            labels, span = _ranks(keys)
            keys = labels.astype(np.int64)
        keys, span = keys * bound + column, span * bound
    return _ranks(keys)


def _reachable(targets: Array, roots: Sequence[int]) -> Array:
    count, letters = targets.shape
    seen = np.zeros(count, np.uint8)
    seen[roots] = 1
    marks, cells = seen.data, flat(targets)
    frontier: Any = list(roots)
    while len(frontier):
        if len(frontier) > NARROW_FRONTIER:
            found = targets[frontier].ravel()
            frontier = np.sort(found[seen[found] == 0])
            frontier = frontier[np.diff(frontier, prepend=-1) != 0]
            seen[frontier] = 1
            continue
        fresh = []
        for state in frontier:
            for target in cells[state * letters : (state + 1) * letters]:
                if not marks[target]:
                    marks[target] = 1
                    fresh.append(target)
        frontier = fresh
    return np.flatnonzero(seen)


def _blocks(targets: Array, effects: Array) -> Array:
    """Moore's rounds are fast on arrays but may number n, so Hopcroft takes over after O(log n) of them."""
    blocks, count = _row_ranks(list(effects.T), int(effects.max()) + 1)
    for _ in range(2 * len(targets).bit_length()):
        blocks, finer = _row_ranks([blocks, *(blocks[column] for column in targets.T)], count)
        if finer in (count, len(targets)):
            return blocks
        count = finer
    incoming: list[list[tuple[int, int]]] = [[] for _ in range(len(targets))]
    for letter, column in enumerate(targets.T):
        for source, target in enumerate(column.tolist()):
            incoming[target].append((source, 1 << letter))
    return np.array(refine(blocks.tolist(), incoming))


def minimize_table(table: DenseRows, roots: Sequence[int] | None) -> tuple[DenseRows, Sequence[int]] | None:
    """The minimal table and each old state's new number (-1 if dropped); None if a target is unspecified."""
    targets = np.asarray(table.targets, np.int32).reshape(len(table), -1)
    effects = np.asarray(table.effects, np.int32).reshape(len(table), -1)
    if targets.min() < 0:
        return None
    kept = np.arange(len(table)) if roots is None else _reachable(targets, roots)
    number = np.full(len(table), -1, np.int32)
    number[kept] = np.arange(len(kept))
    blocks, first = first_appearance(_blocks(number[targets[kept]], effects[kept]))
    number[kept] = blocks
    leaders = kept[first]
    new_targets, new_effects = number[targets[leaders]], effects[leaders]
    same_targets = np.array_equal(new_targets[blocks], number[targets[kept]]) and new_targets.min() >= 0
    if not (same_targets and np.array_equal(new_effects[blocks], effects[kept])):
        raise VerificationError("the minimized machine does not implement the original")
    names = Selection(table.names, leaders)
    return DenseRows(names, table.letters, flat(new_targets), flat(new_effects), table.assignments), flat(
        number
    )
