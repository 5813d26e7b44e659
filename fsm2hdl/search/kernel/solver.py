"""A small SAT solver for the search's own questions, which take microseconds each.

A library's solver is better on hard problems, but handing it one from Python costs more than answering it
here. No proof rests on this solver: the winning circuit is proven afresh, with CaDiCaL.

It learns clauses at the first unique implication point, watches two literals of each clause (Eén and
Sörensson, SAT 2003), and decides the variable most recently in a conflict (Biere and Fröhlich, SAT 2015).
A literal is twice its variable, plus 1 if negated. In `store`, a clause is its size, the next clause that
watches each of its first two literals, and the literals.
"""

from __future__ import annotations

from .memory import NONE, kernel
from .records import MOST_CLAUSE_WORDS, MOST_VARIABLES, Solver

UNSATISFIABLE, SATISFIABLE, GAVE_UP = range(3)
LINKS, LITERALS = 1, 3


@kernel
def begin(solver: Solver) -> None:
    solver.variables = solver.assigned = solver.propagated = solver.level = solver.is_broken = 0
    solver.used, solver.newest, solver.cursor = 1, NONE, NONE


@kernel
def _make_newest(solver: Solver, variable: int) -> None:
    solver.older[variable], solver.newer[variable] = solver.newest, NONE
    if solver.newest != NONE:
        solver.newer[solver.newest] = variable
    solver.clock += 1
    solver.newest, solver.stamp[variable] = variable, solver.clock


@kernel
def new_literal(solver: Solver, phase: int) -> int:
    """`phase` is the value to try first."""
    variable = solver.variables
    solver.variables += 1
    solver.value[2 * variable] = solver.value[2 * variable + 1] = 0
    solver.watch[2 * variable] = solver.watch[2 * variable + 1] = 0
    solver.phase[variable], solver.seen[variable] = phase, 0
    _make_newest(solver, variable)
    solver.cursor = variable
    return 2 * variable


@kernel
def _assign(solver: Solver, literal: int, reason: int) -> None:
    solver.value[literal], solver.value[literal ^ 1] = 1, -1
    solver.depth[literal >> 1], solver.reason[literal >> 1] = solver.level, reason
    solver.trail[solver.assigned] = literal
    solver.assigned += 1


@kernel
def _store(solver: Solver, size: int) -> int:
    clause, store = solver.used, solver.store
    solver.used += LITERALS + size
    store[clause] = size
    for place in range(size):
        store[clause + LITERALS + place] = solver.clause[place]
    for side in range(2):
        store[clause + LINKS + side] = solver.watch[solver.clause[side]]
        solver.watch[solver.clause[side]] = 2 * clause + side
    return clause


@kernel
def add_clause(solver: Solver, size: int) -> None:
    """Adds the first `size` literals of `solver.clause`. All clauses come before `solve`."""
    kept = 0
    for place in range(size):
        literal = solver.clause[place]
        if solver.value[literal] > 0:
            return
        if solver.value[literal] == 0:
            solver.clause[kept] = literal
            kept += 1
    if kept == 0:
        solver.is_broken = 1
    elif kept == 1:
        _assign(solver, solver.clause[0], 0)
    elif solver.used < MOST_CLAUSE_WORDS - MOST_VARIABLES:
        _store(solver, kept)


@kernel
def add_implication(solver: Solver, premise: int, conclusion: int) -> None:
    solver.clause[0], solver.clause[1] = premise ^ 1, conclusion
    add_clause(solver, 2)


@kernel
def _propagate(solver: Solver) -> int:
    """Returns a clause that has become false, or 0."""
    store, value = solver.store, solver.value
    while solver.propagated < solver.assigned:
        false = solver.trail[solver.propagated] ^ 1
        solver.propagated += 1
        link, previous = solver.watch[false], 0
        while link:
            clause, side = link >> 1, link & 1
            first, following = clause + LITERALS, store[clause + LINKS + side]
            other, place = store[first + 1 - side], 2
            while value[other] <= 0 and place < store[clause] and value[store[first + place]] < 0:
                place += 1
            if value[other] <= 0 and place < store[clause]:
                literal = store[first + place]
                store[first + side], store[first + place] = literal, false
                if previous:
                    store[previous] = following
                else:
                    solver.watch[false] = following
                store[clause + LINKS + side], solver.watch[literal] = solver.watch[literal], link
            else:
                if value[other] < 0:
                    return clause
                if value[other] == 0:
                    _assign(solver, other, clause)
                previous = clause + LINKS + side
            link = following
    return 0


@kernel
def _bump(solver: Solver, variable: int) -> None:
    older, newer = solver.older[variable], solver.newer[variable]
    if newer != NONE:
        solver.older[newer] = older
        if older != NONE:
            solver.newer[older] = newer
        _make_newest(solver, variable)


@kernel
def _learn(solver: Solver, conflict: int) -> None:
    size, met, open_paths, position, literal = 1, 0, 0, solver.assigned, NONE
    while literal == NONE or open_paths:
        for place in range(solver.store[conflict]):
            other = solver.store[conflict + LITERALS + place]
            if not solver.seen[other >> 1] and solver.depth[other >> 1]:
                solver.seen[other >> 1], solver.met[met] = 1, other >> 1
                met += 1
                if solver.depth[other >> 1] == solver.level:
                    open_paths += 1
                else:
                    solver.clause[size] = other
                    size += 1
        position -= 1
        while not solver.seen[solver.trail[position] >> 1]:
            position -= 1
        literal, open_paths = solver.trail[position], open_paths - 1
        conflict = solver.reason[literal >> 1]
    for place in range(met - 1, -1, -1):
        solver.seen[solver.met[place]] = 0
        _bump(solver, solver.met[place])
    for place in range(2, size):
        if solver.depth[solver.clause[place] >> 1] > solver.depth[solver.clause[1] >> 1]:
            solver.clause[1], solver.clause[place] = solver.clause[place], solver.clause[1]
    solver.level = solver.depth[solver.clause[1] >> 1] if size > 1 else 0
    while solver.assigned > solver.marks[solver.level]:
        solver.assigned -= 1
        undone = solver.trail[solver.assigned]
        solver.value[undone] = solver.value[undone ^ 1] = 0
        solver.phase[undone >> 1] = 1 - (undone & 1)
    solver.propagated, solver.cursor, solver.clause[0] = solver.assigned, solver.newest, literal ^ 1
    _assign(solver, literal ^ 1, _store(solver, size) if size > 1 else 0)


@kernel
def solve(solver: Solver, conflicts: int) -> int:
    while not solver.is_broken:
        if conflicts == 0 or solver.used >= MOST_CLAUSE_WORDS - MOST_VARIABLES:
            return GAVE_UP
        conflict = _propagate(solver)
        if conflict and solver.level == 0:
            break
        if conflict:
            conflicts -= 1
            _learn(solver, conflict)
            continue
        while solver.cursor != NONE and solver.value[2 * solver.cursor]:
            solver.cursor = solver.older[solver.cursor]
        if solver.cursor == NONE:
            return SATISFIABLE
        solver.marks[solver.level] = solver.assigned
        solver.level += 1
        _assign(solver, 2 * solver.cursor + 1 - solver.phase[solver.cursor], 0)
    return UNSATISFIABLE
