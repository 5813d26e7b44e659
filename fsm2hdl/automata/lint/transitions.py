"""Warnings about the transitions of one state. Each rule is a function."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

from ...model.chart import ChartState, Move
from ...model.errors import Problem
from ...model.expr import And, Compare, Const, Ref, names_read, operands, terms_of
from ..guards import Guards, fixed_wait


def transition_warnings(guards: Guards, state: ChartState) -> Iterator[Problem]:
    space, name = guards.space, state.name or "the machine"
    if (fires := guards.firing(state)) is None:
        return
    matches = list(map(space.truth, guards.matches(state)))
    for move, fire, match in zip(state.moves, fires, matches):
        if fire == space.false:
            is_false = match & guards.valid == space.false
            cause = "its guard is never true" if is_false else "earlier ones always win"
            yield Problem(f"this transition of {name!r} can never fire: {cause}", move.location)
    yield from _dead_timeouts(guards, state, name)
    for (i, first), (j, second) in combinations(enumerate(state.moves), 2):
        if _effect(first) == _effect(second) or not _are_ranges_of_one_signal(first, second):
            continue
        if space.false not in (fires[j], fires[i] & matches[j], matches[i] & ~matches[j]):
            message = (
                f"the order of guards matters in {name!r}: this range overlaps the one on line "
                f"{_line(first)}, which wins"
            )
            yield Problem(message, second.location)


def _effect(move: Move) -> object:
    return move.target, {action.name: action.value for action in move.actions}


def _line(move: Move) -> object:
    return move.location.line if move.location else "?"


def _are_ranges_of_one_signal(first: Move, second: Move) -> bool:
    """Priority is what a list means. Only overlapping ranges, as `x <= 5` and `x >= 5`, look like a slip."""
    tests = [test for move in (first, second) for test in terms_of(move.guard, And)]
    are_bounds = all(
        isinstance(test, Compare) and test.op[0] in "<>" and set(map(type, operands(test))) == {Ref, Const}
        for test in tests
    )
    return are_bounds and len(names_read(tests)) == 1 and first.after == second.after


def _dead_timeouts(guards: Guards, state: ChartState, name: str) -> Iterator[Problem]:
    oldest = guards.oldest_age(state)
    for move, can_fire in zip(state.moves, guards.live(state)):
        if oldest and fixed_wait(move) > oldest and can_fire:
            culprit = [other for other in state.moves if fixed_wait(other) <= oldest][-1]
            when = "in every cycle" if oldest == 1 else f"by cycle {oldest}"
            yield Problem(
                f"this timeout of {name!r} can never fire: another transition fires {when}, such as "
                f"the one on line {_line(culprit)}, and each restarts the timer; to act while waiting, put "
                "'set' or 'outputs' on the state itself",
                move.location,
            )
