"""A regular expression for the language of a design, from its state equations."""

from __future__ import annotations

from contextlib import suppress

from ...model import limits
from ...model.design import ACCEPT, Design
from ...model.errors import LimitError, Location
from ...model.machine import Nfa
from ..convert import to_acceptor
from ..flatten import flatten
from ..minimize.reduce import minimize
from ..positions import reversed_nfa, useful_states
from .patterns import EMPTY_WORD, NOTHING, Pattern, factored_union, one_of, repeat, sequence
from .questions import as_nfa


def to_pattern(design: Design) -> Pattern:
    """A language that turns on how words end has a much smaller DFA backwards, so that is solved too."""
    nfa = design.body if isinstance(design.body, Nfa) else as_nfa(minimize(to_acceptor(design)).design)
    found = None
    with suppress(LimitError):
        mirror = Design(design.name, design.inputs, (ACCEPT,), reversed_nfa(nfa))
        backwards = as_nfa(minimize(flatten(mirror, len(nfa.names)).design).design)
        found = _solve(reversed_nfa(backwards), limits.REGEX_TEXT, design.location)
    try:
        return _solve(nfa, limits.REGEX_TEXT.capped(None if found is None else found.size), design.location)
    except LimitError:
        if found is None:
            raise
        return found


def _solve(nfa: Nfa, limit: limits.Limit, location: Location | None) -> Pattern:
    """X = aX + b gives X = a*b (Arden's rule), which is then substituted into the other equations."""
    useful, start, end = useful_states(nfa), -1, -2
    terms: dict[int, dict[int, Pattern]] = {state: {} for state in (start, *sorted(useful))}
    users: dict[int, set[int]] = {state: set() for state in (end, *useful)}

    def add(state: int, target: int, pattern: Pattern) -> None:
        if target in users:
            terms[state][target] = factored_union(terms[state].get(target, NOTHING), pattern)
            users[target].add(state)
            limit.check(terms[state][target].size, location)

    def growth(state: int) -> int:
        into = [terms[user][state].size + 1 for user in users[state] - {state}]
        out = [term.size + 1 for target, term in terms[state].items() if target != state]
        loop = terms[state].get(state, NOTHING).size
        return sum(into) * (len(out) - 1) + sum(out) * (len(into) - 1) + loop * (len(into) * len(out) - 1)

    limits.EQUATIONS.check(len(useful), location)
    add(start, nfa.initial, EMPTY_WORD)
    for state in sorted(useful):
        for ranges, target in nfa.moves[state]:
            add(state, target, one_of(ranges))
        for target in nfa.epsilon[state]:
            add(state, target, EMPTY_WORD)
        if state in nfa.accepting:
            add(state, end, EMPTY_WORD)
    while len(terms) > 1:
        state = min((state for state in terms if state != start), key=growth)
        solved = terms.pop(state)
        loop = repeat(solved.pop(state, NOTHING), 0, None)
        for target in solved:
            users[target].discard(state)
        for user in sorted(users[state] - {state}):
            before = terms[user].pop(state)
            for target, after in solved.items():
                add(user, target, sequence([before, loop, after]))
    return terms[start].get(end, NOTHING)
