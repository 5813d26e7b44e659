"""From edges back to a machine with readable guards."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from ..logic.cover import Describer
from ..model.bits import mask, unpack
from ..model.chart import ChartState
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import TRUE, Const, Expr, Not, Parity
from ..model.ports import Port, widths
from ..model.table import Row, Table, Transition
from .graph import NOWHERE, Edge, Graph, graph_of, merged
from .guards import Guards

# Past these, no table is searched for an exclusive or.
MOST_PARITY_STATES, MOST_PARITY_INPUTS = 16, 4


def assignments(outputs: Sequence[Port], value: int, care: int) -> dict[str, Const]:
    sizes = widths(outputs)
    return {p.name: p.constant(v, c) for p, v, c in zip(outputs, unpack(value, sizes), unpack(care, sizes))}


def machine_from_edges(
    graph: Graph, names: Sequence[str], rows: Sequence[Sequence[Edge]], initial: int
) -> Table:
    """Inputs that a row's edges leave out may take any of its transitions."""
    describer = Describer(graph.space, graph.design.inputs)
    return Table(
        [_state(graph, describer, index, names[index], row) for index, row in enumerate(rows)],
        initial,
        tabular=True,
    )


def _state(graph: Graph, describer: Describer, index: int, name: str, row: Sequence[Edge]) -> Row:
    space = graph.space
    assigns = [assignments(graph.design.outputs, edge.value, edge.care) for edge in row]
    common = {port: value for port, value in assigns[0].items() if all(a[port] == value for a in assigns)}
    cases = list(zip(row, assigns))
    if len(cases) > 1:  # The wordiest guard, or else staying put, goes last, where it needs no words.
        whole = space.any(edge.guard for edge in row)
        cases.sort(
            key=lambda case: (
                describer.length(case[0].guard, whole & ~case[0].guard),
                case[0].target == index,
            )
        )
    rest = space.any(edge.guard for edge in row)
    transitions = []
    for edge, assign in cases:
        rest &= ~edge.guard
        own = {port: value for port, value in assign.items() if port not in common}
        target = None if edge.target == NOWHERE else edge.target
        transitions.append(Transition(describer.describe(edge.guard, rest), target, own))
    return Row(name, common, tuple(transitions))


def unique_names(wanted: Sequence[str]) -> list[str]:
    taken: set[str] = set()
    reserved, names = set(wanted), []
    for name in wanted:
        candidate, number = name, 1
        while candidate in taken or (number > 1 and candidate in reserved):
            number += 1
            candidate = f"{name}_{number}"
        taken.add(candidate)
        names.append(candidate)
    return names


def for_hardware(design: Design) -> Design:
    """A flat design with the same states, and no guard on a transition that is all that is left.

    A table also has every don't-care settled.
    """
    # If the guards are too intricate to reword, they are still right as they stand.
    with suppress(LimitError, MemoryError):
        if design.is_explicit and design.table.tabular:
            graph, table = graph_of(design), design.table
            rows = [_settled(design, index, row) for index, row in enumerate(graph.edges)]
            return design.with_table(machine_from_edges(graph, table.names, rows, table.initial))
        if design.is_flat and any(design.controller.conditions()):
            guards, (chart,) = Guards(design), design.charts
            states = tuple(_pruned(state, guards.live(state)) for state in chart.states)
            return design.with_body(design.controller._replace(charts=(chart._replace(states=states),)))
    return design


def with_parities(design: Design) -> Table:
    """The table, with each output that is the exclusive or of the inputs in every state written as that."""
    table, inputs = design.table, design.inputs
    if not table.tabular or not design.is_explicit or len(table.states) > MOST_PARITY_STATES:
        return table
    if not 2 <= len(inputs) == sum(widths(inputs)) <= MOST_PARITY_INPUTS:
        return table
    graph, parity = graph_of(design), Parity(tuple(port.signal for port in inputs))
    forms = {graph.space.truth(form): form for form in (parity, Not(parity))}
    found: dict[str, list[Expr]] = {}
    cleared, position = 0, sum(widths(design.outputs))
    for port in design.outputs:
        position -= port.width
        ones = [graph.space.any(e.guard for e in row if e.value >> position & 1) for row in graph.edges]
        if port.width == 1 and all(function in forms for function in ones):
            found[port.name] = [forms[function] for function in ones]
            cleared |= 1 << position
    if not found:
        return table
    edges = [merged(edge._replace(value=edge.value & ~cleared) for edge in row) for row in graph.edges]
    plain = machine_from_edges(graph, table.names, edges, table.initial)
    rows = [
        row._replace(assigns={**row.assigns, **{name: own[number] for name, own in found.items()}})
        for number, row in enumerate(plain.states)
    ]
    return plain._replace(states=rows)


def _pruned(state: ChartState, fires: Sequence[bool]) -> ChartState:
    kept = [move for move, fire in zip(state.moves, fires) if fire]
    if kept and not fires[-1]:
        kept[-1] = kept[-1]._replace(guard=TRUE, after=None)
    return state._replace(moves=tuple(kept))


def _settled(design: Design, index: int, row: Sequence[Edge]) -> list[Edge]:
    """Lets an edge with don't-cares ride along with one that it agrees with."""
    kept: list[Edge] = []
    for edge in sorted(row, key=lambda edge: (edge.target == NOWHERE, -edge.care.bit_count())):
        for position, other in enumerate(kept):
            if edge.target in (NOWHERE, other.target) and not edge.clashes(other):
                guard = other.guard | edge.guard if edge.target != NOWHERE or edge.care else other.guard
                kept[position] = Edge(guard, other.target, other.value | edge.value, other.care | edge.care)
                break
        else:
            kept.append(edge)
    # An open bit follows the bit's value elsewhere in the state, so it need not depend on the inputs.
    ones = zeros = 0
    for edge in kept:
        ones, zeros = ones | edge.value, zeros | edge.care & ~edge.value
    everything = mask(sum(widths(design.outputs)))
    return merged(
        Edge(guard, index if target == NOWHERE else target, value | ones & ~zeros, everything)
        for guard, target, value, _ in kept
    )
