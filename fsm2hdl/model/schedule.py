"""The order in which a controller's signals can be worked out within a cycle, or the loop that prevents it.

A `define` follows what it names. An unregistered output follows the values that it is given, and the guards
that decide which: those of each transition that assigns it, and of all that are tried before that one.
"""

from __future__ import annotations

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from .chart import Chart
from .design import Design
from .errors import DesignError, Location
from .expr import Expr, keys_read

# For each signal, the signals that it follows, each with the place where it does.
Feeds = dict[str, dict[str, Location | None]]


def assigned_by_moves(chart: Chart) -> dict[tuple[int, int], set[str]]:
    """What each transition may assign, through the `exit` and `entry` of states too."""
    exits = [{action.name for action in state.exit} for state in chart.states]
    inner_exits: list[set[str]] = [set() for _ in chart.states]
    for index in reversed(range(1, len(chart.states))):
        inner_exits[chart.states[index].parent] |= inner_exits[index] | exits[index]
    assigned = {}
    for index, state in enumerate(chart.states):
        for number, move in enumerate(state.moves):
            names = assigned[index, number] = {action.name for action in move.actions}
            if move.target is not None:
                left, entered = chart.crossing(index, move.target)
                names.update(inner_exits[index], *(exits[other] for other in left))
                names.update(action.name for other in entered for action in chart.states[other].entry)
    return assigned


def feeds_of(design: Design) -> Feeds:
    body = design.controller
    ports = [*(port for port in design.outputs if not port.registered), *body.wires]
    feeds: Feeds = {port.name: {} for port in ports}

    def note(name: str, exprs: Iterable[Expr], location: Location | None) -> None:
        for read in keys_read(exprs):
            if isinstance(read, str):
                feeds.setdefault(name, {}).setdefault(read, location)
        feeds.setdefault(name, {})

    plain = set(feeds)
    for port in ports:
        note(port.name, [port.default], port.location)
    for action in body.all_actions():
        if action.name in plain:
            note(action.name, action.expressions(), action.location)
    for chart in body.charts:
        if chart.stored_table:  # Its guards read only inputs and registers, which need no order.
            continue
        noted: set[tuple[str, int, int]] = set()
        for (index, number), names in assigned_by_moves(chart).items():
            for name in sorted(names & plain):
                for owner in chart.lineage(index):
                    moves = chart.states[owner].moves
                    if owner == index:
                        moves = moves[: number + 1]
                    for position, move in enumerate(moves):
                        if (name, owner, position) not in noted:
                            noted.add((name, owner, position))
                            note(name, move.conditions(), move.location)
    for port, value in body.formulas:
        note(port.name, [value], port.location)
    for instance in body.instances:
        for port in instance.design.outputs:
            followed = [
                value for name, value in instance.inputs.items() if name in instance.follows[port.name]
            ]
            note(instance.output(port).name, followed, instance.location)
    return feeds


def ordered(feeds: Feeds) -> list[str]:
    """Each signal after those that it follows."""
    try:
        return [name for name in TopologicalSorter(feeds).static_order() if name in feeds]
    except CycleError as error:
        loop = error.args[1][::-1]
    places = [feeds[name][read] for name, read in pairwise(loop)]
    links = (
        f"{name!r} follows {read!r}" + (f" (line {place.line})" if place else "")
        for (name, read), place in zip(pairwise(loop), places)
    )
    raise DesignError(f"a combinational loop: {', '.join(links)}", places[0])


def inputs_followed(design: Design) -> dict[str, frozenset[str]]:
    """For each output of a controller, the inputs that it follows within a cycle."""
    feeds = feeds_of(design)
    found = {port.name: frozenset([port.name]) for port in design.inputs}
    for name in ordered(feeds):
        found[name] = frozenset().union(*(found.get(read, ()) for read in feeds[name]))
    return {port.name: found.get(port.name, frozenset()) for port in design.outputs}


def shown_at_outputs(design: Design) -> set[str]:
    """A controller's outputs, and all that they follow within a cycle."""
    feeds, shown = feeds_of(design), {port.name for port in design.outputs}
    for name in reversed(ordered(feeds)):
        if name in shown:
            shown.update(feeds[name])
    return shown
