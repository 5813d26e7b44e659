"""Shortest input sequences in explicit machines: to a state, and to a difference."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

from ..logic.algebra import Function
from ..logic.space import make_space
from ..model import limits
from ..model.design import Design
from ..model.stepping import Values
from .graph import NOWHERE, Edge, Graph, graph_of

Node = TypeVar("Node", bound=Hashable)
Label = TypeVar("Label")


def shortest_path(
    start: Node, moves: Callable[[Node], Iterable[tuple[Label, Node]]], is_goal: Callable[[Node], bool]
) -> list[Label] | None:
    """The labels along a shortest path to a goal, by breadth-first search."""
    came_by: dict[Node, tuple[Label, Node] | None] = {start: None}
    order = [start]
    for node in order:
        if is_goal(node):
            path = []
            while link := came_by[node]:
                path.append(link[0])
                node = link[1]
            return path[::-1]
        for label, following in moves(node):
            if following not in came_by:
                came_by[following] = label, node
                order.append(following)
        limits.FLAT_STEPS.check(len(order))
    return None


def path_between(graph: Graph, source: int, target: int) -> list[Values] | None:
    def moves(state: int) -> list[tuple[Function, int]]:
        return [(edge.guard, edge.target) for edge in graph.edges[state] if edge.target != NOWHERE]

    guards = shortest_path(source, moves, lambda state: state == target)
    return None if guards is None else [graph.inputs_for(guard) for guard in guards]


def _first_difference(
    left: Graph, right: Graph, start: tuple[int, int], differ: Callable[[Edge, Edge], bool], *, strict: bool
) -> list[Values] | None:
    """With `strict`, the right side must go on wherever the left does."""
    found = (NOWHERE, NOWHERE)
    undefined = [Edge(left.valid & ~right.valid, NOWHERE, 0, 0)]
    lost = [Edge(left.valid, NOWHERE, 0, 0)]

    def moves(pair: tuple[int, int]) -> Iterable[tuple[Function, tuple[int, int]]]:
        others = lost if pair[1] == NOWHERE else [*right.edges[pair[1]], *undefined]
        for both, a, b in left.overlaps(left.edges[pair[0]], others):
            if differ(a, b):
                yield both, found
            elif a.target != NOWHERE and (strict or b.target != NOWHERE):
                yield both, (a.target, b.target)

    guards = shortest_path(start, moves, lambda pair: pair == found)
    return None if guards is None else [left.inputs_for(guard) for guard in guards]


def distinguishing_word(graph: Graph, first: int, second: int) -> list[Values] | None:
    """A shortest input on whose last cycle the two states give different specified outputs."""
    return _first_difference(graph, graph, (first, second), Edge.clashes, strict=False)


def violating_word(specification: Design, candidate: Design) -> list[Values] | None:
    """A shortest input on whose last cycle `candidate` misses an output that `specification` gives.

    Both are explicit, with the same ports.
    """
    exprs = [
        e
        for d in (specification, candidate)
        if not d.table.tabular
        for s in d.table.states
        for e in s.expressions()
    ]
    space = make_space({port.name: port.width for port in specification.inputs}, exprs)
    left, right = (graph_of(design, space) for design in (specification, candidate))
    start = specification.table.initial, candidate.table.initial
    return _first_difference(left, right, start, lambda a, b: not b.satisfies(a), strict=True)
