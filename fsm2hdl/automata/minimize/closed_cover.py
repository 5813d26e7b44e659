"""The smallest closed cover of compatible states: bounds first, then SAT between them."""

from __future__ import annotations

from contextlib import suppress
from random import Random

from ..budget import Budget, Exhausted
from ..graph import Graph
from .compatibility import incompatible_set, incompatible_states
from .merging import greedy_cover

ANCHOR_TRIES = 40
# Conflicts between two looks at the budget.
SLICE = 500
# Of this many slices, one goes to improving the cover and the rest to raising the bound.
LOWER_SHARE = 4
# Until this many slices have gone by, improving the cover is left to the heuristic.
PATIENCE = 24


class CoverSearch:
    """At any moment `classes` is a closed cover, and no cover has fewer than `lower_bound` classes."""

    def __init__(self, graph: Graph, budget: Budget) -> None:
        self.graph, self.budget = graph, budget
        self.classes = [[state] for state in range(len(graph.edges))]
        self.lower_bound = 1
        self._random = Random(0)
        with suppress(Exhausted):
            self._apart = incompatible_states(graph, budget)
            anchors = self._bound()
            if self._open:
                self._solve(anchors)

    @property
    def _open(self) -> bool:
        return self.lower_bound < len(self.classes)

    def _offer(self, classes: list[list[int]]) -> None:
        self.classes = min(self.classes, classes, key=len)

    def _bound(self) -> list[int]:
        anchors = incompatible_set(self._apart)
        self.lower_bound = len(anchors)
        if self._open:
            self._offer(greedy_cover(self.graph, self._apart, (), self.budget, None))
        for _ in range(ANCHOR_TRIES):
            if self._open:
                self.budget.spend(len(self._apart) / 10)
                anchors = max(anchors, incompatible_set(self._apart, self._random), key=self._anchor_worth)
                self.lower_bound = len(anchors)
        return anchors

    def _anchor_worth(self, anchors: list[int]) -> tuple[int, int]:
        return len(anchors), sum(self._apart[anchor].bit_count() for anchor in anchors)

    def _solve(self, anchors: list[int]) -> None:
        from .cover_sat import CoverProblem, CoverSolver

        problem = CoverProblem(self.graph, self._apart, anchors)
        solvers: dict[int, CoverSolver] = {}
        stalls = 0
        while self._open:
            size = self.lower_bound
            if stalls % LOWER_SHARE == LOWER_SHARE - 1:
                self._offer(greedy_cover(self.graph, self._apart, anchors, self.budget, self._random))
                size = max(size, len(self.classes) - 1) if stalls > PATIENCE else size
            solvers = {k: s for k, s in solvers.items() if k in (self.lower_bound, len(self.classes) - 1)}
            if size not in solvers:
                solvers[size] = CoverSolver(problem, size, self.budget)
            answer = solvers[size].attempt(SLICE)
            if answer is None:
                stalls += 1
                self.budget.spend(SLICE)
            elif isinstance(answer, list):
                self._offer(answer)
            else:
                self.lower_bound = size + 1
