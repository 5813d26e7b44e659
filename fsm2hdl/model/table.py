"""The table view of a chart: a row for each state, with no nesting and no timers.

Readers of tables make one, and the textbook algorithms work on one. Rows are numbered from 0.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, overload

from .builders import any_of
from .errors import Location
from .expr import Expr

Assignments = Mapping[str, Expr]


class Transition(NamedTuple):
    """`target` is a state's index, or None where unspecified. `assigns` holds outputs and registers."""

    guard: Expr
    target: int | None
    assigns: Assignments = {}
    location: Location | None = None
    description: str = ""


class Row(NamedTuple):
    """The first transition that matches fires; if none does, the machine stays."""

    name: str
    assigns: Assignments = {}
    transitions: tuple[Transition, ...] = ()
    location: Location | None = None
    description: str = ""
    is_final: bool = False

    def expressions(self) -> Iterator[Expr]:
        yield from self.assigns.values()
        for transition in self.transitions:
            yield transition.guard
            yield from transition.assigns.values()


class DenseRows(Sequence[Row]):
    """States held as flat arrays, a cell per state and letter, so that a million of them stay cheap.

    The letters are disjoint and cover every specified input. A target of -1 is unspecified. Each of
    `effects` indexes `assignments`.
    """

    def __init__(
        self,
        names: Sequence[str],
        letters: Sequence[Expr],
        targets: Sequence[int],
        effects: Sequence[int],
        assignments: Sequence[Assignments],
    ) -> None:
        self.names = names
        self.letters = letters
        self.targets = targets
        self.effects = effects
        self.assignments = assignments

    def __len__(self) -> int:
        return len(self.names)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | Sequence[Row]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        name = self.names[index]
        groups: dict[tuple[int, int], list[Expr]] = {}
        for cell, letter in enumerate(self.letters, index * len(self.letters)):
            groups.setdefault((self.targets[cell], self.effects[cell]), []).append(letter)
        moore = len({effect for _, effect in groups}) == 1
        transitions = tuple(
            Transition(any_of(letters), None if to < 0 else to, {} if moore else self.assignments[effect])
            for (to, effect), letters in groups.items()
        )
        return Row(name, self.assignments[next(iter(groups))[1]] if moore else {}, transitions)


class Table(NamedTuple):
    """`tabular` says that the guards only spell out table cells, so the compiler may reword them."""

    states: Sequence[Row]
    initial: int = 0
    tabular: bool = False

    @property
    def names(self) -> Sequence[str]:
        if isinstance(self.states, DenseRows):
            return self.states.names
        return [row.name for row in self.states]
