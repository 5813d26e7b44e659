"""Finds the way from a state of the reference model to a transition that is still wanted.

The search is breadth first over *moves*. A move is one input, held for one cycle or through a whole wait:
until a timer comes due, or until a register that counts lets another transition fire. A wait of thousands
of cycles is then one edge of the search.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import cache

from ...model.controller_model import ControllerModel
from ...model.expr import names_read, walk
from ...model.reference import MachineModel
from ...model.stepping import Arc, Model, ModelState, Step, Values
from .inputs import InputChooser

# The work that all searches may do, where looking at a known step costs 1.
SEARCH_WORK, NEW_STEP_COST, ARCS_PER_COST = 5_000_000, 40, 16
# With data registers there is no end of states, so the search gives way to SAT sooner.
DATA_WORK, DATA_WORK_PER_ARC = 40_000, 2_000
# The expression nodes that holding inputs through counting may evaluate in all.
COUNTING_WORK = 6_000_000
# A controller's step counts as so many of those nodes. It holds an input so long while registers change.
CONTROLLER_STEP, LONGEST_COUNT = 100, 300
# Such a hold is a guess, unlike one through a timer, so all of them together get few steps.
GUESSED_STEPS = 6_000
# A controller with many transitions does better in the swarm than in a longer search.
MOST_CONTROLLER_WORK = 100_000

# An input held for a number of cycles; None is a reset.
Move = tuple[Values, int] | None


class Router:
    def __init__(self, model: Model, chooser: InputChooser, can_reset: bool, arcs: int) -> None:
        self.model, self.chooser, self.can_reset = model, chooser, can_reset
        self._full_work = SEARCH_WORK
        if isinstance(model, ControllerModel) or (isinstance(model, MachineModel) and model.storage):
            self._full_work = min(SEARCH_WORK, DATA_WORK + DATA_WORK_PER_ARC * arcs)
        if isinstance(model, ControllerModel) and can_reset:
            self._full_work = min(self._full_work, MOST_CONTROLLER_WORK)
        self._work_left, self._counting_left = self._full_work, COUNTING_WORK
        self._guesses_left = GUESSED_STEPS
        self._ways: dict[ModelState, list[tuple[Values, Step]]] = {}
        self._counted: dict[ModelState, tuple[Values, ModelState, int]] = {}
        self._guard_facts = cache(self._find_guard_facts)

    def refill(self) -> None:
        self._work_left = self._full_work

    def nearest(self, start: ModelState, wanted: set[Arc], most_cycles: int) -> list[Move] | None:
        """The fewest moves that take one of the `wanted` transitions."""
        # Per state: the state before it, the move from there, the cycles so far, and the last arcs taken.
        came_by: dict[ModelState, tuple[ModelState, Move, int, tuple[Arc, ...]]] = {
            start: (None, None, 0, ()),
            None: (None, None, 0, ()),
        }
        queue = deque([start] if start is not None else [])
        if self.can_reset and start != self.model.initial:
            came_by[self.model.initial] = start, None, 1, ()
            queue.append(self.model.initial)
        while queue and self._work_left > 0:
            state = queue.popleft()
            _, _, cycles, last_arcs = came_by[state]
            for inputs, step in self.ways_from(state):
                is_usable = cycles < most_cycles and (self.can_reset or step.state is not None)
                if is_usable and not wanted.isdisjoint(step.arcs):
                    moves: list[Move] = [(inputs, 1)]
                    while state != start:
                        state, move, _, _ = came_by[state]
                        moves.append(move)
                    return moves[::-1]
            for inputs, step in self.ways_from(state, again=True):
                for held, following, repeat in self._moves(state, inputs, step, last_arcs, most_cycles):
                    if following not in came_by and cycles + repeat < most_cycles:
                        came_by[following] = state, (held, repeat), cycles + repeat, step.arcs
                        queue.append(following)
        return None

    def ways_from(self, state: ModelState, again: bool = False) -> list[tuple[Values, Step]]:
        if state not in self._ways:
            ways = [(inputs, self.model.step(state, inputs)) for inputs in self.chooser.each_way(state)]
            self._work_left -= NEW_STEP_COST * sum(1 + len(step.arcs) // ARCS_PER_COST for _, step in ways)
            self._ways[state] = ways
        if not again:
            self._work_left -= len(self._ways[state])
        return self._ways[state]

    def _moves(
        self, before: ModelState, inputs: Values, step: Step, last_arcs: tuple[Arc, ...], most_cycles: int
    ) -> Iterator[tuple[Values, ModelState, int]]:
        after = step.state
        if isinstance(self.model, ControllerModel) and after is not None:
            yield from self._controller_moves(before, inputs, step, step.arcs != last_arcs, most_cycles)
            return
        if not isinstance(self.model, MachineModel) or after is None or after[0] != before[0]:
            yield inputs, after, 1
            return
        index, age, stored = before
        if after == (index, age + 1, stored):  # The same input does this until the next `after` comes due.
            due = [t.after - 1 for t in self.model.machine.states[index].transitions if t.after - 1 > age]
            if due:
                yield inputs, (index, min(due), stored), min(due) - age
            return
        watched, _ = self._guard_facts(index)
        if step.arcs != last_arcs and any(after[2][position] != stored[position] for position in watched):
            if after not in self._counted:
                self._counted[after] = self._count_on(inputs, step, most_cycles)
            held, end, repeat = self._counted[after]
            if held == inputs:
                yield inputs, end, repeat
        yield inputs, after, 1

    def _controller_moves(
        self, before: ModelState, inputs: Values, step: Step, is_new: bool, most_cycles: int
    ) -> Iterator[tuple[Values, ModelState, int]]:
        model, after = self.model, step.state
        only_waits = after != before and model.without_ages(after) == model.without_ages(before)
        may_count = is_new and after != before and model.active(after) == model.active(before)
        if only_waits or may_count:
            if after not in self._counted and only_waits:
                self._counted[after] = self._hold(inputs, step, most_cycles)
            elif after not in self._counted:
                self._counted[after] = self._hold(inputs, step, min(LONGEST_COUNT, self._guesses_left))
                self._guesses_left -= self._counted[after][2]
            yield self._counted[after] if self._counted[after][0] == inputs else (inputs, after, 1)
        if not only_waits:
            yield inputs, after, 1

    def _hold(self, inputs: Values, first: Step, most_cycles: int) -> tuple[Values, ModelState, int]:
        """Holds an input for as long as the same transitions fire, and something still changes."""
        state, cycles = first.state, 1
        while cycles < most_cycles and self._counting_left > 0:
            step = self.model.step(state, inputs)
            if step.arcs != first.arcs or step.state in (state, None):
                break
            self._counting_left -= CONTROLLER_STEP
            state, cycles = step.state, cycles + 1
        return inputs, state, cycles

    def _find_guard_facts(self, index: int) -> tuple[list[int], int]:
        """The registers that a state's guards read, and the size of its expressions."""
        assert isinstance(self.model, MachineModel)
        state = self.model.machine.states[index]
        read = names_read(t.guard for t in state.transitions)
        watched = [position for position, register in enumerate(self.model.storage) if register.name in read]
        return watched, sum(1 for expr in state.expressions() for _ in walk(expr))

    def _count_on(self, inputs: Values, first: Step, most_cycles: int) -> tuple[Values, ModelState, int]:
        """Holds an input for as long as the same transition fires, and the guards' registers keep moving."""
        state, seen = first.state, set[Values]()
        watched, size = self._guard_facts(state[0])
        while len(seen) < most_cycles and self._counting_left > 0:
            step = self.model.step(state, inputs)
            if step.arcs != first.arcs:
                return inputs, state, len(seen) + 1
            if (values := tuple(state[2][position] for position in watched)) in seen:
                break
            seen.add(values)
            self._counting_left -= size
            state = step.state
        return inputs, first.state, 1
