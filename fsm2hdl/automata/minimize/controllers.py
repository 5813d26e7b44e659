"""Minimization of a controller, one machine at a time.

Unreachable states go. Leaves inside the same state merge if no `in(...)` names them, they assign the same,
and their transitions fire under the same conditions, assign the same, and lead to states that merge too.
Registers, timers and the nesting stay as they are.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from ...model.chart import Actions, Chart, ChartState
from ...model.design import Design
from ...model.evaluate import substituted
from ...model.expr import Const, Expr, Slot, keys_read
from ...model.reshape import rewritten
from ..charts import Guards, other_roots, reachable_arcs, safe_states
from .partition import groups_of, numbered, refine


class MinimizedController(NamedTuple):
    """`numbers` gives, per machine, the new position of each old state that is still there."""

    source: Design
    design: Design
    numbers: Sequence[Mapping[int, int]]

    @property
    def states_before(self) -> int:
        return sum(len(chart.leaves) for chart in self.source.controller.charts)

    @property
    def states_after(self) -> int:
        return sum(len(chart.leaves) for chart in self.design.controller.charts)

    @property
    def exact(self) -> bool:
        return False

    @property
    def lower_bound(self) -> int:
        return 1

    def members(self, machine: int) -> dict[int, list[str]]:
        """For each leaf of a reduced machine, the names of the leaves that it stands for."""
        source, groups = self.source.controller.charts[machine], dict[int, list[str]]()
        for leaf in source.leaves:
            if leaf in self.numbers[machine]:
                groups.setdefault(self.numbers[machine][leaf], []).append(source.states[leaf].name)
        return groups

    def to_json(self) -> dict[str, Any]:
        charts = zip(self.source.controller.charts, self.design.controller.charts)
        machines = [
            {"name": a.name, "states_before": len(a.leaves), "states_after": len(b.leaves)} for a, b in charts
        ]
        counts = {
            key: getattr(self, key) for key in ("states_before", "states_after", "exact", "lower_bound")
        }
        return counts | {"machines": machines}


def unminimized_controller(design: Design) -> MinimizedController:
    numbers = [{index: index for index in range(len(chart.states))} for chart in design.controller.charts]
    return MinimizedController(design, design, numbers)


def minimize_controller(design: Design, *, keep_unreachable: bool = False) -> MinimizedController:
    body, guards = design.controller, Guards(design)
    named = keys_read(body.expressions(design.outputs))
    charts, numbers, gone = [], [], dict[Slot, Expr]()
    for chart in body.charts:
        # A state register with attributes keeps its form, and one that starts anywhere needs every state.
        starts_anywhere = chart.power_on is None and design.states_power_on_values
        is_kept_whole = keep_unreachable or chart.attributes or starts_anywhere
        roots = chart.leaves if is_kept_whole else other_roots(design, chart)
        states, arcs = reachable_arcs(chart, guards, roots)
        pinned_states = {index for index in states if chart.inside_slot(index) in named} | set(
            safe_states(design, chart)
        )
        if chart.attributes:
            pinned_states = states
        leader = _leaders(chart, guards, sorted(states), arcs, pinned_states)
        position = {index: new for new, index in enumerate(sorted(set(leader.values())))}
        numbers.append({index: position[first] for index, first in leader.items()})
        kept = tuple(_renumbered(chart, i, numbers[-1], arcs) for i in position)
        charts.append(chart._replace(states=kept, power_on=chart.power_on and numbers[-1][chart.power_on]))
        gone |= {chart.inside_slot(i): Const(0, 1) for i in range(len(chart.states)) if i not in states}
    reduced = design._replace(body=body._replace(charts=tuple(charts)), properties=())
    if gone.keys() & named.keys():
        reduced = rewritten(reduced, lambda expr: substituted(expr, gone))
    return MinimizedController(design, reduced, numbers)


def _plain(actions: Actions) -> Hashable:
    return tuple(action._replace(location=None) for action in actions)


def _leaders(
    chart: Chart,
    guards: Guards,
    states: Sequence[int],
    arcs: Collection[tuple[int, int]],
    apart: Collection[int],
) -> dict[int, int]:
    """The first state of each one's class, by partition refinement."""

    def signature(index: int) -> Hashable:
        state = chart.states[index]
        if state.children or index in apart:
            return index
        firing = guards.firing(state) or [move.guard for move in state.moves]
        moves = tuple(
            (
                firing[n],
                move.after,
                _plain(move.actions),
                move.is_open,
                move.target is None,
                (index, n) in arcs,
            )
            for n, move in enumerate(state.moves)
        )
        return state.parent, _plain(state.actions), _plain(state.entry), _plain(state.exit), moves

    position = {index: place for place, index in enumerate(states)}
    incoming: list[list[tuple[int, int]]] = [[] for _ in states]
    for index in states:
        for number, move in enumerate(chart.states[index].moves):
            if move.target is not None and (index, number) in arcs:
                incoming[position[move.target]].append((position[index], 1 << number))
    groups = groups_of(refine(numbered([signature(index) for index in states]), incoming))
    return {states[member]: states[min(group)] for group in groups for member in group}


def _renumbered(
    chart: Chart, index: int, number: Mapping[int, int], arcs: Collection[tuple[int, int]]
) -> ChartState:
    state = chart.states[index]
    children = tuple(dict.fromkeys(number[child] for child in state.children if child in number))
    moves = tuple(
        move._replace(target=None if move.target is None else number[move.target])
        for position, move in enumerate(state.moves)
        if (index, position) in arcs
    )
    # A state that is only ever entered at some inner state may have lost its initial one.
    initial = number.get(state.initial, children[0]) if children else 0
    return state._replace(parent=number[state.parent], children=children, initial=initial, moves=moves)
