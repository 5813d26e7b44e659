"""The nondeterministic automaton."""

from typing import NamedTuple

from .errors import Location, Problem
from .ports import Ranges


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
