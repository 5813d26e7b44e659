"""A design's specification circuit, and what its runs can and cannot do.

Three engines take turns, the cheapest first. Random runs show most of what can happen. BDDs prove what
cannot, and find deadlocks. What is too large for them goes to ABC.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.deadline import seconds_left, time_limit
from ...model.design import Design
from ...model.expr import Expr, Holds, Slot
from ...model.input_pipelines import free_running
from ...model.limits import Limit
from ..proof.checker import PROVEN, REFUTED, UNDECIDED, Effort, model_check
from ..proof.runs import Run
from ..specification.circuit import Specification
from ..specification.storage import Counter, Start, Twin, fresh_pins
from .counters import data_counters
from .fixpoints import Asked, Question, answered
from .random_runs import RandomRuns

GATES = Limit("gates around a machine that is checked", 300_000)
# So many runs that seem stuck in a state are examined.
SUSPECTS = 2
LEAST_ABC_SECONDS = 0.7


class Explorer:
    """A run has one reset, in its first cycle, and what has no value before it is 0, as on an FPGA.

    With `every_start`, reset may come at any time and registers start with any value. No real run is then
    left out. `running` is true in the cycles that count.
    """

    def __init__(self, design: Design, *, every_start: bool = False) -> None:
        self.design, self.aig = design, Aig(GATES)
        aig = self.aig
        pins = fresh_pins(aig, design, controls=every_start)._replace(enable=aig.true)
        if every_start:
            charts = [chart for _, leaf in design.leaves() for chart in leaf.charts]
            elsewhere = any(chart.power_on not in (None, chart.first_leaf()) for chart in charts)
            start = Start(at_power_on=elsewhere)
            self.specification = Specification(aig, design, pins, self._free_from_power_on(), start)
        else:
            pins = pins._replace(reset=aig.in_first_cycle() if design.clocking.reset else aig.false)
            self.specification = Specification(aig, design, pins, self._zeros(), Start(True, True))
        self.running = aig.and_(self.specification.accepts_inputs, aig.not_(pins.reset))
        self._free_reset = pins.reset if every_start else 0

    def _zeros(self) -> dict[Slot, Twin]:
        return {
            Slot(Holds.VALUE, register.name, path): Twin(self.aig.false, [None] * register.width)
            for path, register in self.design.unreset_registers
        }

    def _free_from_power_on(self) -> dict[Slot, Twin]:
        """No unknown state reaches these registers, so they follow from their power-on values."""
        names = free_running(self.design)
        known = (own for own in self.design.storage if own.name in names and not own.starts_unknown)
        return {Slot(Holds.VALUE, own.name): Twin(self.aig.false, [None] * own.width) for own in known}

    def truth(self, path: str, condition: Expr) -> int:
        return int(Blaster(self.aig, self.specification.named[path]).truth(condition))

    @cached_property
    def _counters(self) -> list[Counter]:
        return [*self.specification.counters(), *data_counters(self.design, self.specification)]

    def _by_fixpoints(
        self, questions: Sequence[Question], machine: Slot, share: float
    ) -> dict[Question, Run]:
        if not questions or not seconds_left():
            return {}
        first = [*self.specification.storage.latches[machine], self.specification.alive, self.aig.first_cycle]
        return answered(Asked(self.aig, questions, self._counters, first, seconds_left() * share))

    def random_runs(self, watched: Iterable[int]) -> RandomRuns:
        return RandomRuns(self.aig, list(dict.fromkeys(watched)), self._free_reset)

    def happenings(self, goals: Collection[int], machine: Slot) -> dict[int, bool]:
        """Whether some run meets each goal. Those that are left out are undecided."""
        known = dict.fromkeys({self.aig.false}.intersection(goals), False)
        questions = [Question(goal) for goal in goals if goal not in known]
        for question, run in self._by_fixpoints(questions, machine, 0.5).items():
            known[question.goal] = run.status == REFUTED
        while (rest := [goal for goal in goals if goal not in known]) and seconds_left() > LEAST_ABC_SECONDS:
            run = _by_abc(self.aig, self.aig.any(rest))
            if run.status == UNDECIDED:
                break
            met = self.aig.simulate(run.frames, rest)
            known |= {goal: bool(met) for goal, *values in zip(rest, *met) if any(values) or not met}
        return known

    def deadlocks(self, waits: Sequence[Question], machine: Slot, runs: RandomRuns) -> dict[Question, Run]:
        """REFUTED comes with a run into the deadlock. Those that are left out are undecided."""
        known = self._by_fixpoints(waits, machine, 0.5)
        for wait in waits:
            for lane, cycle in runs.longest_stays(wait.goal, SUSPECTS):
                if wait in known or seconds_left() < LEAST_ABC_SECONDS:
                    break
                onward = self.aig.copy()
                onward.initial |= runs.state(lane, cycle)
                with time_limit(max(LEAST_ABC_SECONDS, seconds_left() / 3)):
                    if _by_abc(onward, wait.escape or 0).status == PROVEN:
                        known[wait] = Run(REFUTED, runs.frames(lane, cycle), [1] * (cycle + 1))
        return known


def _by_abc(aig: Aig, goal: int) -> Run:
    outcome = model_check(aig.copy(), goal, Effort(seconds=2 * seconds_left()), briefly_only=True)
    return Run(outcome.status, outcome.frames)
