"""The kernel's solver and truth tables, alone and against brute force. They run here as plain Python."""

import inspect
from itertools import product
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from fsm2hdl.search.kernel import solver as sat
from fsm2hdl.search.kernel import tables
from fsm2hdl.search.kernel.records import Circuit, Edit, Fields, Solver, dtype_of


@pytest.fixture(autouse=True)
def uncompiled(monkeypatch):
    for module in (sat, tables):
        for name, kernel in inspect.getmembers(module, lambda item: hasattr(item, "py_func")):
            monkeypatch.setattr(module, name, kernel.py_func)


def record(kind):
    return Fields(np.zeros(1, dtype_of(kind))[0])


def solved(count, clauses, conflicts=10_000):
    solver = record(Solver)
    sat.begin(solver)
    for _ in range(count):
        sat.new_literal(solver, 0)
    for clause in clauses:
        solver.clause[: len(clause)] = clause
        sat.add_clause(solver, len(clause))
    return sat.solve(solver, conflicts), [int(solver.value[2 * variable] > 0) for variable in range(count)]


def satisfies(values, clauses):
    return all(any(values[literal >> 1] ^ literal & 1 for literal in clause) for clause in clauses)


def test_the_solver_agrees_with_brute_force():
    random, verdicts = Random(0), []
    for _ in range(150):
        count = random.randint(3, 9)
        sizes = random.choices([1, 2, 3], [1, 6, 30], k=4 * count)
        clauses = [[2 * v + random.getrandbits(1) for v in random.sample(range(count), n)] for n in sizes]
        verdict, values = solved(count, clauses)
        if verdict == sat.SATISFIABLE:
            assert satisfies(values, clauses)
        else:
            assert not any(satisfies(values, clauses) for values in product((0, 1), repeat=count))
        verdicts.append(verdict)
    assert set(verdicts) == {sat.SATISFIABLE, sat.UNSATISFIABLE}


def test_the_solver_gives_up_at_its_budget():
    pigeons, holes = range(5), range(4)
    clauses = [[2 * (4 * pigeon + hole) for hole in holes] for pigeon in pigeons]
    for hole, a, b in product(holes, pigeons, pigeons):
        if a < b:
            clauses.append([2 * (4 * a + hole) + 1, 2 * (4 * b + hole) + 1])
    assert solved(20, clauses, conflicts=3)[0] == sat.GAVE_UP
    assert solved(20, clauses)[0] == sat.UNSATISFIABLE


def word(random):
    return np.int64(random.getrandbits(64) - 2**63)


def value_at(table, levels):
    return int(table) >> sum(int(level) << pin for pin, level in enumerate(levels)) & 1


def test_a_table_is_evaluated_at_every_point():
    random = Random(1)
    for _ in range(20):
        table, words = word(random), [word(random) for _ in range(6)]
        result = tables.of_words(table, words)
        for point in range(64):
            assert result >> point & 1 == value_at(table, [own >> point & 1 for own in words])


def test_the_lowest_bit_is_found():
    assert [tables.lowest_bit(np.int64(-1) << n) for n in range(63)] == list(range(63))


def test_tidying_keeps_the_function_and_drops_needless_fanins():
    random, work = Random(2), SimpleNamespace(now=record(Circuit), edit=record(Edit))
    for _ in range(100):
        table, inverted = word(random), random.getrandbits(6)
        fanins = random.choices(range(6), k=6)  # Signals 0 and 1 are the constants.
        work.now.table[9], work.now.size[9], work.now.fanins[9, :6] = table, 6, fanins
        tables.tidy(work, 9, inverted)
        kept = work.now.fanins[9, : work.now.size[9]].tolist()
        assert len(set(kept) - {0, 1}) == len(kept)
        for levels in product([0], [1], *[(0, 1)] * 4):
            wanted = value_at(table, [levels[f] ^ inverted >> pin & 1 for pin, f in enumerate(fanins)])
            assert value_at(work.now.table[9], [levels[fanin] for fanin in kept]) == wanted
