"""From edges back to a machine with readable guards."""

from __future__ import annotations

from collections.abc import Sequence

from ..logic.cover import Describer
from ..model.bits import mask, unpack
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import TRUE, Const
from ..model.machine import Machine, State, Transition
from ..model.ports import Port, widths
from .graph import NOWHERE, Edge, Graph, design_space, firing_conditions, graph_of, merged


def assignments(outputs: Sequence[Port], value: int, care: int) -> dict[str, Const]:
    sizes = widths(outputs)
    return {p.name: p.constant(v, c) for p, v, c in zip(outputs, unpack(value, sizes), unpack(care, sizes))}


def machine_from_edges(
    graph: Graph, names: Sequence[str], rows: Sequence[Sequence[Edge]], initial: int
) -> Machine:
    """Inputs that a row's edges leave out may take any of its transitions."""
    describer = Describer(graph.space, graph.design.inputs)
    return Machine(
        [_state(graph, describer, index, names[index], row) for index, row in enumerate(rows)],
        initial,
        tabular=True,
    )


def _state(graph: Graph, describer: Describer, index: int, name: str, row: Sequence[Edge]) -> State:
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
    return State(name, common, tuple(transitions))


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


def for_hardware(design: Design) -> Machine:
    """The machine with the same states, every don't-care settled, and no transition that cannot fire."""
    machine = design.machine
    try:
        if machine.tabular and design.is_explicit:
            graph = graph_of(design)
            rows = [_settled(design, index, row) for index, row in enumerate(graph.edges)]
            return machine_from_edges(graph, machine.names, rows, machine.initial)
        if any(state.transitions for state in machine.states):
            space = design_space(design, approximate=True)
            valid = space.specified(design.inputs)
            fire = [[c != space.false for c in firing_conditions(space, valid, s)] for s in machine.states]
            return machine._replace(states=list(map(_pruned, machine.states, fire)))
    except (LimitError, MemoryError):
        pass  # The guards are too intricate to reword; they are still right as they stand.
    return machine


def _pruned(state: State, fires: Sequence[bool]) -> State:
    kept = [transition for transition, fire in zip(state.transitions, fires) if fire]
    if kept and not fires[-1]:
        kept[-1] = kept[-1]._replace(guard=TRUE, after=0)
    return state._replace(transitions=tuple(kept))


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
