"""Answers questions about a circuit's runs with BDDs, and looks at as few of its latches as will do.

The latches nearest a question are tracked, and the others are *cut*: they may hold anything in any cycle.
What cannot happen then cannot happen at all. A way out that works whatever they hold works in truth too.
While neither settles the question, the next ring of latches is tracked, up to all that matter.
"""

from __future__ import annotations

import pickle
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...logic.aig import Aig
from ...logic.algebra import Function
from ...tools.process import run, scratch
from ..proof.checker import PROVEN, REFUTED
from ..proof.jumps import jumps_for
from ..proof.runs import Run
from ..proof.state_sets import StateSets
from ..proof.state_worker import HOME
from ..specification.circuit import bus_values
from ..specification.storage import Counter

PROGRAM = f"import sys; sys.path.insert(0, sys.argv[1]); from {__name__} import main; main()"
# With so few latches and inputs, no operation on BDDs takes long, and no other process is needed.
FEW_LEAVES = 22
# Each question first gets this long, so that a hard one does not starve the easy ones.
FIRST_SECONDS = 0.15


class Question(NamedTuple):
    """Does some run meet the `goal`? With an `escape`: in a state from which that can never be true again?"""

    goal: int
    escape: int | None = None


class _Overdue(Exception):
    pass


class _Sets(StateSets):
    def __init__(
        self, aig: Aig, tracked: set[int], roots: Sequence[int], counters: Sequence[Counter], end: float
    ) -> None:
        whole = [counter for counter in counters if tracked.issuperset(counter.latches)]
        self.part = part = aig.copy()
        self._following = aig.following
        part.following = {latch: aig.following[latch] for latch in aig.following if latch in tracked}
        self.jumps, self._end, self.is_hostile = jumps_for(part, whole, roots), end, False
        super().__init__(part, roots, self.jumps, is_brief=end - time.monotonic() <= FIRST_SECONDS)
        cut = [node for node in self._leaves if node in aig.following and node not in tracked]
        self.is_exact = not cut
        self._cut = self.space.all(self._variables[node] for node in cut)
        self._pins = self.space.all(own for node, own in self._variables.items() if node not in aig.following)

    def for_some_input(self, steps: Function) -> Function:
        if time.monotonic() > self._end:
            raise _Overdue
        return steps.exists(self._pins).forall(self._cut) if self.is_hostile else steps.exists(self._inputs)

    def answer(self, question: Question) -> Run | None:
        """None if the cut latches leave it open."""
        (goal,) = self.functions([question.goal])
        if question.escape is not None:
            self.is_hostile = True
            for hopeful, _ in self.rings(*self.functions([question.escape])):
                if goal & ~hopeful == self.space.false:
                    return Run(PROVEN)
            goal, self.is_hostile = goal & ~hopeful, False
        ways = []
        for reach, steps in self.rings(goal):
            ways.append(steps)
            if self.has_start(reach):
                return self._run(ways[::-1]) if self.is_exact else None
        return Run(PROVEN)

    def _run(self, ways: Sequence[Function]) -> Run:
        frames, part = self._frames(ways), self.part
        if not self.jumps:
            return Run(REFUTED, frames, [1] * len(frames))
        part.following = self._following | {
            latch: self.jumps.next_value(part, latch) for latch in self.jumps.jumped
        }
        extras = bus_values(part, frames, [self.jumps.extra])
        return Run(REFUTED, frames, [*(1 + extra for (extra,) in extras[:-1]), 1], circuit=part)


def _rings_of_latches(aig: Aig, roots: Sequence[int], first: Sequence[int]) -> Iterator[set[int]]:
    needed = set(aig.cone(roots, through_latches=True))
    tracked = needed.intersection(first)
    while True:
        yield tracked
        nearest = aig.cone([*roots, *(aig.following[latch] for latch in tracked)])
        more = {node for node in nearest if node in aig.following} - tracked
        if not more:
            return
        # A register is tracked whole.
        tracked = (
            tracked
            | more
            | {node for bus in aig.buses if more.intersection(bus) for node in bus if node in needed}
        )


class Asked(NamedTuple):
    """`first` are the latches that are always tracked."""

    aig: Aig
    questions: Sequence[Question]
    counters: Sequence[Counter]
    first: Sequence[int]
    seconds: float

    def _answer(self, question: Question, end: float) -> Run | None:
        roots = [literal for literal in question if literal is not None]
        with suppress(_Overdue, MemoryError, RecursionError):
            for tracked in _rings_of_latches(self.aig, roots, self.first):
                if answer := _Sets(self.aig, tracked, roots, self.counters, end).answer(question):
                    return answer
        return None

    def answers(self) -> Iterator[tuple[Question, Run]]:
        end, pending, share = time.monotonic() + self.seconds, list(self.questions), FIRST_SECONDS
        while pending and share < 4 * self.seconds:
            for question in list(pending):
                if answer := self._answer(question, min(end, time.monotonic() + share)):
                    pending.remove(question)
                    yield question, answer
            share *= 8


def answered(asked: Asked) -> dict[Question, Run]:
    """Those that were settled in time. PROVEN says no."""
    aig = asked.aig
    roots = [literal for question in asked.questions for literal in question if literal is not None]
    if sum(not aig.gates[node >> 1] for node in aig.cone(roots, through_latches=True)) <= FEW_LEAVES:
        return dict(asked.answers())
    found: dict[Question, Run] = {}
    with scratch({"asked": pickle.dumps(asked), "answers": b""}) as folder:
        with suppress(TimeoutError):
            finished = run([sys.executable, "-P", "-c", PROGRAM, HOME], folder, seconds=asked.seconds + 1)
            if finished.status == 1:  # A fault of ours, where a lack of memory ends the process otherwise.
                finished.check("the search on BDDs")
        with (folder / "answers").open("rb") as file, suppress(EOFError, pickle.UnpicklingError):
            while True:
                found.update([pickle.load(file)])
    return found


def main() -> None:
    with open("answers", "wb", buffering=0) as file:
        for answer in pickle.loads(Path("asked").read_bytes()).answers():
            file.write(pickle.dumps(answer))
