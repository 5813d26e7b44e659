"""Stimulus: the file's tests, a tour of the transitions, a check of where each leads, then a random run."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count
from random import Random
from typing import NamedTuple

from ...model import limits
from ...model.design import Design
from ...model.machine import Machine, Nfa
from ...model.reference import Arc, MachineModel, ModelState, Step, Values
from ..cycles import Cycle, Recorder
from .coverage import Coverage, coverage_of, possible_arcs
from .identification import Identifier
from .inputs import InputChooser

# The tour may take this many cycles, or as many as the random run if that is longer.
TOUR_CYCLES = 120_000
# The work that the search for untaken transitions may do in all, and the share of one new model step.
SEARCH_STEPS, STEP_COST = 5_000_000, 40
CONFIRMING_CYCLES, MOST_CONFIRMED_STATES = 6_000, 512
RANDOM_CYCLES = range(1_000, 20_000)
CYCLES_PER_TRANSITION = 12
# Cycles times outputs that playing a detector's patterns may take.
SAMPLE_WORK = 8_000_000

# An input held for a number of cycles; None is a reset.
Move = tuple[Values, int] | None


class Stimulus(NamedTuple):
    cycles: Sequence[Cycle]
    coverage: Coverage
    seed: int


def make_stimulus(design: Design, *, seed: int = 0, cycles: int | None = None, patience: int = 0) -> Stimulus:
    """`cycles` is the length of the random part. `patience` lets the tour wait out longer timers."""
    limits.CYCLES.check(cycles or 0)
    writer = _Writer(design, seed)
    writer.play([example.inputs for example in design.examples])
    writer.play_samples()
    writer.tour(min(limits.CYCLES.most, max(TOUR_CYCLES, cycles or 0, patience)))
    writer.confirm_targets()
    if cycles is None:
        stored = sum(
            len(leaf.body.registers) for _, leaf in design.leaves() if isinstance(leaf.body, Machine)
        )
        wanted = CYCLES_PER_TRANSITION * len(writer.possible) + 4 * stored
        cycles = min(RANDOM_CYCLES.stop, max(RANDOM_CYCLES.start, wanted))
    writer.wander(cycles)
    return writer.finish()


def stimulus_of(design: Design, words: Iterable[Sequence[Values]]) -> Stimulus:
    """Each word from reset, and nothing else."""
    writer = _Writer(design, 0)
    writer.play(words)
    return writer.finish()


class _Writer:
    def __init__(self, design: Design, seed: int) -> None:
        self.design, self.seed = design, seed
        self.random = Random(seed)
        self.recorder = Recorder(design)
        self.model = self.recorder.model
        self.chooser = InputChooser(design, self.model, self.random)
        self.possible = possible_arcs(design)
        self.can_reset = design.clocking.reset is not None
        self._steps_left = SEARCH_STEPS
        self._ways: dict[ModelState, list[tuple[Values, Step]]] = {}
        self.reset()

    def finish(self) -> Stimulus:
        return Stimulus(
            self.recorder.cycles, coverage_of(self.design, self.possible, self.recorder.taken), self.seed
        )

    def reset(self) -> None:
        if self.can_reset:
            enable = not self.design.clocking.enable or self.random.random() < 0.5
            self.recorder.apply(self.chooser.anything(), reset=True, enable=enable)

    def play(self, words: Iterable[Sequence[Values]]) -> None:
        for word in words if self.can_reset else ():
            for inputs in word:
                self.recorder.apply(inputs)
            self.recorder.apply(self.chooser.anything())
            self.reset()

    def play_samples(self) -> None:
        samples = self.design.body.samples if isinstance(self.design.body, Machine) else ()
        codes = [code for word in samples for code in word * (3 if len(samples) < 100 else 1)]
        for code in codes[: SAMPLE_WORK // len(self.design.outputs)]:
            self.recorder.apply((code,))

    def tour(self, most_cycles: int) -> None:
        recorder = self.recorder
        if isinstance(self.design.body, Nfa):
            self.play(self._nfa_words(self.design.body, most_cycles))
        wanted = self.possible - recorder.taken
        while wanted and (moves := self._nearest(wanted, most_cycles - len(recorder.cycles))):
            self._follow(moves, wanted)

    def confirm_targets(self) -> None:
        """A wrong next state can merge back unseen, so words that expose it follow each transition."""
        model, recorder = self.model, self.recorder
        if not isinstance(model, MachineModel) or len(model.machine.states) > MOST_CONFIRMED_STATES:
            return
        identifier = Identifier(model, {arc[1] for arc in self.possible}, self._ways_from)
        end, doubtful = len(recorder.cycles) + CONFIRMING_CYCLES, self.possible & recorder.taken
        for number in count():
            wanted, doubtful = doubtful, set()
            while wanted and (moves := self._nearest(wanted, end - len(recorder.cycles))):
                self._follow(moves, wanted)
                if recorder.state is not None and (word := identifier.word(recorder.state, number)):
                    doubtful.update(recorder.last_arcs)
                    for inputs in word:
                        if self.can_reset or model.step(recorder.state, inputs).state is not None:
                            recorder.apply(inputs)
            if not doubtful:
                return

    def _follow(self, moves: Iterable[Move], wanted: set[Arc]) -> None:
        for move in moves:
            if move is None:
                self.reset()
                continue
            for _ in range(move[1]):
                self.recorder.apply(move[0])
                wanted.difference_update(self.recorder.last_arcs)

    def _nfa_words(self, nfa: Nfa, most_cycles: int) -> Iterator[list[Values]]:
        """A word through each move not taken so far, the farthest first. Sets of states need no search."""
        came_by: dict[int, tuple[int, list[Values]]] = {nfa.initial: (nfa.initial, [])}
        order = [nfa.initial]
        for state in order:
            links: list[tuple[int, list[Values]]] = [(target, []) for target in nfa.epsilon[state]]
            links += [(target, [(ranges[0][0],)]) for ranges, target in nfa.moves[state]]
            for target, symbols in links:
                if target not in came_by:
                    came_by[target] = state, symbols
                    order.append(target)
        for state in reversed(order):
            for number, (ranges, _) in enumerate(nfa.moves[state]):
                if ("", state, number) not in self.recorder.taken and len(self.recorder.cycles) < most_cycles:
                    word: list[Values] = [(ranges[-1][1],)]
                    at = state
                    while at != nfa.initial:
                        at, symbols = came_by[at]
                        word += symbols
                    yield word[::-1]

    def _nearest(self, wanted: set[Arc], most_cycles: int) -> list[Move] | None:
        """The fewest moves that take one of the `wanted` transitions."""
        start = self.recorder.state
        came_by: dict[ModelState, tuple[ModelState, Move, int]] = {
            start: (None, None, 0),
            None: (None, None, 0),
        }
        queue = deque([start] if start is not None else [])
        if self.can_reset and start != self.model.initial:
            came_by[self.model.initial] = start, None, 1
            queue.append(self.model.initial)
        while queue and self._steps_left > 0:
            state = queue.popleft()
            for inputs, step in self._ways_from(state):
                following, repeat = self._skip_wait(state, step.state)
                length = came_by[state][2] + repeat
                if (
                    came_by[state][2] < most_cycles
                    and not wanted.isdisjoint(step.arcs)
                    and (self.can_reset or step.state is not None)
                ):
                    moves: list[Move] = [(inputs, 1)]
                    while state != start:
                        state, move, _ = came_by[state]
                        moves.append(move)
                    return moves[::-1]
                if following not in came_by and length < most_cycles:
                    came_by[following] = state, (inputs, repeat), length
                    queue.append(following)
        return None

    def _ways_from(self, state: ModelState) -> list[tuple[Values, Step]]:
        if state not in self._ways:
            self._ways[state] = [
                (inputs, self.model.step(state, inputs)) for inputs in self.chooser.each_way(state)
            ]
            self._steps_left -= STEP_COST * sum(1 + len(step.arcs) // 16 for _, step in self._ways[state])
        self._steps_left -= len(self._ways[state])
        return self._ways[state]

    def _skip_wait(self, before: ModelState, after: ModelState) -> tuple[ModelState, int]:
        """If a step only advanced the timer, the same input does so until the next `after` comes due."""
        if isinstance(self.model, MachineModel) and after == (before[0], before[1] + 1, before[2]):
            index, age, stored = before
            due = [t.after - 1 for t in self.model.machine.states[index].transitions if t.after - 1 > age]
            return ((index, min(due), stored), min(due) - age) if due else (before, 1)
        return after, 1

    def wander(self, cycles: int) -> None:
        recorder, random = self.recorder, self.random
        reset_rate = 1 / max(100, min(cycles // 4, 2 * len(self.possible)))
        for number in range(cycles):
            if self.can_reset and (
                recorder.state is None or number == cycles // 2 or random.random() < reset_rate
            ):
                self.reset()
                continue
            if recorder.state is None:
                return
            for _ in range(4 if self.can_reset else 64):
                inputs = self.chooser.some_way(recorder.state)
                if self._never_leaves or self.model.step(recorder.state, inputs).state is not None:
                    break
            recorder.apply(inputs, enable=not self.design.clocking.enable or random.random() < 0.85)

    @cached_property
    def _never_leaves(self) -> bool:
        machines = [leaf.body for _, leaf in self.design.leaves() if isinstance(leaf.body, Machine)]
        return not any(machine.tabular for machine in machines) and all(
            t.target is not None
            for machine in machines
            for state in machine.states
            for t in state.transitions
        )
