"""What a machine must remember, found by looking back from its outputs.

An output bit is 1 for some symbols in some *set* of states. The machine is in that set if its last symbol
led there from another set, and so on backwards: this is the subset construction on the reversed machine
(Brzozowski, 1962). For the word `ab` it gives

    found = b and S1        S1 = "the last symbol was a" = a and S0        S0 = any state

Each set needs one flip-flop, and words with a prefix or a suffix in common share theirs. If no set leads
back to itself, the machine is *definite*: its last few symbols decide everything.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ..model.bits import set_bits
from ..model.expr import Expr

ALWAYS = -1
# For some sets, by number or ALWAYS, the mask of the letters that count there.
Terms = Mapping[int, int]


class Recognizer(NamedTuple):
    """A machine in which any number of *atoms* hold at a time. Sets of them are masks.

    `sources[letter][atom]` are those that lead to it, and `marks[bit][letter]` those that make an output
    bit 1. One atom of each set in `certain` always holds. `meanings` says when each does, and `facts` what
    else is true, both in terms of the design's own state.
    """

    letters: Sequence[Expr]
    initial: int
    sources: Sequence[Mapping[int, int]]
    marks: Sequence[Sequence[int]]
    certain: Sequence[int]
    names: Sequence[str]
    meanings: Sequence[Expr]
    facts: Sequence[Expr] = ()


class Lookback(NamedTuple):
    """`arrivals` says, for each of `sets`, when it holds in the next step.

    `depths` has the number of symbols that decide each set, if the machine is definite.
    """

    recognizer: Recognizer
    sets: Sequence[int]
    arrivals: Sequence[Terms]
    outputs: Sequence[Terms]
    depths: Sequence[int] | None

    @property
    def depth(self) -> int:
        return max(self.depths or (), default=0)

    def holds_at_reset(self, number: int) -> bool:
        return bool(self.sets[number] & self.recognizer.initial)


def look_back(recognizer: Recognizer, most_sets: int) -> Lookback | None:
    """None if there would be more sets than that."""
    sets: list[int] = []
    numbers: dict[int, int] = {}
    entered = [sum(1 << atom for atom in sources) for sources in recognizer.sources]

    def terms(by_letter: Sequence[int]) -> Terms:
        found: dict[int, int] = {}
        for letter, atoms in enumerate(by_letter):
            if not atoms:
                continue
            if atoms not in numbers:
                is_certain = any(not whole & ~atoms for whole in recognizer.certain)
                numbers[atoms] = ALWAYS if is_certain else len(sets)
                if not is_certain:
                    sets.append(atoms)
            found[numbers[atoms]] = found.get(numbers[atoms], 0) | 1 << letter
        return found

    def before(letter: int, atoms: int) -> int:
        found = 0
        for atom in set_bits(atoms & entered[letter]):
            found |= recognizer.sources[letter][atom]
        return found

    outputs, arrivals = [terms(marks) for marks in recognizer.marks], []
    for atoms in sets:
        if len(sets) > most_sets:
            return None
        arrivals.append(terms([before(letter, atoms) for letter in range(len(entered))]))
    return Lookback(recognizer, sets, arrivals, outputs, _depths(arrivals))


def _depths(arrivals: Sequence[Terms]) -> list[int] | None:
    earlier = {number: terms.keys() - {ALWAYS} for number, terms in enumerate(arrivals)}
    depths = [0] * len(arrivals)
    try:
        for number in TopologicalSorter(earlier).static_order():
            depths[number] = 1 + max((depths[other] for other in earlier[number]), default=0)
    except CycleError:
        return None
    return depths


def word_back_to_reset(lookback: Lookback, most_tried: int) -> list[int] | None:
    """Letters, as many as the depth, after which a definite machine is as it is after reset."""
    start = frozenset(filter(lookback.holds_at_reset, range(len(lookback.sets)))) | {ALWAYS}

    def after(holding: frozenset[int], letter: int) -> frozenset[int]:
        found = {ALWAYS}
        for number, terms in enumerate(lookback.arrivals):
            if any(letters >> letter & 1 and earlier in holding for earlier, letters in terms.items()):
                found.add(number)
        return frozenset(found)

    letters = range(len(lookback.recognizer.letters))
    for letter in letters[:most_tried]:
        if after(start, letter) == start:
            return [letter] * lookback.depth
    words: dict[frozenset[int], list[int]] = {start: []}
    for _ in range(lookback.depth):
        most_tried -= len(words) * len(letters)
        if most_tried < 0:
            return None
        words = {after(holding, own): [*word, own] for holding, word in words.items() for own in letters}
    return words.get(start)
