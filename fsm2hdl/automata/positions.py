"""An NFA without its epsilon moves: the states that an input can enter, and what each one reaches."""

from __future__ import annotations

from ..model.bits import set_bits
from ..model.nfa import Nfa
from ..model.ports import Ranges
from .rewrite import unique_names


def closures(nfa: Nfa) -> dict[int, int]:
    """For the initial state and each state that a reachable move enters: its epsilon closure, as a mask."""
    found: dict[int, int] = {}
    entered, queued, expanded = [nfa.initial], {nfa.initial}, 0
    for start in entered:
        closure, pending = 1 << start, [start]
        while pending:
            for target in nfa.epsilon[pending.pop()]:
                if target in found:
                    closure |= found[target]
                elif not closure >> target & 1:
                    closure |= 1 << target
                    pending.append(target)
        found[start] = closure
        for state in set_bits(closure & ~expanded):
            fresh = [target for _, target in nfa.moves[state] if target not in queued]
            queued.update(fresh)
            entered += dict.fromkeys(fresh)
        expanded |= closure
    return found


def useful_states(nfa: Nfa) -> set[int]:
    """The states from which some word is accepted."""
    sources: list[list[int]] = [[] for _ in nfa.names]
    for state, (moves, epsilon) in enumerate(zip(nfa.moves, nfa.epsilon)):
        for target in (*(target for ranges, target in moves if ranges), *epsilon):
            sources[target].append(state)
    pending = list(nfa.accepting)
    useful = set(pending)
    for state in pending:
        fresh = set(sources[state]) - useful
        useful |= fresh
        pending += fresh
    return useful


def reversed_nfa(nfa: Nfa) -> Nfa:
    """Accepts each word of `nfa` read backwards, from a fresh initial state."""
    size = len(nfa.names)
    moves: list[list[tuple[Ranges, int]]] = [[] for _ in range(size + 1)]
    epsilon: list[list[int]] = [[] for _ in range(size)] + [sorted(nfa.accepting)]
    for state in range(size):
        for ranges, target in nfa.moves[state]:
            moves[target].append((ranges, state))
        for target in nfa.epsilon[state]:
            epsilon[target].append(state)
    names = tuple(unique_names([*nfa.names, "start"]))
    return Nfa(names, size, frozenset([nfa.initial]), tuple(map(tuple, moves)), tuple(map(tuple, epsilon)))
