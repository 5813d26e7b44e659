"""Warnings about the states and the signals of a controller. Each rule is a function."""

from __future__ import annotations

from collections.abc import Iterator

from ...model.attributes import is_preserved
from ...model.bits import mask
from ...model.chart import Chart
from ...model.design import Design
from ...model.errors import Problem
from ...model.expr import Const, names_read
from ..graph import graph_of
from ..guards import Guards, other_roots, reachable_arcs, safe_states
from .misreadings import constant_outputs
from .transitions import transition_warnings


def controller_warnings(design: Design) -> Iterator[Problem]:
    guards = Guards(design)
    for chart in design.controller.charts:
        yield from _state_warnings(design, chart, guards)
        if not chart.tabular:
            for state in chart.states:
                yield from transition_warnings(guards, state)
    yield from entry_warnings(design)
    yield from _unused_signals(design)
    if design.is_flat:
        yield from constant_outputs(
            design, reachable_arcs(design.charts[0], guards, other_roots(design, design.charts[0]))[1]
        )
    else:
        yield from _unassigned_outputs(design)


def _state_warnings(design: Design, chart: Chart, guards: Guards) -> Iterator[Problem]:
    safe = safe_states(design, chart)
    reached, arcs = reachable_arcs(chart, guards, other_roots(design, chart))
    for index, state in enumerate(chart.states):
        if index not in reached:
            if state.parent in reached:
                yield Problem(f"state {state.name!r} is unreachable", state.location)
            continue
        moves = [(o, n, move) for o in chart.lineage(index) for n, move in enumerate(chart.states[o].moves)]
        ways_out = {
            chart.first_leaf(m.target) for o, n, m in moves if (o, n) in arcs and m.target is not None
        }
        is_open = any(move.is_open for _, _, move in moves)
        # A table leaves cells open as a matter of course, so there only a way back to itself counts.
        is_trap = (
            not state.children and ways_out <= {index} and not (is_open and not (chart.tabular and ways_out))
        )
        is_final = any(chart.states[outer].is_final for outer in chart.lineage(index))
        if state.is_final and not state.children and not ways_out <= {index}:
            own_ways = (m for o, n, m in moves if o == index and (o, n) in arcs)
            if any(move.target not in (None, index) for move in own_ways):
                yield Problem(f"state {state.name!r} is final, but has a way out", state.location)
        if (
            is_trap
            and not is_final
            and len(reached) > 2
            and not design.is_acceptor
            and set(safe).isdisjoint(chart.lineage(index))
        ):
            yield Problem(f"state {state.name!r} has no exit", state.location)
        if not all(guards.live(chart.states[outer])[-1] for outer in chart.lineage(index)[:-1]):
            for move in state.moves:
                message = (
                    f"this transition of {state.name!r} can never fire: one of an outer state always does"
                )
                yield Problem(message, move.location)


def entry_warnings(design: Design) -> Iterator[Problem]:
    stored = {register.name: register for register in design.controller.storage(design.outputs)}
    for chart in design.controller.charts:
        states = [chart.states[index] for index in chart.lineage(chart.first_leaf())]
        last = {(a.name, a.low): (state, a) for state in states for a in state.entry if a.name in stored}
        for state, action in last.values():
            register = stored[action.name]
            if isinstance(action.value, Const) and isinstance(action.low, Const | None) and not register.word:
                after_reset = register.reset_value >> (action.low.value if action.low else 0)
                if register.starts_unknown or (after_reset ^ action.value.value) & mask(
                    action.width or register.width
                ):
                    yield Problem(
                        f"reset does not run the entry of the initial state {state.name!r}, and leaves "
                        f"another value in {action.name!r}; give it the same 'initial'",
                        action.location,
                    )


def _unused_signals(design: Design) -> Iterator[Problem]:
    body = design.controller
    feeds = {define.port.name: [define.value] for define in body.defines}
    feeds |= {register.name: [] for register in body.registers}
    roots = [*body.conditions(), *(port.default for port in design.outputs)]
    roots += [value for item in body.instances for value in (*item.inputs.values(), item.enable)]
    for action in body.all_actions():
        feeds.get(action.name, roots).extend(action.expressions())
    # A preserved register is there for a probe or a tool, so nothing need read it.
    roots += [register.signal for register in body.registers if is_preserved(register.attributes)]
    read = names_read([*roots, *design.property_expressions])
    pending = list(read)
    for name in pending:
        fresh = names_read(feeds.get(name, ())) - read
        read |= fresh
        pending += fresh
    if design.is_explicit and design.table.tabular:  # A table names every input, whether or not it matters.
        graph = graph_of(design)
        guards = {edge.guard for row in graph.edges for edge in row} - {graph.valid}
        read = {name for guard in guards for name, _ in graph.space.support(guard)}
    defined = [define.port for define in body.defines if define.port.name not in design.parameters]
    for kind, signals in (("input", design.inputs), ("register", body.registers), ("define", defined)):
        for signal in signals:
            if signal.name not in read:
                yield Problem(f"{kind} {signal.name!r} has no effect", signal.location or design.location)


def _unassigned_outputs(design: Design) -> Iterator[Problem]:
    assigned = {action.name for action in design.controller.all_actions()}
    for port in design.outputs:
        if (
            port.name not in assigned
            and isinstance(port.default, Const)
            and port.reset_value == port.idle_value
        ):
            yield Problem(f"output {port.name!r} is always {port.show(port.idle_value)}", port.location)
