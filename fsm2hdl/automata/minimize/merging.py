"""A quick closed cover by greedy state merging: the upper bound for the exact search."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from ...logic.algebra import Function
from ...model.bits import set_bits
from ..budget import Budget
from ..graph import NOWHERE, Graph

# How many unsettled successors are scored before a merge is chosen.
FRINGE = 24
# Trying this many merges costs as much as one conflict of the solver.
MERGES_PER_EFFORT = 20
# A randomized round scales each score by a factor from this range.
NOISE = (0.4, 1)


class _Class(NamedTuple):
    members: int
    apart: int
    moves: tuple[tuple[Function, int], ...]


class _Merger:
    def __init__(self, graph: Graph, apart: Sequence[int]) -> None:
        self.false = graph.space.false
        self.leader = list(range(len(apart)))
        self.classes = [
            _Class(1 << state, apart[state], tuple((e.guard, e.target) for e in row if e.target != NOWHERE))
            for state, row in enumerate(graph.edges)
        ]
        self.trail: list[tuple[int, int, _Class]] = []

    def find(self, state: int) -> int:
        while self.leader[state] != state:
            state = self.leader[state]
        return state

    def merge(self, kept: int, joining: int) -> bool:
        """Joins two classes and all that this implies. `undo` takes it back, whether or not it worked."""
        self.trail = []
        pending = [(kept, joining)]
        while pending:
            a, b = map(self.find, pending.pop())
            if a == b:
                continue
            first, second = self.classes[a], self.classes[b]
            if first.apart & second.members:
                return False
            moves = list(first.moves)
            for guard, target in second.moves:
                for own_guard, own_target in first.moves:
                    if guard & own_guard != self.false:
                        pending.append((own_target, target))
                        guard &= ~own_guard
                if guard != self.false:
                    moves.append((guard, target))
            self.trail.append((a, b, first))
            self.leader[b] = a
            self.classes[a] = _Class(first.members | second.members, first.apart | second.apart, tuple(moves))
        return True

    def undo(self) -> None:
        for a, b, before in reversed(self.trail):
            self.leader[b], self.classes[a] = b, before


def greedy_cover(
    graph: Graph, apart: Sequence[int], anchors: Sequence[int], budget: Budget, random: Random | None
) -> list[list[int]]:
    """Grows settled classes outwards, each time taking the merge that implies the most further merges."""
    merger = _Merger(graph, apart)
    settled = list(anchors)
    while True:
        settled = list(dict.fromkeys(map(merger.find, settled)))
        successors = (merger.find(target) for state in settled for _, target in merger.classes[state].moves)
        fringe = [state for state in dict.fromkeys(successors) if state not in settled]
        fringe = (
            fringe or [s for s, leader in enumerate(merger.leader) if s == leader and s not in settled][:1]
        )
        if not fringe:
            return [list(set_bits(merger.classes[state].members)) for state in settled]
        best = (0.0, 0, 0)
        for state in fringe[:FRINGE]:
            budget.spend(len(settled) / MERGES_PER_EFFORT)
            options = []
            for leader in settled:
                if not merger.classes[leader].apart & merger.classes[state].members:
                    if merger.merge(leader, state):
                        options.append(
                            (len(merger.trail) * (random.uniform(*NOISE) if random else 1), leader, state)
                        )
                    merger.undo()
            if not options:
                settled.append(state)
                break
            best = max(best, *options, key=lambda option: option[0])
        else:
            merger.merge(best[1], best[2])
