"""The smallest closed cover of compatible states: bounds first, then SAT between them.

Two states are *compatible* if no input sequence makes them give different specified outputs. A *cover* is
a list of *classes* of compatible states that leaves no state out. It is *closed* if, under each input, the
successors of a class all lie in one class. Each class of a closed cover is one state of a smaller machine.

States that are pairwise incompatible, the *anchors*, each need a class of their own: that is the lower
bound. Greedy merging gives the upper bound. While a gap remains, a SAT solver is asked for a cover of
the lower bound's size, with each anchor fixed in its class. The anchors and the encoding follow MeMin
(Abel and Reineke, ICCAD 2015). The solver works in slices, so that a hard refutation cannot starve the
search for a better cover.
"""

from __future__ import annotations

from contextlib import suppress
from random import Random
from typing import TYPE_CHECKING

from ...lazy import lazy_import
from ..budget import Budget, Exhausted
from ..graph import Graph
from .compatibility import incompatible_set, incompatible_states
from .merging import greedy_cover

if TYPE_CHECKING:
    from . import cover_sat
else:
    cover_sat = lazy_import(".cover_sat", __package__)

ANCHOR_TRIES = 40
# A try costs as much as one conflict for this many states.
STATES_PER_EFFORT = 10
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
                self.budget.spend(len(self._apart) / STATES_PER_EFFORT)
                anchors = max(anchors, incompatible_set(self._apart, self._random), key=self._anchor_worth)
                self.lower_bound = len(anchors)
        return anchors

    def _anchor_worth(self, anchors: list[int]) -> tuple[int, int]:
        return len(anchors), sum(self._apart[anchor].bit_count() for anchor in anchors)

    def _solve(self, anchors: list[int]) -> None:
        problem = cover_sat.CoverProblem(self.graph, self._apart, anchors)
        solvers: dict[int, cover_sat.CoverSolver] = {}
        stalls = 0
        while self._open:
            size = self.lower_bound
            if stalls % LOWER_SHARE == LOWER_SHARE - 1:
                self._offer(greedy_cover(self.graph, self._apart, anchors, self.budget, self._random))
                size = max(size, len(self.classes) - 1) if stalls > PATIENCE else size
            solvers = {k: s for k, s in solvers.items() if k in (self.lower_bound, len(self.classes) - 1)}
            if size not in solvers:
                solvers[size] = cover_sat.CoverSolver(problem, size, self.budget)
            answer = solvers[size].attempt(SLICE)
            if answer is None:
                stalls += 1
                self.budget.spend(SLICE)
            elif isinstance(answer, list):
                self._offer(answer)
            else:
                self.lower_bound = size + 1
