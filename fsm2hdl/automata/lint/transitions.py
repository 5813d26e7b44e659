"""Warnings about the transitions of one state. Each rule is a function."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from ...logic.algebra import Function
from ...logic.space import Space
from ...model.errors import Problem
from ...model.expr import And, Compare, Const, Ref, names_read, operands, terms_of
from ...model.machine import State, Transition
from ..graph import firing_conditions, match_conditions, oldest_age


def transition_warnings(space: Space, valid: Function, state: State) -> Iterator[Problem]:
    fires = firing_conditions(space, valid, state)
    matches: list[Function] = match_conditions(space, state)
    for transition, fire, match in zip(state.transitions, fires, matches):
        if fire == space.false:
            cause = "its guard is never true" if match & valid == space.false else "earlier ones always win"
            yield Problem(f"this transition of {state.name!r} can never fire: {cause}", transition.location)
    yield from _dead_timeouts(space, valid, state, fires)
    for (i, first), (j, second) in combinations(enumerate(state.transitions), 2):
        differ = (first.target, first.assigns) != (second.target, second.assigns)
        overlap = space.false not in (fires[j], fires[i] & matches[j], matches[i] & ~matches[j])
        if differ and overlap and _are_ranges_of_one_signal(first, second):
            message = (
                f"the order of guards matters in {state.name!r}: this range overlaps the one on line "
                f"{_line(first)}, which wins"
            )
            yield Problem(message, second.location)


def _line(transition: Transition) -> object:
    return transition.location.line if transition.location else "?"


def _are_ranges_of_one_signal(first: Transition, second: Transition) -> bool:
    """Priority is what a list means. Only overlapping ranges, as `x <= 5` and `x >= 5`, look like a slip."""
    tests = [test for t in (first, second) for test in terms_of(t.guard, And)]
    are_bounds = all(
        isinstance(test, Compare) and test.op[0] in "<>" and set(map(type, operands(test))) == {Ref, Const}
        for test in tests
    )
    return are_bounds and len(names_read(tests)) == 1 and first.after == second.after


def _dead_timeouts(space: Space, valid: Function, state: State, fires: list[Function]) -> Iterator[Problem]:
    oldest = oldest_age(space, valid, state) if state.timer_limit else None
    for transition, fire in zip(state.transitions, fires):
        if oldest and transition.after > oldest and fire != space.false:
            culprit = [t for t in state.transitions if t.after <= oldest][-1]
            when = "in every cycle" if oldest == 1 else f"by cycle {oldest}"
            yield Problem(
                f"this timeout of {state.name!r} can never fire: another transition fires {when}, such as "
                f"the one on line {_line(culprit)}, and each restarts the timer; to act while waiting, put "
                "'set' or 'outputs' on the state itself",
                transition.location,
            )
