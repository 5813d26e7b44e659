"""Is there a closed cover with a given number of classes? Asked of a SAT solver."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations, count

from pysat.solvers import Cadical195

from ...logic.algebra import Function
from ...logic.sat import solve
from ...model.bits import set_bits
from ...model.errors import LimitError
from ...model.limits import LETTERS
from ..budget import Budget
from ..graph import NOWHERE, Graph
from .compatibility import NotClosed, class_edges

# With more input classes than this, they are added only when a solution turns out to need them.
EAGER_LETTERS = 64
# In conflicts: the cost of adding clauses, and of adding an input class.
CLAUSES_PER_EFFORT, LETTER_EFFORT = 100, 10

# An input class, as the successor of each state that has one.
Letter = dict[int, int]


class CoverProblem:
    """What every class count shares: the machine, its incompatibilities and its input classes."""

    def __init__(self, graph: Graph, apart: Sequence[int], anchors: Sequence[int]) -> None:
        self.graph, self.apart, self.anchors = graph, apart, anchors
        self.letters: list[Letter] = []
        sociable = [s for s, others in enumerate(apart) if others.bit_count() < len(apart) - 1]
        guards = (e.guard for state in sociable for e in graph.edges[state] if e.target != NOWHERE)
        try:
            atoms = graph.space.atoms(graph.valid, guards, LETTERS.capped(EAGER_LETTERS))
        except LimitError:
            atoms = []
        for atom in atoms:
            self.add_letter(atom)
        entered = [target for letter in self.letters for target in letter.values()]
        # In a tree, one path leads to each state, so no state needs to be in two classes.
        self.is_tree = (
            bool(atoms) and len(set(entered)) == len(entered) and _acyclic(self.letters, len(apart))
        )

    def add_letter(self, guard: Function) -> None:
        space = self.graph.space
        point = space.point(space.pick(guard))
        moves = ((s, e) for s, row in enumerate(self.graph.edges) for e in row if e.target != NOWHERE)
        letter = {state: edge.target for state, edge in moves if edge.guard & point != space.false}
        if letter not in self.letters:
            self.letters.append(letter)


def _acyclic(letters: Sequence[Letter], size: int) -> bool:
    entered = {target for letter in letters for target in letter.values()}
    found = [state for state in range(size) if state not in entered]
    for state in found:
        found += [letter[state] for letter in letters if state in letter]
    return len(found) == size


class CoverSolver:
    """One class count. The solver keeps what it has learned from one `attempt` to the next."""

    def __init__(self, problem: CoverProblem, size: int, budget: Budget) -> None:
        self.problem, self.size, self.budget = problem, size, budget
        self.solver = Cadical195()
        self._fresh = count(1)
        self._letters_done = 0
        apart, anchors = problem.apart, problem.anchors
        everyone = (1 << len(apart)) - 1
        allowed = [everyone & ~apart[anchor] for anchor in anchors]
        others = everyone & ~sum(1 << anchor for anchor in anchors) if problem.is_tree else everyone
        allowed += [others] * (size - len(anchors))
        self.member = [{state: next(self._fresh) for state in set_bits(states)} for states in allowed]
        self._add([[member[anchor]] for member, anchor in zip(self.member, anchors)])
        self._add(
            [[member[state] for member in self.member if state in member] for state in range(len(apart))]
        )
        for member, states in zip(self.member, allowed):
            for state, inside in member.items():
                rivals = apart[state] & states & (1 << state) - 1
                self._add([[-inside, -member[rival]] for rival in set_bits(rivals)])
        self._order_free_classes()

    def _add(self, clauses: list[list[int]]) -> None:
        self.budget.spend(len(clauses) / CLAUSES_PER_EFFORT)
        self.solver.append_formula(clauses)

    def _order_free_classes(self) -> None:
        """Classes without an anchor are interchangeable, so sort them by their first member."""
        free = self.member[len(self.problem.anchors) :]
        if len(free) < 2:
            return
        order = sorted(free[0], key=lambda state: -self.problem.apart[state].bit_count())
        earlier: list[int] = []
        for member in free:
            begun = [next(self._fresh) for _ in order]
            self._add(
                [[-begun[i], member[state], *begun[max(i - 1, 0) : i]] for i, state in enumerate(order)]
            )
            self._add([[-member[state], before] for state, before in zip(order, earlier)])
            earlier = begun

    def _close_under(self, letter: Letter) -> None:
        for member in self.member:
            moves = [(inside, letter[state]) for state, inside in member.items() if state in letter]
            if len(moves) < 2:
                continue
            goes = [next(self._fresh) for _ in self.member]
            clauses = [goes, *([-a, -b] for a, b in combinations(goes, 2))]
            for go, members in zip(goes, self.member):
                clauses += [
                    [-go, -inside, members[to]] if to in members else [-go, -inside] for inside, to in moves
                ]
                if self.problem.is_tree:
                    clauses += [[go, -inside, -members[to]] for inside, to in moves if to in members]
            self._add(clauses)

    def attempt(self, conflicts: int) -> list[list[int]] | bool | None:
        """A closed cover; False if none exists; None if `conflicts` were not enough to tell."""
        while True:
            for letter in self.problem.letters[self._letters_done :]:
                self._close_under(letter)
            self._letters_done = len(self.problem.letters)
            self.budget.spend(0)
            answer = solve(self.solver, conflicts)
            if not answer:
                return answer
            true = set(self.solver.get_model())
            classes = [
                [state for state, inside in member.items() if inside in true] for member in self.member
            ]
            classes = [members for members in classes if members]
            try:
                class_edges(self.problem.graph, classes)
            except NotClosed as gap:
                self.problem.add_letter(gap.guard)
                self.budget.spend(LETTER_EFFORT)
            else:
                return classes
