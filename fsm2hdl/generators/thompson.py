"""The inductive construction from a regular expression to an NFA."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..automata.languages.patterns import EMPTY_WORD, Pattern
from ..automata.rewrite import unique_names
from ..model import limits
from ..model.nfa import Nfa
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


def nfa_of_paths(
    names: Sequence[str],
    paths: Iterable[tuple[int | None, Pattern, int | None]],
    initial: int | None,
    accepting: frozenset[int],
) -> Nfa:
    """Named states with a pattern between each two.

    None is the start on the left, and acceptance on the right.
    """
    builder, ends = _Builder(), set(accepting)
    for _ in names:
        builder.state()
    start = builder.state() if initial is None else initial
    for source, pattern, target in paths:
        source = start if source is None else source
        if target is None:
            ends.add(source if pattern == EMPTY_WORD else builder.build(pattern, source))
        elif pattern.kind == "codes":
            builder.moves[source] += [(pattern.codes, target)] if pattern.codes else []
        else:
            builder.epsilon[builder.build(pattern, source)].append(target)
    every = unique_names([*names, *(f"n{state}" for state in range(len(names), len(builder.moves)))])
    return Nfa(
        tuple(every),
        start,
        frozenset(ends),
        tuple(map(tuple, builder.moves)),
        tuple(map(tuple, builder.epsilon)),
    )


def nfa_of(pattern: Pattern) -> Nfa:
    builder = _Builder()
    end = builder.build(pattern, builder.state())
    names = tuple(f"n{state}" for state in range(len(builder.moves)))
    return Nfa(
        names, 0, frozenset([end]), tuple(map(tuple, builder.moves)), tuple(map(tuple, builder.epsilon))
    )
