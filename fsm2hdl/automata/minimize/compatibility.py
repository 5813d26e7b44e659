"""Which states of an incompletely specified machine can share a state, and what sharing gives."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cache, reduce
from operator import or_
from random import Random

from ...logic.algebra import Function
from ...model.bits import mask, set_bits
from ..budget import Budget
from ..graph import NOWHERE, Edge, Graph, merged

# This many guards compared, or pairs followed, cost as much as one conflict of the solver.
GUARDS_PER_EFFORT, PAIRS_PER_EFFORT = 200, 500
# A randomized round scales each score by a factor from this range.
NOISE = (0.75, 1)


class NotClosed(Exception):
    """Under `guard`, no class holds all successors of some class."""

    def __init__(self, guard: Function) -> None:
        self.guard = guard


def incompatible_states(graph: Graph, budget: Budget) -> list[int]:
    """Per state, the set of states, as a bit mask, that some input sequence tells it from."""
    guards = list(dict.fromkeys(edge.guard for row in graph.edges for edge in row))
    number = {guard: index for index, guard in enumerate(guards)}
    givers: list[dict[tuple[int, int], int]] = [{} for _ in guards]
    sources: list[dict[int, int]] = [{} for _ in graph.edges]
    for state, row in enumerate(graph.edges):
        for guard, target, value, care in row:
            index = number[guard]
            givers[index][value, care] = givers[index].get((value, care), 0) | 1 << state
            if target != NOWHERE:
                sources[target][index] = sources[target].get(index, 0) | 1 << state

    @cache
    def meeting(index: int) -> frozenset[int]:
        budget.spend(len(guards) / GUARDS_PER_EFFORT)
        return frozenset(i for i, other in enumerate(guards) if other & guards[index] != graph.space.false)

    @cache
    def entering(index: int) -> list[int]:
        """Per target, the states that move there under an input of this guard."""
        met = meeting(index)
        return [_union(states for i, states in by_guard.items() if i in met) for by_guard in sources]

    apart = [0] * len(graph.edges)
    for index, outputs in enumerate(givers):
        others = [item for other in meeting(index) for item in givers[other].items()]
        for (value, care), states in outputs.items():
            clashing = _union(group for (v, c), group in others if (value ^ v) & care & c)
            for state in set_bits(states):
                apart[state] |= clashing
    fresh = {state: others for state, others in enumerate(apart) if others}
    while fresh:
        target = next(iter(fresh))
        partners = list(set_bits(fresh.pop(target)))
        budget.spend(len(partners) / PAIRS_PER_EFFORT)
        for index, states in sources[target].items():
            implied = _union(map(entering(index).__getitem__, partners))
            for state in set_bits(states):
                if new := implied & ~apart[state]:
                    apart[state] |= new
                    fresh[state] = fresh.get(state, 0) | new
    return apart


def _union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def incompatible_set(apart: Sequence[int], random: Random | None = None) -> list[int]:
    """Pairwise incompatible states, found greedily. Each needs a class of its own."""
    chosen: list[int] = []
    candidates = mask(len(apart))
    while candidates:
        scores = {
            state: (apart[state] & candidates).bit_count() * (random.uniform(*NOISE) if random else 1)
            for state in set_bits(candidates)
        }
        chosen.append(max(scores, key=scores.__getitem__))
        candidates &= apart[chosen[-1]]
    return chosen


def class_edges(graph: Graph, classes: Sequence[Sequence[int]]) -> list[list[Edge]]:
    """The machine whose states are `classes` of compatible states. What no member specifies stays open."""
    classes_of = [0] * len(graph.edges)
    for index, members in enumerate(classes):
        for state in members:
            classes_of[state] |= 1 << index
    rows = []
    for index, members in enumerate(classes):
        # Until the end, a target is the set of classes that would do: all of them at first.
        row = [Edge(graph.valid, -1, 0, 0)]
        for state in members:
            row = merged(
                Edge(
                    both,
                    a.target & (-1 if b.target == NOWHERE else classes_of[b.target]),
                    a.value | b.value,
                    a.care | b.care,
                )
                for both, a, b in graph.overlaps(row, graph.edges[state])
            )
        for edge in row:
            if not edge.target:
                raise NotClosed(edge.guard)
        rows.append(merged(edge._replace(target=_choose(edge.target, index)) for edge in row))
    return rows


def _choose(options: int, own: int) -> int:
    if options < 0:
        return NOWHERE
    return own if options >> own & 1 else next(set_bits(options))
