"""What stands beside an arrow: its priority, its guard as it was typed, and its actions."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations

from ..automata.guards import Guards
from ..formats.yaml.spelling import Speller
from ..formats.yaml.typed import typed_at
from ..model.chart import Actions, ChartState, Move
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import TRUE
from .diagram import LONGEST_LINE

# The lines of one guard, and of one transition's actions. The tooltip has the rest.
GUARD_LINES, ACTION_LINES = 3, 3


def _wrapped(text: str, most: int) -> list[str]:
    return textwrap.wrap(text, LONGEST_LINE, max_lines=most, placeholder=" …", break_on_hyphens=False)


class Words:
    def __init__(self, design: Design) -> None:
        self.design, self.speller = design, Speller(design)

    @cached_property
    def _guards(self) -> Guards:
        return Guards(self.design)

    def assignments(self, actions: Actions) -> list[str]:
        groups = self.speller.assignments(actions).values()
        return [f"{name}={' '.join(value.split())}" for group in groups for name, value in group.items()]

    def guard(self, owner: ChartState, move: Move) -> str:
        parts = []
        if move.after:
            parts.append(f"after {typed_at(move.location, 'after') or self.speller.expression(move.after)}")
        if move.guard != TRUE:
            parts.append(typed_at(move.location, "when") or self.speller.expression(move.guard))
        return ", ".join(parts) or ("else" if len(owner.moves) > 1 else "")

    def needs_priorities(self, state: ChartState) -> bool:
        """Whether two of its guards can hold at once. A last one that always holds is just `else`."""
        count = sum(move.guard != TRUE or move.after is not None for move in state.moves)
        if count < 2:
            return False
        with suppress(LimitError, MemoryError):
            if self._guards.are_known:
                space = self._guards.space
                matches = [
                    space.truth(match) & self._guards.valid for match in self._guards.matches(state)[:count]
                ]
                return any(first & second != space.false for first, second in combinations(matches, 2))
        return True

    def labels(self, owner: ChartState) -> list[list[str]]:
        """The lines of each of a state's transitions."""
        is_numbered = self.needs_priorities(owner)
        labels = []
        for number, move in enumerate(owner.moves, 1):
            guard = " ".join(move.description.split()) or self.guard(owner, move)
            labels.append(
                label_lines(f"{number}: {guard}" if is_numbered else guard, self.assignments(move.actions))
            )
        return labels


def label_lines(guard: str, actions: Sequence[str]) -> list[str]:
    if not actions:
        return _wrapped(guard, GUARD_LINES)
    effects = f"/ {', '.join(actions)}"
    if len(whole := f"{guard} {effects}".strip()) <= LONGEST_LINE:
        return [whole]
    return [*_wrapped(guard, GUARD_LINES), *_wrapped(effects, ACTION_LINES)]
