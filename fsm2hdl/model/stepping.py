"""What every reference model offers: a step from a state and inputs."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from typing import Any, NamedTuple

from .bits import mask
from .design import Design
from .expr import Slot

LABELLED_REGISTERS = 4

# A model's state is an immutable value that only the model looks into.
ModelState = Any
# A transition: the path of its part, its state, and its index there. Staying put is one past the last.
Arc = tuple[str, int, int]
Values = tuple[int, ...]


class Step(NamedTuple):
    """One cycle. `cares` masks the specified output bits; `state` is None once the run is unspecified.

    `until_due` counts the cycles until an `after` holds that did not in this one. It is 0 if none will.
    """

    outputs: Values
    cares: Values
    state: ModelState
    arcs: tuple[Arc, ...] = ()
    until_due: int = 0


class Model:
    """A pure function from state and inputs to outputs and next state."""

    # The state after reset, and the one at power-on in a design whose flip-flops all have a value then.
    initial: ModelState

    @property
    def at_power_on(self) -> ModelState:
        return self.initial

    def __init__(self, design: Design, path: str) -> None:
        self.design = design
        self.path = path
        self._full = tuple(mask(port.width) for port in design.outputs)
        self._sparse = [(i, set(p.codes)) for i, p in enumerate(design.inputs) if p.size < 1 << p.width]
        zeros = (0,) * len(design.outputs)
        self._unspecified = Step(zeros, zeros, None)

    def step(self, state: ModelState, inputs: Values, reset: bool = False) -> Step:
        """`reset` matters only to a design that reads its reset pin; see `after_reset` for the state."""
        if state is None or any(inputs[index] not in codes for index, codes in self._sparse):
            return self._unspecified
        return self._step(state, inputs, reset)

    def after_reset(self, before: ModelState, stepped: ModelState) -> ModelState:
        """The state after a cycle of reset, given the state in that cycle and the one that it steps to."""
        return self.initial

    def run(
        self, word: Iterable[Values], paused: Container[int] = (), start: ModelState = None
    ) -> Iterator[tuple[ModelState, Step]]:
        """Each cycle from `start` or from reset, with the state that it starts in.

        A `paused` one keeps it.
        """
        state = self.initial if start is None else start
        for cycle, inputs in enumerate(word):
            step = self.step(state, inputs)
            if cycle in paused:
                step = step._replace(state=state, arcs=())
            yield state, step
            state = step.state

    def label(self, state: ModelState) -> str:
        return "(unspecified)" if state is None else self._label(state)

    def signals(self, state: ModelState) -> dict[Slot, int]:
        """The state as the number in each of its slots."""
        raise NotImplementedError

    def stored_value(self, state: ModelState, name: str) -> tuple[int, int]:
        """A register's value, and the mask of its known bits."""
        raise NotImplementedError

    def active(self, state: ModelState) -> list[tuple[str, int]]:
        """The active states of the machines inside, each as the first two items of its arcs."""
        return []

    def without_ages(self, state: ModelState) -> ModelState:
        """Equal for two states that differ only in their timers."""
        return state

    def wait_length(self, state: ModelState, step: Step) -> int:
        """For how many cycles this step repeats under the same inputs, with only timers counting.

        It is 0 if the step changes anything else, or nothing at all.
        """
        if step.state in (None, state) or self.without_ages(step.state) != self.without_ages(state):
            return 0
        room = self.room_to_age(state, step.state)
        if not room or min(room) < 0:
            return 0
        return step.until_due or max(room)

    def room_to_age(self, state: ModelState, following: ModelState) -> list[int]:
        """For each timer that differs between the two: how far it can still count, or -1 if it restarts."""
        return []

    def aged(self, state: ModelState, following: ModelState, cycles: int) -> ModelState:
        """The state after so many cycles of a wait, whose first cycle leads to `following`."""
        return state

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        raise NotImplementedError

    def _label(self, state: ModelState) -> str:
        raise NotImplementedError
