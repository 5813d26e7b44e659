"""A table by meaning: per state, disjoint guards as Boolean functions, and every output as a constant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..logic.algebra import Function
from ..logic.space import Space, make_space
from ..model import limits
from ..model.bits import mask
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import TRUE, Const, Expr, care_of
from ..model.ports import Port, widths
from ..model.stepping import Values
from ..model.table import Assignments, DenseRows, Transition

NOWHERE = -1
# The minimizer lists computed outputs by value while there are at most this many bits of them, or of input.
LISTED_BITS = 12


class Edge(NamedTuple):
    """`value` and `care` hold all outputs side by side. A `target` of NOWHERE is unspecified."""

    guard: Function
    target: int
    value: int
    care: int

    def clashes(self, other: Edge) -> bool:
        return bool((self.value ^ other.value) & self.care & other.care)

    def satisfies(self, required: Edge) -> bool:
        """Whether this edge gives every output bit that `required` specifies."""
        return not required.care & (~self.care | self.value ^ required.value)


class Graph(NamedTuple):
    """A state's edges partition `valid`."""

    design: Design
    space: Space
    valid: Function
    edges: Sequence[Sequence[Edge]]

    @property
    def is_complete(self) -> bool:
        return self.is_complete_on(range(len(self.edges)))

    def is_complete_on(self, states: Iterable[int]) -> bool:
        ones = mask(sum(widths(self.design.outputs)))
        return all(
            edge.target != NOWHERE and edge.care == ones for state in states for edge in self.edges[state]
        )

    def inputs_for(self, guard: Function) -> Values:
        values = self.space.pick(guard)
        return tuple(values[port.name] for port in self.design.inputs)

    def overlaps(self, left: Iterable[Edge], right: Sequence[Edge]) -> Iterator[tuple[Function, Edge, Edge]]:
        false = self.space.false
        for a in left:
            for b in right:
                if (both := a.guard & b.guard) != false:
                    yield both, a, b


def input_space(design: Design, *, approximate: bool = False) -> Space:
    exprs = () if design.table.tabular else design.controller.expressions(design.outputs)
    return make_space({port.name: port.width for port in design.inputs}, exprs, approximate=approximate)


def first_matches(space: Space, valid: Function, guards: Iterable[Expr]) -> list[Function]:
    """Where each guard is the first that holds, and last, where none does."""
    conditions = []
    for match in map(space.truth, guards):
        conditions.append(space.bounded(valid & match))
        valid = space.bounded(valid & ~match)
    return [*conditions, valid]


def merged(edges: Iterable[Edge]) -> list[Edge]:
    """One edge per distinct target and output."""
    guards: dict[tuple[int, int, int], Function] = {}
    for guard, target, value, care in edges:
        key = target, value, care
        guards[key] = guards[key] | guard if key in guards else guard
    return [Edge(guard, *key) for key, guard in guards.items()]


def packed_outputs(outputs: Sequence[Port], assigns: Assignments) -> tuple[int, int]:
    """Value and care of the constant outputs. Bits of computed outputs count as specified zeros."""
    value = care = 0
    for port in outputs:
        expr, ones = assigns.get(port.name, port.default), mask(port.width)
        value = value << port.width | (expr.value & expr.care & ones if isinstance(expr, Const) else 0)
        care = care << port.width | care_of(expr) & ones
    return value, care


def graph_of(design: Design, space: Space | None = None) -> Graph:
    """For an explicit design. Graphs in one `space` can be compared."""
    space = space or input_space(design)
    valid, states = space.specified(design.inputs), design.table.states
    if isinstance(states, DenseRows):
        return Graph(design, space, valid, _dense_edges(design, space, valid, states))
    rows, is_computed = [], bool(_computed_outputs(design))
    for index, state in enumerate(states):
        transitions = [*state.transitions, Transition(TRUE, index)]
        edges = []
        for guard, transition in zip(
            first_matches(space, valid, (t.guard for t in transitions)), transitions
        ):
            if guard == space.false:
                continue
            assigns = {**state.assigns, **transition.assigns}
            target = NOWHERE if transition.target is None else transition.target
            edge = Edge(guard, target, *packed_outputs(design.outputs, assigns))
            edges += _split_by_value(design, space, edge, assigns) if is_computed else [edge]
        rows.append(merged(edges))
    return Graph(design, space, valid, rows)


def small_graph(design: Design) -> Graph | None:
    """The graph, unless the guards or the computed outputs are too wide to list at little cost."""
    if design.table.tabular:
        return graph_of(design)
    if min(sum(widths(_computed_outputs(design))), sum(widths(design.inputs))) > LISTED_BITS:
        return None
    with suppress(LimitError):
        graph = graph_of(design, input_space(design, approximate=True))
        if not graph.space.opaque:
            return graph
    return None


def _dense_edges(design: Design, space: Space, valid: Function, rows: DenseRows) -> list[list[Edge]]:
    guards = [space.truth(letter) & valid for letter in rows.letters]
    effects = [packed_outputs(design.outputs, assigns) for assigns in rows.assignments]
    cells = zip(rows.targets, rows.effects)
    return [
        merged(Edge(guard, target, *effects[effect]) for guard, (target, effect) in zip(guards, cells))
        for _ in range(len(rows))
    ]


def _computed_outputs(design: Design) -> list[Port]:
    names = {action.name for action in design.controller.all_actions() if not isinstance(action.value, Const)}
    return [port for port in design.outputs if port.name in names or not isinstance(port.default, Const)]


def _split_by_value(design: Design, space: Space, edge: Edge, assigns: Assignments) -> list[Edge]:
    edges, position = [edge], 0
    for port in reversed(design.outputs):
        expr = assigns.get(port.name, port.default)
        if not isinstance(expr, Const):
            for bit, one in enumerate(space.blaster.bits(expr, port.width), position):
                zeros = [e._replace(guard=e.guard & ~one) for e in edges]
                ones = [e._replace(guard=e.guard & one, value=e.value | 1 << bit) for e in edges]
                edges = [e for e in zeros + ones if e.guard != space.false]
                limits.LETTERS.check(len(edges), design.location)
        position += port.width
    return edges


def reachable(edges: Sequence[Sequence[Edge]], roots: Iterable[int]) -> list[int]:
    """States in breadth-first order."""
    order = list(dict.fromkeys(roots))
    seen = {NOWHERE, *order}
    for state in order:
        for edge in edges[state]:
            if edge.target not in seen:
                seen.add(edge.target)
                order.append(edge.target)
    return order
