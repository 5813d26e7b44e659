"""Which states and transitions of the design, as it was written, a run has been through."""

from __future__ import annotations

from collections.abc import Callable
from heapq import heappop, heappush
from typing import NamedTuple

from ...automata.guards import Guards, reachable_arcs
from ...automata.positions import closures
from ...model.bits import set_bits
from ...model.chart import Chart
from ...model.design import Design
from ...model.evaluate import bounds
from ...model.expr import care_of
from ...model.nesting import arc_path
from ...model.nfa import Nfa
from ...model.reshape import pinned
from ...model.stepping import Arc

MOST_LISTED = 50


class Coverage(NamedTuple):
    """Each pair is (covered, possible). `missed` describes the first transitions that were not taken, and
    `reasons` says why for each. `unreachable` are those that were proven never to fire.
    """

    states: tuple[int, int]
    transitions: tuple[int, int]
    missed: list[str]
    reasons: list[str]
    unreachable: list[str]

    def to_json(self) -> dict[str, object]:
        pairs = {"states": self.states, "transitions": self.transitions}
        facts: dict[str, object] = {
            key: {"covered": done, "total": total} for key, (done, total) in pairs.items()
        }
        facts["missed"] = self.missed
        if self.reasons:
            facts["reasons"] = self.reasons
        if self.unreachable:
            facts["unreachable"] = self.unreachable
        return facts

    def __str__(self) -> str:
        return "{} of {} states, {} of {} transitions".format(*self.states, *self.transitions)


def possible_arcs(design: Design) -> set[Arc]:
    """The transitions that can fire in states that can be reached, whatever the registers hold."""
    arcs: set[Arc] = set()
    for path, leaf in design.leaves():
        if isinstance(leaf.body, Nfa):
            states = {state for closure in closures(leaf.body).values() for state in set_bits(closure)}
            arcs |= {
                (path, state, number) for state in states for number in range(len(leaf.body.moves[state]))
            }
            continue
        guards = Guards(pinned(leaf))
        for chart in pinned(leaf).charts:
            own, live = arc_path(path, chart), reachable_arcs(chart, guards, by_age=True)[1]
            arcs |= {(own, index, number) for index, number in live if _says_something(chart, index, number)}
    return arcs


def _says_something(chart: Chart, index: int, number: int) -> bool:
    """A transition that specifies neither its target nor an output leaves nothing to test."""
    moves = chart.states[index].moves
    if number == len(moves) or not moves[number].is_open:
        return True
    return any(care_of(action.value) for action in moves[number].actions)


def charts_by_path(design: Design) -> dict[str, Chart]:
    """The machines of the controllers inside, at their parameters' defaults, by their path in an arc."""
    return {arc_path(path, chart): chart for path, leaf in pinned(design).leaves() for chart in leaf.charts}


def least_waits(design: Design) -> dict[Arc, int]:
    """For each transition of a timed machine, a number of cycles that the waits up to it take at least."""
    waits: dict[Arc, int] = {}
    for path, chart in charts_by_path(design).items():
        if chart.timed_states:
            waits |= {(path, *arc): wait for arc, wait in _least_waits(chart).items()}
    return waits


def _least_waits(chart: Chart) -> dict[tuple[int, int], int]:
    waits: dict[tuple[int, int], int] = {}
    queue = [(0, chart.first_leaf())]
    while queue:
        cycles, leaf = heappop(queue)
        for owner in (owner for owner in chart.lineage(leaf) if (owner, 0) not in waits):
            moves = chart.states[owner].moves
            waits[owner, len(moves)] = cycles
            for number, move in enumerate(moves):
                waits[owner, number] = cycles + (bounds(move.after)[0] if move.after else 0)
                if move.target is not None:
                    heappush(queue, (max(cycles + 1, waits[owner, number]), chart.first_leaf(move.target)))
    return waits


def coverage_of(
    design: Design, possible: set[Arc], taken: set[Arc], unreachable: set[Arc], reason: Callable[[Arc], str]
) -> Coverage:
    possible = possible - unreachable
    states = {arc[:2] for arc in possible}
    missed = sorted(possible - taken)
    leaves, charts = dict(design.leaves()), charts_by_path(design)

    def described(arcs: list[Arc]) -> list[str]:
        return [
            _describe_move(path, charts[path], index, number)
            if path in charts
            else (f"part {path[:-1]}: " if path else "") + _describe_nfa_move(leaves[path], index, number)
            for path, index, number in arcs[:MOST_LISTED]
        ]

    return Coverage(
        (len(states & {arc[:2] for arc in taken}), len(states)),
        (len(possible) - len(missed), len(possible)),
        described(missed),
        [reason(arc) for arc in missed[:MOST_LISTED]],
        described(sorted(unreachable)),
    )


def _describe_move(path: str, chart: Chart, index: int, number: int) -> str:
    state, machine = chart.states[index], path.rstrip(".:")
    text = (f"{machine}: " if machine else "") + (state.name or "any state")
    if number == len(state.moves):
        return f"{text} staying"
    move = state.moves[number]
    if move.target is None:
        text += " -> -" if move.is_open else " acting"
    else:
        text += f" -> {chart.states[move.target].name}"
    return text + (f" (line {move.location.line})" if move.location else "")


def _describe_nfa_move(design: Design, index: int, number: int) -> str:
    nfa = design.body
    assert isinstance(nfa, Nfa)
    return f"{nfa.names[index]} -> {nfa.names[nfa.moves[index][number][1]]}"
