"""Design warnings: things that are legal but probably not meant."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from ...logic.algebra import Function
from ...model.design import Design
from ...model.errors import LimitError, Problem
from ...model.expr import And, Compare, Const, Ref, care_of, names_read, operands, terms_of
from ...model.machine import Machine, Nfa, State, Table, Transition
from ...model.ports import Port
from ..graph import (
    NOWHERE,
    Graph,
    design_space,
    firing_conditions,
    graph_of,
    match_conditions,
    oldest_age,
    reachable,
)
from ..positions import closures, useful_states


def warnings(design: Design) -> list[Problem]:
    found = [*design.notes, *name_warnings(design)]
    for _, leaf in design.leaves():
        if isinstance(leaf.body, Nfa):
            found += _nfa_warnings(leaf, leaf.body)
        elif not isinstance(leaf.machine.states, Table) and leaf.machine.states[0].location:
            try:
                found += _machine_warnings(leaf, leaf.machine)
            except (LimitError, MemoryError):
                found.append(
                    Problem("the guards are too intricate to look for design warnings", leaf.location)
                )
    return sorted(dict.fromkeys(found), key=lambda problem: problem.location.line if problem.location else 0)


def name_warnings(design: Design) -> list[Problem]:
    advice = "Verilator refuses that in a top module, so give the design another 'name'"
    return [
        Problem(f"port {port.name!r} has the name of its module; {advice}", port.location or design.location)
        for port in (*design.inputs, *design.outputs)
        if port.name == design.name
    ]


def _nfa_warnings(design: Design, nfa: Nfa) -> Iterator[Problem]:
    if nfa.initial not in useful_states(nfa):
        yield Problem("output 'accept' is always 0: the language is empty", design.location)
    reached = 0
    for closure in closures(nfa).values():
        reached |= closure
    for state, location in enumerate(nfa.locations):
        if not reached >> state & 1:
            yield Problem(f"state {nfa.names[state]!r} is unreachable", location)


def _machine_warnings(design: Design, machine: Machine) -> Iterator[Problem]:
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
            yield from _transition_warnings(graph, state)
    yield from _unused_signals(graph, machine)
    for port in design.outputs:
        values = _values_of(graph, port, [machine.states[index] for index in reached])
        if len(values) == 1 and None not in values:
            yield Problem(
                f"output {port.name!r} is always {port.show(values.pop() or 0)}",
                port.location or design.location,
            )


def _transition_warnings(graph: Graph, state: State) -> Iterator[Problem]:
    space = graph.space
    fires = firing_conditions(space, graph.valid, state)
    matches: list[Function] = match_conditions(space, state)
    for transition, fire, match in zip(state.transitions, fires, matches):
        if fire == space.false:
            cause = (
                "its guard is never true" if match & graph.valid == space.false else "earlier ones always win"
            )
            yield Problem(f"this transition of {state.name!r} can never fire: {cause}", transition.location)
    yield from _dead_timeouts(graph, state, fires)
    for (i, first), (j, second) in combinations(enumerate(state.transitions), 2):
        differ = (first.target, first.assigns) != (second.target, second.assigns)
        overlap = space.false not in (fires[j], fires[i] & matches[j], matches[i] & ~matches[j])
        if differ and overlap and _are_ranges_of_one_signal(first, second):
            message = (
                f"the order of guards matters in {state.name!r}: this range overlaps the one on line "
                f"{_line(first)}, which wins"
            )
            yield Problem(message, second.location)


def _line(transition: Transition) -> object:
    return transition.location.line if transition.location else "?"


def _are_ranges_of_one_signal(first: Transition, second: Transition) -> bool:
    """Priority is what a list means. Only overlapping ranges, as `x <= 5` and `x >= 5`, look like a slip."""
    tests = [test for t in (first, second) for test in terms_of(t.guard, And)]
    are_bounds = all(
        isinstance(test, Compare) and test.op[0] in "<>" and set(map(type, operands(test))) == {Ref, Const}
        for test in tests
    )
    return are_bounds and len(names_read(tests)) == 1 and first.after == second.after


def _dead_timeouts(graph: Graph, state: State, fires: list[Function]) -> Iterator[Problem]:
    oldest = oldest_age(graph.space, graph.valid, state) if state.timer_limit else None
    for transition, fire in zip(state.transitions, fires):
        if oldest and transition.after > oldest and fire != graph.space.false:
            culprit = [t for t in state.transitions if t.after <= oldest][-1]
            when = "in every cycle" if oldest == 1 else f"by cycle {oldest}"
            yield Problem(
                f"this timeout of {state.name!r} can never fire: another transition fires {when}, such as "
                f"the one on line {_line(culprit)}, and each restarts the timer; to act while waiting, put "
                "'set' or 'outputs' on the state itself",
                transition.location,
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
