"""Equivalent states by Hopcroft's partition refinement, on symbolic guards."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

from ...logic.algebra import Function
from ..graph import NOWHERE, Edge, Graph, merged

# For each state, the edges into it: (source, guard).
Incoming = Sequence[Sequence[tuple[int, Function]]]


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


def refine(block_of: list[int], incoming: Incoming) -> list[int]:
    """The coarsest refinement in which a block's states enter every block under the same guard.

    The largest piece of a split is never queued, which gives O(m log n) guard operations.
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


def rounds(block_of: list[int], incoming: Incoming) -> Iterator[list[int]]:
    """Moore's method, as a course does it: round k groups the states that no input of length k tells apart.

    The last round repeats the one before.
    """
    previous = None
    while True:
        yield block_of
        if block_of == previous:
            return
        into: list[dict[int, Function]] = [{} for _ in block_of]
        for block, edges in zip(block_of, incoming):
            for source, guard in edges:
                into[source][block] = into[source][block] | guard if block in into[source] else guard
        previous = block_of
        block_of = numbered([(block, frozenset(guards.items())) for block, guards in zip(block_of, into)])


def first_partition(graph: Graph, states: Sequence[int]) -> tuple[list[int], Incoming]:
    """The blocks of `states` that one cycle cannot tell apart, and the edges into each state.

    No edge may leave `states`. Unspecified counts as a value of its own.
    """
    position = {state: index for index, state in enumerate(states)}
    incoming: list[list[tuple[int, Function]]] = [[] for _ in states]
    signatures = []
    for index, state in enumerate(states):
        edges = graph.edges[state]
        signatures.append(frozenset(merged(Edge(g, min(to, 0), value, care) for g, to, value, care in edges)))
        for edge in edges:
            if edge.target != NOWHERE:
                incoming[position[edge.target]].append((index, edge.guard))
    return numbered(signatures), incoming


def equivalence_classes(graph: Graph, states: Sequence[int]) -> list[list[int]]:
    block_of = refine(*first_partition(graph, states))
    return [[states[index] for index in group] for group in groups_of(numbered(block_of))]
