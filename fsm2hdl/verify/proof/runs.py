"""Finds a run of a circuit that meets a goal, or proves that there is none, however long its waits are."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ...automata.budget import Exhausted
from ...logic.aig import Aig
from ...model.errors import VerificationError
from ..specification.circuit import bus_values
from ..specification.storage import Bus, Counter
from .checker import PROVEN, REFUTED, UNDECIDED, Effort, Frame, model_check
from .jumps import jumps_for
from .state_sets import StateSets
from .state_worker import ask

# Before it builds BDDs, a search that expects a proof gives the quick engines this long.
FIRST_SECONDS = 8


class Run(NamedTuple):
    """PROVEN says that no run meets the goal, and REFUTED that this one does.

    The inputs of each frame last for its number of `lengths`. `cycles` are known to be free of such a run.
    Frames that jump are those of a `circuit` that can, if one is given.
    """

    status: str
    frames: Sequence[Frame] = ()
    lengths: Sequence[int] = ()
    cycles: int = 0
    circuit: Aig | None = None


class RunFinder:
    """Goals may depend only on what the `roots` do."""

    def __init__(self, aig: Aig, counters: Sequence[Counter], roots: Sequence[int], effort: Effort) -> None:
        self.aig, self.effort = aig, effort
        self._plain = dict(aig.following)
        self._jumps = jumps_for(aig, counters, roots)

    @contextmanager
    def _jumping(self) -> Iterator[None]:
        if jumps := self._jumps:
            self.aig.following.update({latch: jumps.next_value(self.aig, latch) for latch in jumps.jumped})
        try:
            yield
        finally:
            self.aig.following.update(self._plain)

    def find(self, goal: int, *, expects_none: bool = False, seconds_with_jumps: float = 0) -> Run:
        if not self._jumps:
            return self._checked(goal, self.effort)
        if expects_none:
            brief = self.effort._replace(seconds=min(FIRST_SECONDS, self.effort.seconds))
            if (run := self._checked(goal, brief, briefly_only=True)).status != UNDECIDED:
                return run
        with suppress(Exhausted):
            seconds = seconds_with_jumps or self.effort.seconds
            frames = ask(StateSets.shortest_run, self.aig, goal, self._jumps, seconds)
            return Run(PROVEN) if frames is None else self._with_lengths(goal, frames)
        with self._jumping():
            run = self._checked(goal, self.effort)
        if run.status == REFUTED:
            return self._with_lengths(goal, run.frames)
        if run.status == UNDECIDED and expects_none:
            return self._checked(goal, self.effort)
        return run

    def _checked(self, goal: int, effort: Effort, *, briefly_only: bool = False) -> Run:
        outcome = model_check(self.aig, goal, effort, briefly_only=briefly_only)
        return Run(outcome.status, outcome.frames, [1] * len(outcome.frames), outcome.cycles)

    def _with_lengths(self, goal: int, frames: Sequence[Frame]) -> Run:
        assert self._jumps is not None
        *rows, (_, met) = self.values(frames, [self._jumps.extra, [goal]])
        if not met:
            raise VerificationError("the prover's trace does not meet its goal")
        return Run(REFUTED, frames, [*(1 + extra for extra, _ in rows), 1])

    def can_reach(self, goal: int) -> int | None:
        """The states from which some inputs meet the goal; None if they were not found in time."""
        with suppress(Exhausted):
            return ask(StateSets.can_reach, self.aig, goal, self._jumps, self.effort.seconds).as_gates(
                self.aig
            )
        return None

    def can_keep(self, condition: int, seconds: float) -> int | None:
        """The states from which some inputs keep the condition true for ever; None if not found in time."""
        with suppress(Exhausted):
            return ask(StateSets.can_keep, self.aig, condition, None, seconds).as_gates(self.aig)
        return None

    def values(self, frames: Sequence[Frame], buses: Sequence[Bus]) -> list[tuple[int, ...]]:
        """The number on each bus in each frame of a run."""
        with self._jumping():
            return bus_values(self.aig, frames, buses)
