"""Registers that ignore reset and only follow the inputs, as many synchronizers do.

    always @(posedge clk) sync <= {sync[0], button};

A few clock cycles give them a value, even while the rest of the design's state is still unknown.
"""

from __future__ import annotations

from .bits import mask
from .chart import Controller, actions_by_name
from .controller_model import ControllerState
from .design import Design
from .evaluate import evaluator, unknown_bits
from .expr import Expr, keys_read
from .ports import OnReset
from .reshape import pinned
from .stepping import ModelState, Values

DEEPEST = 16


def free_running(design: Design) -> dict[str, Expr]:
    """The next value of each register that ignores reset, and reads only inputs and others of its kind."""
    if not isinstance(design.body, Controller) or not design.unreset_registers:
        return {}
    body = pinned(design).controller
    actions, found = actions_by_name(body.all_actions()), {}
    in_every_cycle = [*body.actions, *(action for chart in body.charts for action in chart.states[0].actions)]
    for register in design.storage:
        own = actions.get(register.name, ())
        is_always_set = len(own) == 1 and own[0] in in_every_cycle and own[0].low is None
        if is_always_set and register.on_reset is OnReset.IGNORE:
            found[register.name] = own[0].value
    inputs = {port.name for port in design.inputs}
    while others := [
        name for name, value in found.items() if set(keys_read([value])) - inputs - found.keys()
    ]:
        for name in others:
            del found[name]
    return found


class InputPipelines:
    """Their values, from power-on."""

    def __init__(self, design: Design) -> None:
        self._design, self._next = design, free_running(design)
        registers = [own for own in design.storage if own.name in self._next]
        self._ones = {own.name: mask(own.width) for own in registers}
        self._values = {own.name: own.initial or 0 for own in registers}
        self._unknown = {own.name: mask(own.width) if own.starts_unknown else 0 for own in registers}

    def step(self, inputs: Values) -> None:
        if not self._next:
            return
        now = self._values | {port.name: value for port, value in zip(self._design.inputs, inputs)}
        doubts = self._unknown
        self._values = {name: evaluator(own)(now) & self._ones[name] for name, own in self._next.items()}
        self._unknown = {
            name: unknown_bits(own, now, doubts) & self._ones[name] for name, own in self._next.items()
        }

    def flush(self, inputs: Values) -> int:
        """Holds the inputs for as long as that makes more bits known. Returns the number of cycles."""
        for cycles in range(DEEPEST):
            before = self._values, self._unknown
            self.step(inputs)
            if self._unknown == before[1]:
                self._values, self._unknown = before
                return cycles
        return DEEPEST

    def within(self, state: ModelState) -> ModelState:
        """The state with these registers as they are now."""
        if not self._next:
            return state
        assert isinstance(state, ControllerState)
        names = [register.name for register in self._design.storage]
        stored = tuple(self._values.get(name, old) for name, old in zip(names, state.stored))
        unknown = tuple(self._unknown.get(name, old) for name, old in zip(names, state.unknown))
        return state._replace(stored=stored, unknown=unknown)
