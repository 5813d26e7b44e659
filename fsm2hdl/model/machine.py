"""A control graph plus registers, and the nondeterministic automaton."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, overload

from .bits import bits_for
from .errors import Location, Problem
from .expr import Expr, any_of
from .ports import Port, Ranges

Assignments = Mapping[str, Expr]


class Transition(NamedTuple):
    """`target` is a state's index, or None where unspecified. `assigns` holds outputs and registers."""

    guard: Expr
    target: int | None
    assigns: Assignments = {}
    after: int = 0
    location: Location | None = None


class State(NamedTuple):
    """The first transition that matches fires; if none does, the machine stays."""

    name: str
    assigns: Assignments = {}
    transitions: tuple[Transition, ...] = ()
    location: Location | None = None
    description: str = ""

    @property
    def timer_limit(self) -> int:
        """The greatest age, in cycles since the last transition, that this state tells from the others."""
        return max([1, *(transition.after for transition in self.transitions)]) - 1

    def expressions(self) -> Iterator[Expr]:
        yield from self.assigns.values()
        for transition in self.transitions:
            yield transition.guard
            yield from transition.assigns.values()


class Table(Sequence[State]):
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
    def __getitem__(self, index: int) -> State: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[State]: ...
    def __getitem__(self, index: int | slice) -> State | Sequence[State]:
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
        return State(name, self.assignments[next(iter(groups))[1]] if moore else {}, transitions)


class Machine(NamedTuple):
    """`tabular` says that the guards only spell out table cells, so the compiler may reword them.

    `samples` are input words that a test should try because chance would not find them.
    """

    states: Sequence[State]
    initial: int = 0
    registers: tuple[Port, ...] = ()
    tabular: bool = False
    samples: tuple[tuple[int, ...], ...] = ()

    @property
    def names(self) -> Sequence[str]:
        return self.states.names if isinstance(self.states, Table) else [s.name for s in self.states]

    @property
    def state_port(self) -> Port:
        """The present state as expressions see it: a signal whose symbols are the states."""
        return Port("state", bits_for(len(self.states)), tuple(zip(self.names, range(len(self.states)))))

    @property
    def timer_limit(self) -> int:
        return 0 if self.tabular else max(state.timer_limit for state in self.states)

    def storage(self, outputs: Sequence[Port]) -> list[Port]:
        """The registers, and the flip-flops of the registered outputs."""
        return [*self.registers, *(port for port in outputs if port.registered)]


class Nfa(NamedTuple):
    """An acceptor over one input port. Per state: its moves as (codes, target), and its epsilon moves."""

    names: tuple[str, ...]
    initial: int
    accepting: frozenset[int]
    moves: tuple[tuple[tuple[Ranges, int], ...], ...]
    epsilon: tuple[tuple[int, ...], ...]
    locations: tuple[Location, ...] = ()
    # Where the text that it was made of may not mean what its author thought.
    notes: tuple[Problem, ...] = ()
