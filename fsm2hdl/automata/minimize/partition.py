"""Equivalent states by Hopcroft's partition refinement, on symbolic guards."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from ...logic.algebra import Function
from ..graph import NOWHERE, Edge, Graph, merged


def numbered(keys: Sequence[Hashable]) -> list[int]:
    """Equal keys get equal numbers, in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def groups_of(block_of: Sequence[int]) -> list[list[int]]:
    """The members of each block; a negative block is left out."""
    groups: list[list[int]] = [[] for _ in range(max(block_of, default=-1) + 1)]
    for state, block in enumerate(block_of):
        if block >= 0:
            groups[block].append(state)
    return groups


def refine(block_of: list[int], incoming: Sequence[Sequence[tuple[int, Function]]]) -> list[int]:
    """The coarsest refinement in which a block's states enter every block under the same guard.

    `incoming[t]` lists (source, guard). The largest piece of a split is never queued, which gives
    O(m log n) guard operations.
    """
    blocks = [set(group) for group in groups_of(block_of)]
    queue = sorted(range(len(blocks)), key=lambda block: len(blocks[block]))[:-1]
    while queue:
        into: dict[int, Function] = {}
        for target in blocks[queue.pop()]:
            for source, guard in incoming[target]:
                into[source] = into[source] | guard if source in into else guard
        touched: dict[int, dict[Function, set[int]]] = {}
        for source, guard in into.items():
            if len(blocks[block_of[source]]) > 1:
                touched.setdefault(block_of[source], {}).setdefault(guard, set()).add(source)
        for block, by_guard in touched.items():
            pieces = list(by_guard.values())
            blocks[block].difference_update(*pieces)
            pieces.append(blocks[block])
            pieces.sort(key=len)
            blocks[block] = pieces.pop()
            for piece in filter(None, pieces):
                for state in piece:
                    block_of[state] = len(blocks)
                queue.append(len(blocks))
                blocks.append(piece)
    return block_of


def output_signature(graph: Graph, state: int) -> Hashable:
    """Equal for two states exactly when one cycle cannot tell them apart."""
    outputs = merged(Edge(g, min(target, 0), value, care) for g, target, value, care in graph.edges[state])
    return frozenset(outputs), graph.data[state] if graph.data else None


def equivalence_classes(graph: Graph, states: Sequence[int]) -> list[list[int]]:
    """Classes of `states`, which no edge may leave. Unspecified counts as a value of its own."""
    position = {state: index for index, state in enumerate(states)}
    incoming: list[list[tuple[int, Function]]] = [[] for _ in states]
    for index, state in enumerate(states):
        for edge in graph.edges[state]:
            if edge.target != NOWHERE:
                incoming[position[edge.target]].append((index, edge.guard))
    block_of = refine(numbered([output_signature(graph, state) for state in states]), incoming)
    return [[states[index] for index in group] for group in groups_of(numbered(block_of))]
