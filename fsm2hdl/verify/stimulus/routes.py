"""Finds the way from a state of the reference model to a transition that is still wanted.

The search is breadth first over *moves*. A move is one input, held for one cycle or through a whole wait:
until a timer comes due, or until a register that counts lets another transition fire. A wait of millions
of cycles is then one edge of the search. The reference model jumps over it, and it counts for less than its
length in the tour's budget.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from math import ceil
from typing import NamedTuple

from ...model.bits import mask
from ...model.expr import names_read
from ...model.stepping import Arc, Model, ModelState, Step, Values
from ..cycles import LONG_WAIT
from .inputs import InputChooser, steers_by_data

# The work that all searches may do, where looking at a known step costs 1.
SEARCH_WORK, NEW_STEP_COST, ARCS_PER_COST = 5_000_000, 40, 16
# With data registers there is no end of states, so the search gives way to SAT sooner.
DATA_WORK, DATA_WORK_PER_ARC = 40_000, 2_000
# The work that holding inputs may do in all, and what one step of a flat machine and of any other costs.
COUNTING_WORK, FLAT_STEP, CONTROLLER_STEP = 6_000_000, 25, 100
# An input is held so long while registers change.
LONGEST_COUNT = 300
# Such a hold is a guess, unlike one through a timer, so all of them together get few steps.
GUESSED_STEPS = 6_000
# A controller with many transitions does better in the swarm than in a longer search.
MOST_CONTROLLER_WORK = 100_000

# An input held for a number of cycles; None is a reset.
Move = tuple[Values, int] | None


# An input, the number of the next state, and the transitions that fire. The unspecified state has number 0.
_Edge = tuple[Values, int, tuple[Arc, ...]]
NOWHERE = 0


class _Hold(NamedTuple):
    inputs: Values
    state: ModelState
    cycles: int = 1
    cost: int = 1


class Router:
    """So many cycles of a long wait, its `discount`, cost as much as one other cycle."""

    discount = 1

    def __init__(self, model: Model, chooser: InputChooser, can_reset: bool, arcs: int) -> None:
        self.model, self.chooser, self.can_reset = model, chooser, can_reset
        self._full_work = SEARCH_WORK
        self._has_data = steers_by_data(model.design)
        if self._has_data:
            self._full_work = min(SEARCH_WORK, DATA_WORK + DATA_WORK_PER_ARC * arcs)
        if self._has_data and can_reset:
            self._full_work = min(self._full_work, MOST_CONTROLLER_WORK)
        self._work_left, self._counting_left = self._full_work, COUNTING_WORK
        self._guesses_left = GUESSED_STEPS
        self._ways: dict[ModelState, list[tuple[Values, Step]]] = {}
        self._counted: dict[ModelState, _Hold] = {}
        self._states: list[ModelState] = [None]
        self._numbers: dict[ModelState, int] = {None: NOWHERE}
        self._edges: dict[int, list[_Edge]] = {}

    def cost_of(self, cycles: int) -> int:
        """For one row."""
        return cycles if cycles < LONG_WAIT else ceil(cycles / self.discount)

    def set_discount(self, discount: int) -> None:
        self.discount = discount
        self._counted = {state: hold for state, hold in self._counted.items() if hold.cycles == hold.cost}

    def refill(self) -> None:
        self._work_left = self._full_work

    def nearest(self, start: ModelState, wanted: set[Arc], most_cycles: int) -> list[Move] | None:
        """The fewest moves that take one of the `wanted` transitions."""
        if not self._has_data:
            return self._nearest_by_number(start, wanted, most_cycles)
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
                for held, following, repeat, cost in self._moves(state, inputs, step, last_arcs, most_cycles):
                    if following not in came_by and cycles + cost < most_cycles:
                        came_by[following] = state, (held, repeat), cycles + cost, step.arcs
                        queue.append(following)
        return None

    def _number(self, state: ModelState) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self._states)
            self._states.append(state)
        return self._numbers[state]

    def _edges_from(self, number: int) -> list[_Edge]:
        ways = self.ways_from(self._states[number], again=True)
        edges = self._edges[number] = [(inputs, self._number(step.state), step.arcs) for inputs, step in ways]
        return edges

    def _nearest_by_number(self, start: ModelState, wanted: set[Arc], most_cycles: int) -> list[Move] | None:
        """The same search where nothing waits. A table has so many states that comparing them would show."""
        first, initial = self._number(start), self._number(self.model.initial)
        came_by: dict[int, tuple[int, Values | None, int]] = {
            first: (first, None, 0),
            NOWHERE: (first, None, 0),
        }
        queue = [] if first == NOWHERE else [first]
        if self.can_reset and first != initial:
            came_by[initial] = first, None, 1
            queue.append(initial)
        for number in queue:
            if self._work_left <= 0:
                break
            cycles, edges = came_by[number][2], self._edges.get(number) or self._edges_from(number)
            self._work_left -= len(edges)
            for inputs, following, arcs in edges:
                if not wanted.isdisjoint(arcs) and cycles < most_cycles and (self.can_reset or following):
                    moves: list[Move] = [(inputs, 1)]
                    while number != first:
                        number, held, _ = came_by[number]
                        moves.append(None if held is None else (held, 1))
                    return moves[::-1]
                if following not in came_by and cycles + 1 < most_cycles:
                    came_by[following] = number, inputs, cycles + 1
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
    ) -> Iterator[_Hold]:
        model, after, is_new = self.model, step.state, step.arcs != last_arcs
        if after is None:
            yield _Hold(inputs, after)
            return
        only_waits = after != before and model.without_ages(after) == model.without_ages(before)
        may_count = is_new and after != before and model.active(after) == model.active(before)
        if only_waits or may_count:
            if after not in self._counted and (only_waits or self._counts_to_a_guard(before, after)):
                self._counted[after] = self._hold(inputs, step, most_cycles)
            elif after not in self._counted:
                self._counted[after] = self._hold(inputs, step, min(LONGEST_COUNT, self._guesses_left))
                self._guesses_left -= self._counted[after].cost
            yield self._counted[after] if self._counted[after].inputs == inputs else _Hold(inputs, after)
        if not only_waits:
            yield _Hold(inputs, after)

    def _hold(self, inputs: Values, first: Step, most_cycles: int) -> _Hold:
        """Holds an input for as long as the same transitions fire, and something still changes."""
        model, state, cycles, cost = self.model, first.state, 1, 1
        while cost < most_cycles and self._counting_left > 0:
            step = model.step(state, inputs)
            if step.arcs != first.arcs or step.state in (state, None):
                break
            self._counting_left -= FLAT_STEP if model.design.is_flat else CONTROLLER_STEP
            length = model.wait_length(state, step)
            state = model.aged(state, step.state, length) if length else step.state
            cycles, cost = cycles + (length or 1), cost + self.cost_of(length or 1)
        return _Hold(inputs, state, cycles, cost)

    def _counts_to_a_guard(self, before: ModelState, after: ModelState) -> bool:
        """Whether a flat machine steps a register by one that a guard of its state reads."""
        design = self.model.design
        if not design.is_flat:
            return False
        read = names_read(move.guard for move in design.charts[0].states[before.leaves[0]].moves)
        values = zip(design.storage, before.stored, after.stored)
        return any(
            port.name in read and (new - old) % (1 << port.width) in (1, mask(port.width))
            for port, old, new in values
        )
