"""What nesting means for one active leaf: the transitions that are tried, and all that each one does.

The reference model and the specification read a machine through this. The compiler has its own reading.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from .builders import all_of
from .chart import Actions, Chart, Controller, Move, actions_by_name
from .design import Design
from .expr import Expr, Ref, names_read, walk
from .ports import Port


class Candidate(NamedTuple):
    """A transition that is tried. If it fires, `kept` of the active states stay, from the root down."""

    depth: int
    owner: int
    position: int
    move: Move
    kept: int
    entered: list[int]
    effects: dict[str, Actions]


class Leaf(NamedTuple):
    """`active` runs from the root down. `effects` are the assignments of a cycle without a transition."""

    active: list[int]
    effects: dict[str, Actions]
    candidates: list[Candidate]

    def deciding(self, name: str) -> int:
        """How many of the candidates must be tried before the value of `name` is known."""
        end = len(self.candidates)
        while end and self.candidates[end - 1].effects.get(name) == self.effects.get(name):
            end -= 1
        return end


def leaf_of(chart: Chart, leaf: int) -> Leaf:
    states, active = chart.states, chart.lineage(leaf)
    of_states = [action for index in active for action in states[index].actions]
    candidates = []
    for depth, owner in enumerate(active):
        for position, move in enumerate(states[owner].moves):
            kept, entered = len(active), []
            if move.target is not None:
                way = chart.lineage(move.target)
                kept = max(1, len(set(active[:depth]) & set(way[:-1])))
                entered = way[kept:]
                while states[entered[-1]].children:
                    entered.append(states[entered[-1]].initial)
            exits = [action for index in reversed(active[kept:]) for action in states[index].exit]
            entries = [action for index in entered for action in states[index].entry]
            effects = actions_by_name([*of_states, *exits, *move.actions, *entries])
            candidates.append(Candidate(depth, owner, position, move, kept, entered, effects))
    return Leaf(active, actions_by_name(of_states), candidates)


def owners_of(body: Controller) -> dict[str, int]:
    """The machine that assigns each name."""
    return {action.name: n for n, chart in enumerate(body.charts) for action in chart.all_actions()}


def must_be_specified(design: Design) -> set[str]:
    """The signals whose don't-cares would leave the whole run unspecified, because something reads them."""
    body = design.controller
    if not body.instances:
        return set()
    return names_read(body.expressions(() if body.joined_by else design.outputs))


def joined_cares(design: Design) -> Iterator[tuple[Port, Expr]]:
    """The specified bits of each output of a composition, in terms of those of its parts' outputs."""
    for port in design.outputs:
        if design.controller.joined_by == "cascade":
            yield port, port.default
        else:
            yield port, all_of(node for node in walk(port.default) if isinstance(node, Ref))


def arc_path(path: str, chart: Chart) -> str:
    """What stands for a machine in an arc."""
    return f"{path}{chart.name}:"
