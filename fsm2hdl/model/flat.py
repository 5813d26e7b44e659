"""Flat designs: one machine without nesting, whose expressions read only inputs and registers.

Such a design is a table as it is written, unless it has timers.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

from .chart import Chart, ChartState, Controller
from .expr import Const, keys_read
from .ports import OnReset, Port
from .table import Row, Table, Transition

Result = TypeVar("Result")
MOST_REMEMBERED = 32


def _remembered(function: Callable[..., Result]) -> Callable[..., Result]:
    """A cache by the identity of the arguments, since hashing a whole machine costs more than the answer."""
    known: dict[tuple[int, ...], tuple[Result, object]] = {}

    def call(*arguments: object) -> Result:
        key = tuple(map(id, arguments))
        if (entry := known.get(key)) is None:
            if len(known) > MOST_REMEMBERED:
                known.clear()
            entry = known[key] = function(*arguments), arguments
        return entry[0]

    return call


def _is_plain_register(register: Port) -> bool:
    if register.word or register.attributes:
        return False
    return register.on_reset is OnReset.LOAD and register.power_on is None


def _is_plain_state(state: ChartState) -> bool:
    if state.children or state.entry or state.exit:
        return False
    has_fixed_waits = all(isinstance(move.after, Const | None) for move in state.moves)
    return has_fixed_waits and all(action.low is None for action in state.all_actions())


@_remembered
def is_flat(body: Controller, inputs: Sequence[Port], outputs: Sequence[Port]) -> bool:
    if body.defines or body.instances or body.parameters or body.actions or len(body.charts) != 1:
        return False
    chart, storage = body.charts[0], body.storage(outputs)
    if chart.name or chart.power_on is not None or chart.attributes:
        return False
    if not all(map(_is_plain_register, storage)) or any(r.symbols or r.signed for r in body.registers):
        return False
    if chart.stored_table:
        return True
    root, *states = chart.states
    if root.actions or root.moves or not all(map(_is_plain_state, states)):
        return False
    readable = {port.name for port in (*inputs, *storage)}
    return readable.issuperset(keys_read(body.expressions(outputs)))


@_remembered
def has_timers(body: Controller) -> bool:
    return any(chart.timed_states for chart in body.charts)


@_remembered
def table_of(chart: Chart) -> Table:
    """For the chart of a flat design without timers."""
    if table := chart.stored_table:
        return table
    root, *states = chart.states
    return Table(
        [_row(number, state) for number, state in enumerate(states)], root.initial - 1, chart.tabular
    )


def _row(number: int, state: ChartState) -> Row:
    transitions = []
    for move in state.moves:
        target = number if move.target is None else move.target - 1
        assigns = {action.name: action.value for action in move.actions}
        next_row = None if move.is_open else target
        transitions.append(Transition(move.guard, next_row, assigns, move.location, move.description))
    assigns = {action.name: action.value for action in state.actions}
    return Row(state.name, assigns, tuple(transitions), state.location, state.description, state.is_final)
