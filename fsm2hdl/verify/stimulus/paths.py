"""Asks a SAT solver, and then a model checker, for the transitions that the tour did not find."""

from __future__ import annotations

from collections.abc import Collection

from ...logic.aig import Aig
from ...logic.sat import GateSolver
from ...model.chart import Controller
from ...model.design import Design
from ...model.reshape import pinned
from ...model.stepping import Arc, Model, ModelState, Values
from ..proof.checker import PROVEN, Effort
from ..proof.runs import RunFinder
from ..specification.circuit import Specification, bus_values
from ..specification.storage import fresh_pins

# The bounded search counts work and not time, so that its paths are the same on every machine.
CONFLICTS_PER_QUERY, MOST_GATES, DEEPEST = 1_000, 100_000, 64
CONTROLLER_FACTOR = 4
# Nothing else gets far behind long waits, so the search that jumps over them has longer.
SECONDS_WITH_JUMPS = 15
CHECKER_EFFORT = Effort(cycles=2_000, seconds=4)


class PathFinder:
    """Paths run without reset or pause, and stay inside the specification."""

    def __init__(self, design: Design, model: Model) -> None:
        self.model, self.aig, design = model, Aig(), pinned(design)
        self.pins = fresh_pins(self.aig, design, controls=False)
        self.specification = Specification(self.aig, design, self.pins)
        self._power_on = dict(self.aig.initial)
        self._gates_left = MOST_GATES
        if isinstance(design.body, Controller) and not design.is_flat:
            self._gates_left *= CONTROLLER_FACTOR

    def _goal(self, arcs: Collection[Arc]) -> int:
        fires = self.aig.any(self.specification.fires[arc] for arc in sorted(arcs))
        return int(self.aig.and_(fires, self.specification.accepts_inputs))

    def _latches(self, state: ModelState) -> dict[int, int]:
        return self._power_on | self.specification.storage.latch_values(self.model.signals(state))

    def impossible(self, arcs: Collection[Arc]) -> set[Arc]:
        """Those that cannot fire, whatever the registers hold."""
        solver = GateSolver(self.aig)
        return {
            arc for arc in sorted(arcs) if solver.can_hold([self._goal([arc])], CONFLICTS_PER_QUERY) is False
        }

    def nearby(self, start: ModelState, arcs: Collection[Arc], share: int) -> list[Values] | None:
        """A short word from `start` that takes one of the arcs, for at most a `share`th of the budget."""
        roots, unrolled = [self._goal(arcs), *self.aig.following.values()], Aig()
        solver, latches, frames = GateSolver(unrolled), self._latches(start), []
        size = len(self.aig.cone(roots))
        for _ in range(min(DEEPEST, self._gates_left // share // size)):
            self._gates_left -= size
            frames.append({pin: unrolled.input() for pin in self.aig.inputs})
            goal, *following = self.aig.evaluate(unrolled, latches | frames[-1], roots)
            if goal != unrolled.false and solver.can_hold([goal], CONFLICTS_PER_QUERY):
                true = solver.true_literals()
                return [
                    tuple(
                        sum((frame[pin] in true) << i for i, pin in enumerate(bus))
                        for bus in self.pins.inputs
                    )
                    for frame in frames
                ]
            latches = dict(zip(self.aig.following, following))
        return None

    def anywhere(self, start: ModelState, arcs: Collection[Arc]) -> tuple[bool, list[tuple[Values, int]]]:
        """Whether it is proven that none of the arcs ever fires, and else a word that takes one, if found."""
        self.aig.initial.update(self._latches(start))
        goal = self._goal(arcs)
        finder = RunFinder(self.aig, self.specification.counters(), [goal], CHECKER_EFFORT)
        run = finder.find(goal, seconds_with_jumps=SECONDS_WITH_JUMPS)
        word = bus_values(self.aig, run.frames, self.pins.inputs)
        return run.status == PROVEN, list(zip(word, run.lengths))
