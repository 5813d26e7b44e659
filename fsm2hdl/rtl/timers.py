"""Which counter times each state of a machine, and where it stops.

States that cannot be active together share a counter: a timed state takes the first one that no state
around it has. A counter is 0 in the state's first cycle, and while none of its states is active.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from ..model.chart import Chart, ChartState, Controller
from ..model.evaluate import bounds, fold
from ..model.expr import Binary, Compare, Const, Expr, Holds, Mux, Ref, Slice, Slot, keys_read

# The longest of a state's waits is found by an expression that doubles with each one.
MOST_COMPARED_WAITS = 4


class Timer(NamedTuple):
    """`stops` has, for each state that it times, the count from which nothing changes any more."""

    slot: Slot
    width: int
    stops: dict[int, Expr]


def static_names(body: Controller) -> dict[str, int]:
    """The parameters, and the defines that follow from them alone, each with a least value."""
    names = {parameter.name: parameter.least for parameter in body.parameters}
    for port, value in body.formulas:
        if names.keys() >= keys_read([value]).keys():
            names[port.name] = 0
    return names


def last_count(after: Expr, static: Mapping[str, int]) -> Expr:
    """The count in the first cycle in which `after` holds."""
    less = fold(Binary("-", after, Const(1)))
    if isinstance(after, Const):
        return Const(max(0, after.value - 1))
    if isinstance(after, Ref) and static.get(after.name):
        return Slice(less, 0, after.width)
    return less if bounds(after)[0] >= 1 else Mux(Compare(">", after, Const(0)), less, Const(0))


def _stop(state: ChartState, static: Mapping[str, int]) -> Expr:
    waits = list(dict.fromkeys(move.after for move in state.moves if move.after is not None))
    if all(isinstance(wait, Const) for wait in waits) or not static.keys() >= keys_read(waits).keys():
        return Const(state.timer_limit)
    counts = [last_count(wait, static) for wait in waits]
    if len(counts) > MOST_COMPARED_WAITS:
        return Const(state.timer_limit)
    return reduce(lambda a, b: Mux(Compare(">", a, b), a, b), counts)


def timers_of(chart: Chart, static: Mapping[str, int]) -> list[Timer]:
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
