"""Exact minimization of an explicit machine, checked against the original."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from ...lazy import lazy_import
from ...logic.space import within_bdd_limit
from ...model import limits
from ...model.design import Design
from ...model.errors import LimitError, VerificationError
from ...model.expr import care_of
from ...model.table import DenseRows, Table
from ..budget import Budget
from ..graph import NOWHERE, Graph, first_matches, graph_of, merged, reachable, small_graph
from ..rewrite import machine_from_edges, unique_names
from .partition import equivalence_classes, groups_of
from .result import Classes, Minimized, unminimized

if TYPE_CHECKING:
    from . import arrays, closed_cover, compatibility
else:
    arrays = lazy_import(".arrays", __package__)
    closed_cover = lazy_import(".closed_cover", __package__)
    compatibility = lazy_import(".compatibility", __package__)

# From this many states on, importing numpy pays for itself.
ARRAY_STATES = 1000


def minimize_table(design: Design, keep_unreachable: bool, budget: Budget) -> Minimized | None:
    """None if the guards or the outputs are too wide to list."""
    table = design.table
    if len(table.states) == 1:
        return unminimized(design)
    roots = [table.initial]
    if design.safety and design.safety.state:
        roots.append(design.state_index(design.safety.state))
    if large := _minimize_large(design, None if keep_unreachable else roots):
        return large
    with within_bdd_limit(design.location):
        if (graph := small_graph(design)) is None:
            return None
        states = range(len(graph.edges)) if keep_unreachable else sorted(reachable(graph.edges, roots))
        classes: Classes = equivalence_classes(graph, states)
        reduced = _quotient(graph, classes)
        lower_bound = len(classes) if graph.is_complete_on(states) else 1
        if lower_bound < len(classes) <= limits.COMPATIBILITY_STATES.most:
            # A tree of recorded runs is easier to fold while its equal branches are still apart.
            units = [[state] for state in states] if _is_small_tree(graph, states) else classes
            covering, cover, lower_bound = _use_dont_cares(graph, units, budget)
            if covering and len(cover) < len(classes):
                reduced, classes = covering, cover
        result = design.with_table(reduced)
        check_cover(graph, graph_of(result, graph.space), classes)
    return Minimized(design, result, lambda _: classes, lower_bound)


def _minimize_large(design: Design, roots: Sequence[int] | None) -> Minimized | None:
    rows = design.table.states
    if not isinstance(rows, DenseRows) or len(rows) < ARRAY_STATES:
        return None
    if any(care_of(value) != -1 for assigns in rows.assignments for value in assigns.values()):
        return None
    if (found := arrays.minimize_table(rows, roots)) is None:
        return None
    smaller, number = found
    result = design.with_table(Table(smaller, number[design.table.initial], tabular=True))
    return Minimized(design, result, lambda _: groups_of(number), len(smaller))


def _quotient(graph: Graph, classes: Classes) -> Table:
    """Each class keeps its first member, guards and all."""
    table = graph.design.table
    number = {state: index for index, members in enumerate(classes) for state in members}
    states = []
    for leader, *_ in classes:
        state = table.states[leader]
        conditions = first_matches(graph.space, graph.valid, (t.guard for t in state.transitions))
        transitions = tuple(
            t._replace(target=None if t.target is None else number[t.target])
            for t, condition in zip(state.transitions, conditions)
            if condition != graph.space.false
        )
        states.append(state._replace(transitions=transitions))
    return table._replace(states=states, initial=number[table.initial])


def _is_small_tree(graph: Graph, states: Sequence[int]) -> bool:
    moves = sum(edge.target != NOWHERE for state in states for edge in graph.edges[state])
    return moves < len(states) <= limits.COMPATIBILITY_STATES.most


def _use_dont_cares(graph: Graph, units: Classes, budget: Budget) -> tuple[Table | None, Classes, int]:
    """Covers `units`, sets of equivalent states. Gives the machine if smaller, its classes and the bound."""
    source = graph.design.table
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
    sound = original.design.table.initial in members[reduced.design.table.initial]
    for index, states in enumerate(classes):
        for state in states:
            for _, old, new in original.overlaps(original.edges[state], reduced.edges[index]):
                follows = old.target == NOWHERE or (
                    new.target != NOWHERE and old.target in members[new.target]
                )
                sound &= follows and new.satisfies(old)
    if not sound:
        raise VerificationError("the minimized machine does not implement the original")
