"""A machine by meaning: per state, disjoint guards as Boolean functions."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..logic.algebra import Function
from ..logic.space import Space, make_space
from ..model import limits
from ..model.bits import mask
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import AGE, Builtin, Const, Expr, Key, Ref, binary, care_of
from ..model.machine import Assignments, State, Table
from ..model.ports import Port, widths
from ..model.stepping import Values

NOWHERE = -1
# Computed outputs are listed value by value while there are at most this many bits of them, or of input.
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
    """A state's edges partition `valid`.

    `data` is None when the edges say everything. Otherwise it holds, per state, the meaning of the
    register updates, timers and computed outputs, and the edges leave those out.
    """

    design: Design
    space: Space
    valid: Function
    edges: Sequence[Sequence[Edge]]
    data: Sequence[Hashable] | None = None
    computed: Sequence[Port] = ()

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


def design_space(design: Design, *, approximate: bool = False) -> Space:
    """A space over the inputs, stored values and age of a machine.

    An approximate one is for reasoning that only improves a result. It holds all firing conditions.
    """
    machine = design.machine
    signals: dict[Key, int] = {item.name: item.width for item in design.inputs}
    signals |= {item.name: item.width for item in machine.storage(design.outputs)}
    if machine.timer_limit:
        signals[AGE] = machine.timer_limit.bit_length()
    exprs = [] if machine.tabular else [e for state in machine.states for e in state.expressions()]
    exprs += [port.default for port in design.outputs]
    if machine.tabular or not approximate:
        return make_space(signals, exprs)
    with suppress(LimitError):
        space = make_space(signals, exprs, approximate=True)
        for state in machine.states:
            firing_conditions(space, space.true, state)
        return space
    return make_space(signals, approximate=True, tries_terms=False)


def match_conditions(space: Space, state: State) -> list[Function]:
    """Where each transition matches, whatever stands before it."""
    age = Builtin(AGE, space.widths.get(AGE, 0))
    return [
        space.truth(t.guard) & space.truth(binary(">=", age, Const(t.after - 1)))
        if t.after > 1
        else space.truth(t.guard)
        for t in state.transitions
    ]


def firing_conditions(space: Space, valid: Function, state: State) -> list[Function]:
    """Where each transition is the first match, and last, where none matches."""
    conditions = []
    for match in match_conditions(space, state):
        conditions.append(space.bounded(valid & match))
        valid = space.bounded(valid & ~match)
    return [*conditions, valid]


def oldest_age(space: Space, valid: Function, state: State) -> int | None:
    """The age at which some transition always fires, so that no later one is reached; None if none is."""
    stays = firing_conditions(space, valid, state)[-1]
    for age in sorted({max(1, t.after) for t in state.transitions}):
        at_age = space.point({AGE: age - 1}) if AGE in space.widths else space.true
        if stays & at_age == space.false:
            return age
    return None


def live_transitions(space: Space, valid: Function, state: State) -> list[bool]:
    """Whether each transition may fire, and last, whether the state may stay."""
    live = [condition != space.false for condition in firing_conditions(space, valid, state)]
    if state.timer_limit and (oldest := oldest_age(space, valid, state)):
        live[:-1] = [fires and t.after <= oldest for fires, t in zip(live, state.transitions)]
    return live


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


def graph_of(
    design: Design, space: Space | None = None, *, listed: bool = False, like: Graph | None = None
) -> Graph:
    """With `listed`, computed outputs of an explicit machine are split by value whatever their width.

    With `like`, the graph of a machine that this one was reduced from, the two can be compared.
    """
    space = like.space if like else space or design_space(design)
    valid = space.specified(design.inputs)
    states = design.machine.states
    if isinstance(states, Table) and design.is_explicit:
        return Graph(design, space, valid, _table_edges(design, space, valid, states))
    computed = like.computed if like else _computed_outputs(design)
    small = min(sum(widths(computed)), sum(widths(design.inputs))) <= LISTED_BITS
    concrete = like.data is None if like else design.is_explicit and (small or listed)
    if concrete and not like and not design.machine.tabular:
        concrete = _is_exact(design, space, computed)
    rows, data = [], []
    for index, state in enumerate(states):
        targets = [NOWHERE if t.target is None else t.target for t in state.transitions] + [index]
        assigns = [{**state.assigns, **t.assigns} for t in state.transitions] + [dict(state.assigns)]
        conditions = firing_conditions(space, valid, state)
        live = [case for case in zip(conditions, targets, assigns) if case[0] != space.false]
        edges = []
        for guard, target, assign in live:
            if concrete:
                edge = Edge(guard, target, *packed_outputs(design.outputs, assign))
                edges += _split_by_value(design, space, edge, assign) if computed else [edge]
            else:
                blanked = {p.name: Const(0, care=care_of(assign.get(p.name, p.default))) for p in computed}
                edges.append(Edge(guard, target, *packed_outputs(design.outputs, assign | blanked)))
        rows.append(merged(edges))
        if not concrete:
            timer = (state.timer_limit, conditions[-1]) if state.timer_limit else None
            data.append((timer, _data_meaning(design, space, computed, live)))
    return Graph(design, space, valid, rows, None if concrete else data, computed)


def _is_exact(design: Design, space: Space, computed: Sequence[Port]) -> bool:
    """Whether every guard and output has its true meaning in the space, with no opaque term."""
    for state in design.machine.states:
        match_conditions(space, state)
        for assigns in (state.assigns, *(t.assigns for t in state.transitions)):
            for port in computed:
                space.blaster.bits(assigns.get(port.name, port.default), port.width)
    return not space.opaque


def _table_edges(design: Design, space: Space, valid: Function, table: Table) -> list[list[Edge]]:
    guards = [space.truth(letter) & valid for letter in table.letters]
    effects = [packed_outputs(design.outputs, assigns) for assigns in table.assignments]
    cells = zip(table.targets, table.effects)
    return [
        merged(Edge(guard, target, *effects[effect]) for guard, (target, effect) in zip(guards, cells))
        for _ in range(len(table))
    ]


def _computed_outputs(design: Design) -> list[Port]:
    names = {
        name
        for state in design.machine.states
        for assigns in (state.assigns, *(t.assigns for t in state.transitions))
        for name, expr in assigns.items()
        if not isinstance(expr, Const)
    }
    return [p for p in design.outputs if p.name in names or p.registered or not isinstance(p.default, Const)]


def _split_by_value(design: Design, space: Space, edge: Edge, assigns: Assignments) -> list[Edge]:
    edges, position = [edge], 0
    for port in reversed(design.outputs):
        expr = assigns.get(port.name, port.default)
        for bit, one in enumerate(
            space.blaster.bits(expr, port.width) if not isinstance(expr, Const) else ()
        ):
            zeros = [e._replace(guard=e.guard & ~one) for e in edges]
            ones = [e._replace(guard=e.guard & one, value=e.value | 1 << position + bit) for e in edges]
            edges = [e for e in zeros + ones if e.guard != space.false]
            limits.LETTERS.check(len(edges), design.location)
        position += port.width
    return edges


def _data_meaning(
    design: Design, space: Space, computed: Sequence[Port], cases: Sequence[tuple[Function, int, Assignments]]
) -> Hashable:
    fallbacks: list[tuple[str, int, Expr]] = [
        (p.name, p.width, p.signal if p.hold else p.default) for p in computed
    ]
    fallbacks += [(r.name, r.width, Ref(r.name, r.width)) for r in design.machine.registers]
    meaning: list[Hashable] = []
    for name, width, fallback in fallbacks:
        choices: dict[Expr, Function] = {}
        for condition, _, assigns in cases:
            value = assigns.get(name, fallback)
            choices[value] = choices.get(value, space.false) | condition
        try:
            meaning.append(tuple(chosen_bits(space, choices, width)))
        except LimitError:  # Then only states that spell the same values count as equal.
            meaning.append(frozenset(choices.items()))
    return tuple(meaning)


def chosen_bits(space: Space, choices: Mapping[Expr, Function], width: int) -> list[Function]:
    """The bits of a value that is each expression under its own condition."""
    bits = [space.false] * width
    for value, condition in choices.items():
        for index, bit in enumerate(space.blaster.bits(value, width)):
            bits[index] = space.bounded(bits[index] | condition & bit)
    return bits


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
