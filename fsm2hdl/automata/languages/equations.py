"""A regular expression for the language of a design, from its state equations.

Each state X stands for the words that lead from it to acceptance. So X = aY + bZ for its moves, with a
further λ if it accepts. X = aX + b gives X = a*b (Arden's rule), which is then substituted into the others.
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from ...model import limits
from ...model.design import ACCEPT, Design
from ...model.errors import LimitError, Location
from ...model.nfa import Nfa
from ..convert import to_acceptor
from ..flatten import flatten
from ..minimize.reduce import minimize
from ..positions import reversed_nfa, useful_states
from .patterns import EMPTY_WORD, NOTHING, Pattern, factored_union, one_of, repeat, sequence
from .questions import as_nfa

# In place of a state, for the term of an equation that has none.
END = -1


class Equation(NamedTuple):
    """`state` equals the sum of `terms`, each a pattern before a state. `rule` says how that was found.

    It is `given`, `arden`, or `substitute`, and then `used` is the state that was replaced.
    """

    rule: str
    state: int
    terms: Mapping[int, Pattern]
    used: int = END


def to_pattern(design: Design) -> Pattern:
    """A language that turns on how words end has a much smaller DFA backwards, so that is solved too."""
    nfa = design.body if isinstance(design.body, Nfa) else as_nfa(minimize(to_acceptor(design)).design)
    found = None
    with suppress(LimitError):
        mirror = Design(design.name, design.inputs, (ACCEPT,), reversed_nfa(nfa))
        backwards = as_nfa(minimize(flatten(mirror, len(nfa.names)).design).design)
        found = _Solver(reversed_nfa(backwards), limits.REGEX_TEXT, design.location).solve()
    try:
        limit = limits.REGEX_TEXT.capped(None if found is None else found.size)
        return _Solver(nfa, limit, design.location).solve()
    except LimitError:
        if found is None:
            raise
        return found


def worked_pattern(nfa: Nfa, location: Location | None) -> tuple[Pattern, list[Equation]]:
    """The pattern with each step to it, on the states as they are. The last step is the initial state's."""
    limits.WORKED_EQUATIONS.check(len(nfa.names), location)
    steps: list[Equation] = []
    return _Solver(nfa, limits.REGEX_TEXT, location, steps).solve(), steps


class _Solver:
    """States from which nothing is accepted have no equation. `users` has the equations that name a state."""

    def __init__(
        self, nfa: Nfa, limit: limits.Limit, location: Location | None, steps: list[Equation] | None = None
    ) -> None:
        self.limit, self.location, self.steps, self.initial = limit, location, steps, nfa.initial
        useful = sorted(useful_states(nfa))
        limits.EQUATIONS.check(len(useful), location)
        self.terms: dict[int, dict[int, Pattern]] = {state: {} for state in useful}
        self.users: dict[int, set[int]] = {state: set() for state in (END, *useful)}
        # Without steps, a further equation that only names the initial state lets any state go first.
        self.goal = nfa.initial
        if steps is None:
            self.goal = len(nfa.names)
            self.terms, self.users[self.goal] = {self.goal: {}, **self.terms}, set()
            self._add(self.goal, nfa.initial, EMPTY_WORD)
        for state in useful:
            for ranges, target in nfa.moves[state]:
                self._add(state, target, one_of(ranges))
            for target in nfa.epsilon[state]:
                self._add(state, target, EMPTY_WORD)
            if state in nfa.accepting:
                self._add(state, END, EMPTY_WORD)
            self._note("given", state, self.terms[state])

    def _note(self, rule: str, state: int, terms: Mapping[int, Pattern], used: int = END) -> None:
        if self.steps is not None:
            self.steps.append(Equation(rule, state, dict(terms), used))

    def _add(self, state: int, target: int, pattern: Pattern) -> None:
        if target in self.users:
            self.terms[state][target] = factored_union(self.terms[state].get(target, NOTHING), pattern)
            self.users[target].add(state)
            self.limit.check(self.terms[state][target].size, self.location)

    def _growth(self, state: int) -> int:
        into = [self.terms[user][state].size + 1 for user in self.users[state] - {state}]
        out = [term.size + 1 for target, term in self.terms[state].items() if target != state]
        loop = self.terms[state].get(state, NOTHING).size
        return sum(into) * (len(out) - 1) + sum(out) * (len(into) - 1) + loop * (len(into) * len(out) - 1)

    def _eliminate(self, state: int) -> Mapping[int, Pattern]:
        solved = self.terms.pop(state)
        has_loop, loop = state in solved, repeat(solved.pop(state, NOTHING), 0, None)
        closed = {target: sequence([loop, after]) for target, after in solved.items()}
        if has_loop:
            self._note("arden", state, closed)
        for target in solved:
            self.users[target].discard(state)
        for user in sorted(self.users[state] - {state}):
            before = self.terms[user].pop(state)
            for target, after in solved.items():
                self._add(user, target, sequence([before, loop, after]))
            self._note("substitute", user, self.terms[user], state)
        return closed

    def solve(self) -> Pattern:
        if self.goal not in self.terms:
            return NOTHING
        while len(self.terms) > 1:
            self._eliminate(min((state for state in self.terms if state != self.goal), key=self._growth))
        return self._eliminate(self.goal).get(END, NOTHING)
