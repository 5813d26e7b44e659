"""Which inputs each output follows within a cycle.

Emitted code that read any other input for that output could close a false loop with a neighbouring module.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..logic.algebra import Function
from ..logic.space import Space
from ..model.chart import Chart, ChartState
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import Expr, names_read
from ..model.nfa import Nfa
from ..model.ports import Port
from ..model.schedule import inputs_followed
from .guards import Guards, conditions_by_key


class Dependence(NamedTuple):
    """`ignored` are inputs that the output's guards and values name, and that make no difference to it."""

    inputs: frozenset[str]
    ignored: frozenset[str] = frozenset()


def dependences(design: Design) -> dict[str, Dependence]:
    """For each output of a flat design that is not registered."""
    inputs = frozenset(port.name for port in design.inputs)
    ports = [port for port in design.outputs if not port.registered]
    (chart,) = design.charts
    named = {port.name: names_read([port.default]) for port in ports}
    for state in _distinct_states(chart):
        for port, values in zip(ports, _values(state, ports)):
            deciding = len(state.moves)
            while deciding and values[deciding - 1] == values[-1]:
                deciding -= 1
            named[port.name] |= names_read([*values, *(move.guard for move in state.moves[:deciding])])
    found = {name: Dependence(inputs & names) for name, names in named.items()}
    doubtful = [port for port in ports if found[port.name].inputs]
    # A table's guards were worded by the compiler, and only a choice between guards can hide an input.
    is_plain = chart.tabular and len(inputs) == 1
    if is_plain or not doubtful or not any(chart.conditions()):
        return found
    with suppress(LimitError, MemoryError):
        values = [value for state in chart.states[1:] for own in _values(state, doubtful) for value in own]
        guards = Guards(design, values)
        for port in doubtful:
            ignored = _ignored(chart, guards, port, found[port.name].inputs)
            found[port.name] = Dependence(found[port.name].inputs - ignored, ignored)
    return found


def _distinct_states(chart: Chart) -> Sequence[ChartState]:
    """The states or, of a large table, one for each distinct row of outputs."""
    if (rows := chart.dense_rows) is None:
        return chart.states[1:]
    size = len(rows.letters)
    distinct = {tuple(rows.effects[n * size : (n + 1) * size]): n for n in range(len(rows))}
    return [chart.states[number + 1] for number in distinct.values()]


def inputs_followed_by(design: Design) -> dict[str, frozenset[str]]:
    """For each output of a design of any kind."""
    found = dict.fromkeys((port.name for port in design.outputs), frozenset[str]())
    if design.is_flat:
        return found | {name: dependence.inputs for name, dependence in dependences(design).items()}
    return found if isinstance(design.body, Nfa) else inputs_followed(design)


def _values(state: ChartState, ports: Sequence[Port]) -> Iterator[list[Expr]]:
    """For each output: its value on each transition, and last, where none fires."""
    own = {action.name: action.value for action in state.actions}
    moves = [{action.name: action.value for action in move.actions} for move in state.moves]
    for port in ports:
        usual = own.get(port.name, port.default)
        yield [*(assigns.get(port.name, usual) for assigns in moves), usual]


def _ignored(chart: Chart, guards: Guards, port: Port, named: frozenset[str]) -> frozenset[str]:
    for state in chart.states[1:]:
        (values,) = _values(state, [port])
        if (firing := guards.firing(state)) is None:
            return frozenset()
        for bit in dict.fromkeys(guards.chosen_bits(conditions_by_key(zip(values, firing)), port.width)):
            named = frozenset(name for name in named if not _follows(guards.space, guards.valid, bit, name))
            if not named:
                return named
    return named


def _follows(space: Space, valid: Function, bit: Function, name: str) -> bool:
    hidden = space.all(v for term, own in space.opaque.items() if name in names_read([term]) for v in own)
    if hidden != space.true and bit.exists(hidden) != bit:
        return True
    return bool(space.forget(valid & bit, name) & space.forget(valid & ~bit, name) != space.false)
