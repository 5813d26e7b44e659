"""CaDiCaL, called so that it keeps to a budget and Ctrl-C stays an interruption."""

from __future__ import annotations

from collections.abc import Container, Sequence
from concurrent import futures
from itertools import product
from math import inf

from pysat.solvers import Cadical195

from ..model.deadline import seconds_left
from .aig import Aig

PROOF_CONFLICTS = 500_000
# Python sees a signal only between two calls of the solver.
CONFLICTS_PER_CALL, CONFLICTS_PER_TIMED_CALL = 20_000, 4_000


def solve(solver: Cadical195, conflicts: int, assumptions: Sequence[int] = ()) -> bool | None:
    """None if that many conflicts were not enough to tell."""
    # On the main thread PySAT takes SIGINT over, and jumps out of the solver with an error of its own.
    with futures.ThreadPoolExecutor(1) as other_thread:
        step = CONFLICTS_PER_CALL if seconds_left() == inf else CONFLICTS_PER_TIMED_CALL
        for spent in range(0, conflicts, step):
            if not seconds_left():
                break
            solver.conf_budget(min(step, conflicts - spent))
            answer = other_thread.submit(solver.solve_limited, list(assumptions)).result()
            if answer is not None:
                return bool(answer)
    return None


class GateSolver:
    """Answers questions about one cycle of a graph, whose inputs and latches are all free.

    So are the gates in `free`. What cannot hold then cannot hold in the whole graph either.
    """

    def __init__(self, aig: Aig, free: Container[int] = ()) -> None:
        self._aig, self._free = aig, free
        # The solver pays for every variable below its highest, so only the nodes that it knows get one.
        self._variables = {0: 1}
        self._solver = Cadical195(bootstrap_with=[[self._signed(aig.true)]])

    def _signed(self, literal: int) -> int:
        variable = self._variables[literal & ~1]
        return -variable if literal & 1 else variable

    def _gate(self, node: int) -> tuple[int, int] | None:
        return None if node in self._free else self._aig.gates[node >> 1]

    def _learn(self, literals: Sequence[int]) -> None:
        pending = [literal & ~1 for literal in literals]
        new = set()
        while pending:
            node = pending.pop()
            if node not in self._variables and node not in new:
                new.add(node)
                if gate := self._gate(node):
                    pending += (gate[0] & ~1, gate[1] & ~1)
        clauses = []
        for node in sorted(new):
            out = self._variables[node] = len(self._variables) + 1
            if gate := self._gate(node):
                a, b = self._signed(gate[0]), self._signed(gate[1])
                clauses += [[-out, a], [-out, b], [out, -a, -b]]
        self._solver.append_formula(clauses)

    def require(self, literal: int) -> None:
        self._learn([literal])
        self._solver.add_clause([self._signed(literal)])

    def can_hold(self, literals: Sequence[int], conflicts: int) -> bool | None:
        self._learn(literals)
        return solve(self._solver, conflicts, [self._signed(literal) for literal in literals])

    def can_any_hold(self, options: Sequence[int], given: Sequence[int], conflicts: int) -> bool | None:
        self._learn([*options, *given, switch := self._aig.input()])
        self._solver.add_clause([-self._signed(switch), *map(self._signed, options)])
        return solve(self._solver, conflicts, [*map(self._signed, given), self._signed(switch)])

    @property
    def conflicts(self) -> int:
        return int(self._solver.accum_stats()["conflicts"])

    def watch(self, literals: Sequence[int]) -> None:
        """Makes later solutions give these their values."""
        self._learn(literals)

    def true_literals(self) -> set[int]:
        """The plain literals that are true in the last solution."""
        return {node for node, value in zip(self._variables, self._solver.get_model()) if value > 0}


def can_be_true(aig: Aig, literal: int, split: Sequence[int] = (), budget: int | None = None) -> bool | None:
    """Whether some values of the inputs and latches make it so. None if the solver could not tell.

    Each value of the bits in `split` is a query of its own, which can be much faster than one for all.
    `budget` bounds the conflicts of all queries together.
    """
    if literal == aig.false:
        return False
    solver = GateSolver(aig)
    solver.require(literal)
    for case in product(*((bit, aig.not_(bit)) for bit in split)):
        answer = solver.can_hold(case, PROOF_CONFLICTS if budget is None else budget - solver.conflicts)
        if answer is not False:
            return answer
    return False


def is_never_true(aig: Aig, literal: int) -> bool:
    return can_be_true(aig, literal) is False
