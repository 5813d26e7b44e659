"""Named wires that say which states of a machine are active, and which transitions fire.

They serve the outputs that follow fewer inputs than the next state, and so cannot be assigned in its block.
A wire is made when it is first asked for, so the code has only those that something reads. A transition
fires if its owner is active, its guard holds, and no guard that is tried earlier does.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from itertools import islice

from ...model.builders import bit_junction, negation
from ...model.chart import ROOT, Chart, Move
from ...model.expr import And, Compare, Const, Expr, Or, terms_of, walk
from ..tree import bit
from .states import StateRegister

# A guard of more nodes than this gets a name, if other conditions must repeat it.
LARGEST_REPEATED = 3
# So many earlier guards are spelled out; more become a wire. Past the second limit, none are compared.
MOST_SPELLED, MOST_COMPARED = 4, 64


def _are_exclusive(first: Expr, second: Expr) -> bool:
    """By their spelling alone: a term and its opposite, or one value compared with two constants."""
    terms = terms_of(second, And)
    for term in terms_of(first, And):
        if negation(term) in terms:
            return True
        match term:
            case Compare("==", subject, Const(value)):
                tests = (t for t in terms if isinstance(t, Compare) and (t.op, t.left) == ("==", subject))
                if any(isinstance(test.right, Const) and test.right.value != value for test in tests):
                    return True
    return False


def _is_large(expr: Expr) -> bool:
    return len(list(islice(walk(expr), LARGEST_REPEATED + 1))) > LARGEST_REPEATED


class Firing:
    """`condition` gives the guard of a state's transition, with its wait, as RTL."""

    def __init__(self, chart: Chart, register: StateRegister, condition: Callable[[int, Move], Expr]) -> None:
        self.chart, self.register, self.builder = chart, register, register.builder
        self.position = {leaf: position for position, leaf in enumerate(chart.leaves)}
        self._conditions = cache(lambda owner: [condition(owner, move) for move in chart.states[owner].moves])
        self._named: dict[tuple[int, int], Expr] = {}
        self._fires: dict[tuple[int, int], Expr] = {}
        self._none_before: dict[int, list[Expr]] = {}
        self.inside, self._passed = cache(self._inside), cache(self._nothing_fires_down_to)
        self._departs = cache(self._departs_from_above)
        self.entering: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self.leaving: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for owner, state in enumerate(chart.states):
            for number, move in enumerate(state.moves):
                left, entered = ([], []) if move.target is None else chart.crossing(owner, move.target)
                for index in left:
                    self.leaving[index].append((owner, number))
                for index in entered:
                    self.entering[index].append((owner, number))

    def state_name(self, index: int) -> str:
        return self.chart.states[index].name.lower() if index != ROOT else "any"

    def name_of(self, owner: int, number: int) -> str:
        """For a transition. One without a target is named after the first thing that it assigns."""
        moves = self.chart.states[owner].moves
        if not moves:
            return self.state_name(owner)
        move = moves[number]
        if move.target is not None:
            return f"{self.state_name(owner)}_to_{self.state_name(move.target)}"
        what = f"sets_{move.actions[0].name}" if move.actions else "stays"
        return what if owner == ROOT else f"{self.state_name(owner)}_{what}"

    def _wire(self, hint: str, value: Expr) -> Expr:
        return self.builder.shared(self.register.prefix + hint, value)

    def _inside(self, index: int) -> Expr:
        if index == ROOT:
            return bit(1)
        if index in self.position:
            return self.register.test(self.position[index])
        return self._wire(
            f"in_{self.state_name(index)}",
            bit_junction(Or, map(self.inside, self.chart.states[index].children)),
        )

    def _guard(self, owner: int, number: int) -> Expr:
        state, guard = self.chart.states[owner], self._conditions(owner)[number]
        is_repeated = number + 1 < len(state.moves) or state.children
        if is_repeated and _is_large(guard):
            guard = self._named[owner, number] = self._wire(f"{self.name_of(owner, number)}_wanted", guard)
        return guard

    def own_decision(self, owner: int, number: int) -> Expr:
        """The test for a transition, where its state is known to be active. No large guard is repeated."""
        guard, key = self._conditions(owner)[number], (owner, number)
        return self._named.get(key, self._fires.get(key, guard) if _is_large(guard) else guard)

    def decision(self, owner: int, number: int) -> Expr:
        """The same, where that is not known."""
        if (owner, number) in self._fires:
            return self._fires[owner, number]
        return bit_junction(And, [self.inside(owner), self.own_decision(owner, number)])

    def _misses(self, owner: int, count: int, given: Expr) -> list[Expr]:
        """That none of the first `count` guards of a state holds, where `given` is known to."""
        guards = self._conditions(owner)[:count]
        if count <= MOST_COMPARED:
            terms = [set(terms_of(guard, And)) for guard in guards]
            needed = [
                n
                for n, guard in enumerate(guards)
                if not _are_exclusive(guard, given) and not any(t < terms[n] for t in terms)
            ]
            if len(needed) <= MOST_SPELLED:
                known = terms_of(given, And)
                rests = ([t for t in terms_of(self._guard(owner, n), And) if t not in known] for n in needed)
                return [negation(bit_junction(And, rest)) for rest in rests]
        chain = self._none_before.setdefault(owner, [bit(1)])

        def since(start: int, end: int) -> list[Expr]:
            return [
                chain[start // MOST_SPELLED],
                *(negation(self._guard(owner, n)) for n in range(start, end)),
            ]

        while (end := len(chain) * MOST_SPELLED) <= count:
            chain.append(
                self._wire(
                    f"{self.state_name(owner)}_past{end}", bit_junction(And, since(end - MOST_SPELLED, end))
                )
            )
        return since(count - count % MOST_SPELLED, count)

    def _above(self, index: int) -> Expr:
        return bit(1) if index == ROOT else self._passed(self.chart.states[index].parent)

    def _nothing_fires_down_to(self, index: int) -> Expr:
        misses = self._misses(index, len(self.chart.states[index].moves), bit(1))
        return self._wire(f"{self.state_name(index)}_stays", bit_junction(And, [self._above(index), *misses]))

    def fires(self, owner: int, number: int) -> Expr:
        if (owner, number) not in self._fires:
            misses = self._misses(owner, number, self._conditions(owner)[number])
            terms = [self.inside(owner), self._above(owner), *misses, self._guard(owner, number)]
            self._fires[owner, number] = self._wire(self.name_of(owner, number), bit_junction(And, terms))
        return self._fires[owner, number]

    def _any(self, arcs: Iterable[tuple[int, int]]) -> Expr:
        return bit_junction(Or, (self.fires(*arc) for arc in arcs))

    def enters(self, index: int) -> Expr:
        return self._wire(f"enter_{self.state_name(index)}", self._any(self.entering[index]))

    def _departs_from_above(self, index: int) -> Expr:
        """That a transition of this state, or of one around it, leaves everything inside it."""
        state = self.chart.states[index]
        own = self._any((index, n) for n, move in enumerate(state.moves) if move.target is not None)
        outer = bit(0) if index == ROOT else self._departs(state.parent)
        return self._wire(f"{self.state_name(index)}_moves", bit_junction(Or, [outer, own]))

    def exits(self, index: int) -> Expr:
        if index == ROOT:
            return bit(0)
        forced = bit_junction(And, [self.inside(index), self._departs(self.chart.states[index].parent)])
        return self._wire(
            f"exit_{self.state_name(index)}", bit_junction(Or, [forced, self._any(self.leaving[index])])
        )
