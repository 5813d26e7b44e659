"""The inductive construction from a regular expression to an NFA."""

from __future__ import annotations

from ..automata.languages.patterns import Pattern
from ..model import limits
from ..model.machine import Nfa
from ..model.ports import Ranges


class _Builder:
    def __init__(self) -> None:
        self.moves: list[list[tuple[Ranges, int]]] = []
        self.epsilon: list[list[int]] = []

    def state(self, *epsilon_sources: int) -> int:
        limits.NFA_STATES.check(len(self.moves) + 1)
        for source in epsilon_sources:
            self.epsilon[source].append(len(self.moves))
        self.moves.append([])
        self.epsilon.append([])
        return len(self.moves) - 1

    def build(self, pattern: Pattern, start: int) -> int:
        """Adds the pattern after `start` and returns its end. No new move enters `start`."""
        if pattern.kind == "codes":
            end = self.state()
            if pattern.codes:
                self.moves[start].append((pattern.codes, end))
            return end
        if pattern.kind == "union":
            return self.state(*(self.build(part, start) for part in pattern.parts))
        if pattern.kind == "sequence":
            for part in pattern.parts:
                start = self.build(part, start)
            return start
        return self._repeat(pattern.parts[0], pattern.least, pattern.most, start)

    def _repeat(self, part: Pattern, least: int, most: int | None, start: int) -> int:
        for _ in range(least - (most is None)):
            start = self.build(part, start)
        if most is None:
            loop = self.state(start)
            end = self.build(part, loop)
            self.epsilon[end].append(loop)
            return end if least else loop
        exits = [start]
        for _ in range(most - least):
            exits.append(self.build(part, exits[-1]))
        return self.state(*exits) if most > least else start


def nfa_of(pattern: Pattern) -> Nfa:
    builder = _Builder()
    end = builder.build(pattern, builder.state())
    names = tuple(f"n{state}" for state in range(len(builder.moves)))
    return Nfa(
        names, 0, frozenset([end]), tuple(map(tuple, builder.moves)), tuple(map(tuple, builder.epsilon))
    )
