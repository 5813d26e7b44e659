"""Which counter times each state of a machine, and where it stops.

States that cannot be active together share a counter: a timed state takes the first one that no state
around it has. A counter is 0 in the state's first cycle, and while none of its states is active.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

from ..model.chart import Chart, ChartState, Controller
from ..model.evaluate import bounds, bounds_within, fold, natural_width
from ..model.expr import Binary, Compare, Const, Expr, Holds, Mux, Slice, Slot, keys_read
from ..model.statics import Spans, ranges_of
from .plan import ControllerPlan

# The longest of a state's waits is found by an expression that doubles with each one.
MOST_COMPARED_WAITS = 4


class Timer(NamedTuple):
    """`stops` has, for each state that it times, the count from which nothing changes any more."""

    slot: Slot
    width: int
    stops: dict[int, Expr]


def static_names(body: Controller) -> Spans:
    return ranges_of(body.parameters, body.formulas)


def last_count(after: Expr, static: Spans) -> Expr:
    """The count in the first cycle in which `after` holds."""
    less = fold(Binary("-", after, Const(1)))
    if isinstance(after, Const):
        return Const(max(0, after.value - 1))
    if bounds(after)[0] >= 1:
        return less
    if bounds_within(after, static)[0] >= 1:
        return Slice(less, 0, natural_width(after))
    return Mux(Compare(">", after, Const(0)), less, Const(0))


def _stop(state: ChartState, static: Spans) -> Expr:
    waits = list(dict.fromkeys(move.after for move in state.moves if move.after is not None))
    if all(isinstance(wait, Const) for wait in waits) or not static.keys() >= keys_read(waits).keys():
        return Const(state.timer_limit)
    counts = [last_count(wait, static) for wait in waits]
    if len(counts) > MOST_COMPARED_WAITS:
        return Const(state.timer_limit)
    return reduce(lambda a, b: Mux(Compare(">", a, b), a, b), counts)


def timers_of(chart: Chart, static: Spans) -> list[Timer]:
    levels: dict[int, dict[int, Expr]] = {}
    for index in chart.timed_states:
        level = sum(outer in stops for stops in levels.values() for outer in chart.lineage(index))
        levels.setdefault(level, {})[index] = _stop(chart.states[index], static)
    return [
        Timer(
            Slot(Holds.AGE, str(level or ""), machine=chart.name),
            max(chart.states[index].timer_limit for index in stops).bit_length(),
            stops,
        )
        for level, stops in levels.items()
    ]


def timed_states(plan: ControllerPlan) -> Iterator[tuple[Chart, int, Timer, Expr]]:
    """Each state as written that a counter of the plan times, with that counter and its stop there."""
    for source, chart, coded in zip(plan.minimized.source.charts, plan.design.charts, plan.machines):
        if not source.timed_states:
            continue
        # A state that was merged away is timed as the one that stands for it.
        standing = {old: new for new, members in zip(coded.names, coded.members) for old in members}
        positions = {state.name: index for index, state in enumerate(chart.states)}
        for timer in timers_of(chart, static_names(plan.design.controller)):
            for index in source.timed_states:
                name = source.states[index].name
                if stop := timer.stops.get(positions.get(standing.get(name, name), -1)):
                    yield source, index, timer, stop
