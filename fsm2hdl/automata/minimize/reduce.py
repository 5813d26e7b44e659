"""State minimization: drop what is unreachable, merge what is equivalent, then use the don't-cares."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from ...lazy import lazy_import
from ...logic.space import within_bdd_limit
from ...model import limits
from ...model.design import Design
from ...model.errors import LimitError, VerificationError
from ...model.expr import care_of
from ...model.machine import Machine, Table
from ..budget import Budget
from ..graph import NOWHERE, Graph, design_space, firing_conditions, graph_of, merged, reachable
from ..rewrite import machine_from_edges, unique_names
from .partition import equivalence_classes, groups_of

if TYPE_CHECKING:
    from . import arrays, closed_cover, compatibility
else:
    arrays = lazy_import(".arrays", __package__)
    closed_cover = lazy_import(".closed_cover", __package__)
    compatibility = lazy_import(".compatibility", __package__)

# From this many states on, importing numpy pays for itself.
ARRAY_STATES = 1000

Classes = Sequence[Sequence[int]]


class Minimized(NamedTuple):
    """`classes()` gives, for each state of `design`, the states of `source` that it stands for.

    For a machine with registers or timers the counts are of control states, and the bound is 1.
    """

    source: Design
    design: Design
    classes: Callable[[], Classes]
    lower_bound: int

    @property
    def states_before(self) -> int:
        return len(self.source.machine.states)

    @property
    def states_after(self) -> int:
        return len(self.design.machine.states)

    @property
    def exact(self) -> bool:
        return self.lower_bound == self.states_after and self.design.is_explicit

    def to_json(self) -> dict[str, object]:
        return {key: getattr(self, key) for key in ("states_before", "states_after", "exact", "lower_bound")}


def unminimized(design: Design) -> Minimized:
    return Minimized(design, design, lambda: [[state] for state in range(len(design.machine.states))], 1)


def minimize(design: Design, *, keep_unreachable: bool = False, budget: Budget | None = None) -> Minimized:
    """The machine with the fewest states found within `budget`, checked against the original."""
    machine = design.machine
    if len(machine.states) == 1:
        return unminimized(design)
    roots = [machine.initial]
    if design.safety and design.safety.state:
        roots.append(design.state_index(design.safety.state))
    if large := _minimize_large(design, None if keep_unreachable else roots):
        return large
    with within_bdd_limit(design.location):
        graph = graph_of(design, design_space(design, approximate=True))
        states = range(len(graph.edges)) if keep_unreachable else sorted(reachable(graph.edges, roots))
        classes: Classes = equivalence_classes(graph, states)
        reduced = _quotient(graph, classes)
        is_exact = design.is_explicit and not graph.space.opaque
        lower_bound = len(classes) if is_exact and graph.is_complete_on(states) else 1
        if graph.data is None and lower_bound < len(classes) <= limits.COMPATIBILITY_STATES.most:
            # A tree of recorded runs is easier to fold while its equal branches are still apart.
            units = [[state] for state in states] if _is_small_tree(graph, states) else classes
            covering, cover, lower_bound = _use_dont_cares(graph, units, budget or Budget())
            if covering and len(cover) < len(classes):
                reduced, classes = covering, cover
        result = design.with_body(reduced)
        check_cover(graph, graph_of(result, like=graph), classes)
    return Minimized(design, result, lambda: classes, lower_bound)


def _minimize_large(design: Design, roots: Sequence[int] | None) -> Minimized | None:
    table = design.machine.states
    if not isinstance(table, Table) or len(table) < ARRAY_STATES or not design.is_explicit:
        return None
    if any(care_of(value) != -1 for assigns in table.assignments for value in assigns.values()):
        return None
    if (found := arrays.minimize_table(table, roots)) is None:
        return None
    smaller, number = found
    machine = Machine(smaller, number[design.machine.initial], tabular=True)
    return Minimized(design, design.with_body(machine), lambda: groups_of(number), len(smaller))


def _quotient(graph: Graph, classes: Classes) -> Machine:
    """Each class keeps its first member, guards and all."""
    machine = graph.design.machine
    number = {state: index for index, members in enumerate(classes) for state in members}
    states = []
    for leader, *_ in classes:
        state = machine.states[leader]
        conditions = firing_conditions(graph.space, graph.valid, state)
        transitions = tuple(
            t._replace(target=None if t.target is None else number.get(t.target, number[leader]))
            for t, condition in zip(state.transitions, conditions)
            if condition != graph.space.false or t.after > 1
        )
        states.append(state._replace(transitions=transitions))
    return machine._replace(states=states, initial=number[machine.initial])


def _is_small_tree(graph: Graph, states: Sequence[int]) -> bool:
    moves = sum(edge.target != NOWHERE for state in states for edge in graph.edges[state])
    return moves < len(states) <= limits.COMPATIBILITY_STATES.most


def _use_dont_cares(graph: Graph, units: Classes, budget: Budget) -> tuple[Machine | None, Classes, int]:
    """Covers `units`, sets of equivalent states. Gives the machine if smaller, its classes and the bound."""
    source = graph.design.machine
    number = {state: index for index, members in enumerate(units) for state in members} | {NOWHERE: NOWHERE}
    rows = [merged(e._replace(target=number[e.target]) for e in graph.edges[members[0]]) for members in units]
    small = graph._replace(edges=rows)
    search = closed_cover.CoverSearch(small, budget)
    cover, machine = sorted(search.classes), None
    if len(cover) < len(units):
        initial = next(index for index, members in enumerate(cover) if number[source.initial] in members)
        names = _class_names([source.states[members[0]].name for members in units], cover)
        with suppress(LimitError):
            machine = machine_from_edges(graph, names, compatibility.class_edges(small, cover), initial)
    return (
        machine,
        [sorted(state for unit in members for state in units[unit]) for members in cover],
        search.lower_bound,
    )


def _class_names(names: Sequence[str], cover: Classes) -> list[str]:
    chosen: dict[int, None] = {}
    wanted = []
    for members in cover:
        leader = next((state for state in members if state not in chosen), members[0])
        chosen[leader] = None
        wanted.append(names[leader])
    return unique_names(wanted)


def check_cover(original: Graph, reduced: Graph, classes: Classes) -> None:
    """Raises unless each reduced state does all that its members do, and moves to where they move."""
    members = [set(states) for states in classes]
    sound = original.design.machine.initial in members[reduced.design.machine.initial]
    for index, states in enumerate(classes):
        for state in states:
            if original.data and reduced.data:
                sound &= original.data[state] == reduced.data[index]
            for _, old, new in original.overlaps(original.edges[state], reduced.edges[index]):
                follows = old.target == NOWHERE or (
                    new.target != NOWHERE and old.target in members[new.target]
                )
                sound &= follows and new.satisfies(old)
    if not sound:
        raise VerificationError("the minimized machine does not implement the original")
