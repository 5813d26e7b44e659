"""Warnings about a flat machine. Each rule is a function."""

from __future__ import annotations

from collections.abc import Iterator

from ...model.design import Design
from ...model.errors import Problem
from ...model.expr import Const, care_of, names_read
from ...model.machine import Machine, State
from ...model.ports import Port
from ..graph import NOWHERE, Graph, design_space, firing_conditions, graph_of, reachable
from .misreadings import OUTPUT_IS_CONSTANT
from .transitions import transition_warnings


def machine_warnings(design: Design, machine: Machine) -> Iterator[Problem]:
    graph = graph_of(design, design_space(design, approximate=True))
    roots = [machine.initial]
    if design.safety and design.safety.state:
        roots.append(design.state_index(design.safety.state))
    reached = set(reachable(graph.edges, roots))
    for index, state in enumerate(machine.states):
        stuck = {edge.target for edge in graph.edges[index]} - {NOWHERE} == {index}
        stuck &= index not in roots[1:]  # A safe state may well be a trap until reset.
        if index not in reached:
            yield Problem(f"state {state.name!r} is unreachable", state.location)
        elif stuck and len(reached) > 1 and not design.is_acceptor:
            yield Problem(f"state {state.name!r} has no exit", state.location)
        if not machine.tabular:
            yield from transition_warnings(graph.space, graph.valid, state)
    yield from _unused_signals(graph, machine)
    for port in design.outputs:
        values = _values_of(graph, port, [machine.states[index] for index in reached])
        if len(values) == 1 and None not in values:
            yield Problem(
                OUTPUT_IS_CONSTANT.format(port.name, port.show(values.pop() or 0)),
                port.location or design.location,
            )


def _unused_signals(graph: Graph, machine: Machine) -> Iterator[Problem]:
    design = graph.design
    read = names_read(port.default for port in design.outputs)
    feeds: dict[str, set[str]] = {register.name: set() for register in machine.registers}
    for state in machine.states:
        read |= names_read(t.guard for t in state.transitions)
        for assigns in (state.assigns, *(t.assigns for t in state.transitions)):
            for name, value in assigns.items():
                feeds.get(name, read).update(names_read([value]))
    while more := {name for register, names in feeds.items() if register in read for name in names} - read:
        read |= more
    if machine.tabular:  # A table names every input, whether or not it matters.
        guards = {edge.guard for row in graph.edges for edge in row}
        read = {name for guard in guards - {graph.valid} for name, _ in graph.space.support(guard)}
    for kind, signals in (("input", design.inputs), ("register", machine.registers)):
        for signal in signals:
            if signal.name not in read:
                yield Problem(f"{kind} {signal.name!r} has no effect", signal.location or design.location)


def _values_of(graph: Graph, port: Port, states: list[State]) -> set[int | None]:
    """The constants that an output takes; None stands for anything computed."""
    values: set[int | None] = {port.reset_value} if port.registered else set()
    for state in states:
        fires = firing_conditions(graph.space, graph.valid, state)
        for own, fire in zip([*(t.assigns for t in state.transitions), {}], fires):
            value = {**state.assigns, **own}.get(port.name, port.default)
            if fire != graph.space.false and care_of(value):
                values.add(value.value if isinstance(value, Const) else None)
    return values
