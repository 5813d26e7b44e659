"""Checks edits that were made on the sample against every point, and adds a point that refutes them.

The edited circuit and `base` share all signals that the edits left alone. A changed signal whose signature
stayed the same is a *cut*: it is claimed equal to its old self, and its readers are shared again. So most
questions involve only the few LUTs around an edit, and what feeds them.
"""

from __future__ import annotations

from ...logic.netlist import FIRST_INPUT, HIGH
from .memory import CARE, FLOP, INPUT, LUT, NEXT, NONE, below, kernel, random_bits
from .records import Circuit, Words, Work
from .signatures import pins_used, simulate_word
from .solver import UNSATISFIABLE, add_clause, add_implication, begin, new_literal, solve
from .tables import COLUMNS, lowest_bit, prime_around

CONFLICTS = 1500
# The solver's variables are: a constant, one for each row of the facts, one for each term, and the signals'.
TRUE, FIRST_ROW = 0, 2
IN_BASE, IN_NOW = 1, 2
# The first words of the sample keep their random points.
KEPT_WORDS = 3


@kernel
def _is_unchanged(work: Work, signal: int) -> bool:
    now, base = work.now, work.base
    is_same = base.live[signal] and now.table[signal] == base.table[signal]
    is_same = is_same and now.size[signal] == base.size[signal]
    for pin in range(pins_used(work, signal, now.size[signal])):
        fanin = now.fanins[signal, pin]
        is_same = is_same and fanin == base.fanins[signal, pin] and work.miter.shared[fanin]
    return bool(is_same)


@kernel
def _find_goals(work: Work) -> int:
    """Marks the cuts and the changed roots, and all that either side needs to compute them."""
    now, base, goals = work.now, work.base, 0
    for signal in range(work.signals.count):
        work.miter.needed[signal] = work.miter.goal[signal] = 0
    for index in range(now.length):
        signal = now.order[index]
        work.miter.shared[signal] = work.signals.kind[signal] < LUT or _is_unchanged(work, signal)
        is_cut = base.live[signal] and not work.sample.dirty[signal]
        if not work.miter.shared[signal] and (is_cut or work.signals.kind[signal] >= NEXT):
            work.miter.shared[signal], work.miter.goal[signal], work.miter.needed[signal] = (
                1,
                1,
                IN_BASE | IN_NOW,
            )
            goals += 1
    for index in range(now.length - 1, -1, -1):
        signal = now.order[index]
        if work.miter.needed[signal] & IN_NOW:
            for pin in range(pins_used(work, signal, now.size[signal])):
                fanin = now.fanins[signal, pin]
                work.miter.needed[fanin] |= IN_BASE if work.miter.shared[fanin] else IN_NOW
    for index in range(base.length - 1, -1, -1):
        signal = base.order[index]
        if work.miter.needed[signal] & IN_BASE:
            for pin in range(pins_used(work, signal, base.size[signal])):
                work.miter.needed[base.fanins[signal, pin]] |= IN_BASE
    return goals


@kernel
def _add_gate(work: Work, table: int, size: int, output: int) -> None:
    """A clause for each cube of a cover of the table, and of its inverse. `fanins` has their literals."""
    solver = work.solver
    for level in range(2):
        rows = table if level else ~table
        left = rows
        while left:
            cube, length = prime_around(lowest_bit(left), rows, size), 1
            left &= ~cube
            solver.clause[0] = output ^ 1 ^ level
            for pin in range(size):
                if cube & COLUMNS[pin] == 0 or cube & ~COLUMNS[pin] == 0:
                    solver.clause[length] = work.miter.fanins[pin] ^ (cube & COLUMNS[pin] != 0)
                    length += 1
            add_clause(solver, length)


@kernel
def _add_side(work: Work, circuit: Circuit, side: int, literals: Words, point: int) -> None:
    for index in range(circuit.length):
        signal = circuit.order[index]
        if signal <= HIGH or not (work.miter.needed[signal] & side):
            continue
        phase = work.sample.values[signal * work.sample.words + (point >> 6)] >> (point & 63) & 1
        literals[signal] = new_literal(work.solver, phase)
        if work.signals.kind[signal] >= LUT:
            size = pins_used(work, signal, circuit.size[signal])
            for pin in range(size):
                fanin = circuit.fanins[signal, pin]
                work.miter.fanins[pin] = (
                    work.miter.before[fanin] if work.miter.shared[fanin] else literals[fanin]
                )
            _add_gate(work, circuit.table[signal], size, literals[signal])


@kernel
def _add_facts(work: Work) -> None:
    solver, rows = work.solver, work.facts.table_starts[work.facts.table_count]
    for table in range(work.facts.table_count):
        first, size = (
            work.facts.table_starts[table],
            work.facts.table_starts[table + 1] - work.facts.table_starts[table],
        )
        for place in range(size):
            solver.clause[place] = FIRST_ROW + 2 * (first + place)
        solver.clause[size] = work.miter.before[work.settings.reset] ^ 1 ^ work.settings.reset_level
        add_clause(solver, size + work.settings.resets_anywhere)
    for signal in range(work.signals.fixed, work.signals.count):
        if work.signals.kind[signal] == FLOP and work.miter.needed[signal]:
            for word in range((rows + 63) >> 6):
                known = work.facts.ones[signal, word] | work.facts.zeros[signal, word]
                while known:
                    bit = lowest_bit(known)
                    known &= known - 1
                    is_low = work.facts.zeros[signal, word] >> bit & 1
                    add_implication(
                        solver, FIRST_ROW + 2 * (64 * word + bit), work.miter.before[signal] ^ is_low
                    )


@kernel
def _term_literal(work: Work, term: int) -> int:
    return FIRST_ROW + 2 * (work.facts.table_starts[work.facts.table_count] + term)


@kernel
def _add_terms(work: Work) -> None:
    for term in range(work.facts.term_count):
        add_implication(work.solver, _term_literal(work, term), FIRST_ROW + 2 * work.facts.term_rows[term])
        for place in range(work.facts.term_starts[term], work.facts.term_starts[term + 1]):
            bit = work.facts.term_bits[place]
            add_implication(work.solver, _term_literal(work, term), work.miter.before[bit >> 1] ^ bit & 1)


@kernel
def _add_goals(work: Work) -> None:
    solver, count = work.solver, 0
    for signal in range(work.signals.fixed, work.signals.count):
        if not work.miter.goal[signal]:
            continue
        work.miter.differences[count] = differs = new_literal(solver, 1)
        count += 1
        for level in range(2):
            solver.clause[0], solver.clause[1] = differs ^ 1, work.miter.before[signal] ^ level
            solver.clause[2] = work.miter.after[signal] ^ level
            add_clause(solver, 3)
        if work.signals.kind[signal] >= NEXT and work.signals.care[signal] != HIGH:
            size, solver.clause[0] = 1, differs ^ 1
            for term in range(work.facts.term_count):
                solver.clause[size] = _term_literal(work, term)
                size += work.facts.term_cares[work.signals.care_number[work.signals.care[signal]], term]
            add_clause(solver, size)
    for place in range(count):
        solver.clause[place] = work.miter.differences[place]
    add_clause(solver, count)


@kernel
def check(work: Work) -> int:
    """UNSATISFIABLE if the edits since `base` are right."""
    if work.sample.is_exhaustive or _find_goals(work) == 0:
        return UNSATISFIABLE
    solver, point = work.solver, below(work, 64 * work.sample.words)
    begin(solver)
    solver.clause[0] = new_literal(solver, 1)
    add_clause(solver, 1)
    for _ in range(work.facts.table_starts[work.facts.table_count] + work.facts.term_count):
        new_literal(solver, 0)
    work.miter.before[0], work.miter.before[1] = TRUE ^ 1, TRUE
    for signal in range(FIRST_INPUT, work.signals.fixed):
        if work.signals.kind[signal] == INPUT and (work.facts.term_count or signal == work.settings.reset):
            work.miter.needed[signal] = IN_BASE
    _add_side(work, work.base, IN_BASE, work.miter.before, point)
    _add_side(work, work.now, IN_NOW, work.miter.after, point)
    _add_facts(work)
    _add_terms(work)
    _add_goals(work)
    return solve(solver, CONFLICTS)


@kernel
def _set_point(work: Work, signal: int, point: int, level: int) -> None:
    place = signal * work.sample.words + (point >> 6)
    work.sample.values[place] = work.sample.values[place] & ~(1 << (point & 63)) | level << (point & 63)


@kernel
def _source_level(work: Work, signal: int) -> int:
    """As the solver has it, or else as the rows that it chose do."""
    if work.miter.needed[signal]:
        return int(work.solver.value[work.miter.before[signal]] > 0)
    if work.signals.kind[signal] == FLOP:
        for table in range(work.facts.table_count):
            row = work.miter.chosen_rows[table]
            if (
                row != NONE
                and (work.facts.ones[signal, row >> 6] | work.facts.zeros[signal, row >> 6]) >> (row & 63) & 1
            ):
                return work.facts.ones[signal, row >> 6] >> (row & 63) & 1
    return random_bits(work) >> 40 & 1


@kernel
def learn(work: Work) -> None:
    """Puts the solver's counterexample in place of the sample's oldest. The edits have been undone."""
    now, point = work.now, 64 * KEPT_WORDS + work.sample.next_point
    work.sample.next_point = (work.sample.next_point + 1) % (64 * (work.sample.words - KEPT_WORDS))
    for table in range(work.facts.table_count):
        work.miter.chosen_rows[table] = NONE
        for row in range(work.facts.table_starts[table], work.facts.table_starts[table + 1]):
            if work.solver.value[FIRST_ROW + 2 * row] > 0:
                work.miter.chosen_rows[table] = row
    for index in range(now.length):
        signal = now.order[index]
        if work.signals.kind[signal] == INPUT or work.signals.kind[signal] == FLOP:
            _set_point(work, signal, point, _source_level(work, signal))
        elif work.signals.kind[signal] == CARE:
            _set_point(work, signal, point, 0)
    for term in range(work.facts.term_count):
        holds = work.facts.term_rows[term] == work.miter.chosen_rows[0]
        for place in range(work.facts.term_starts[term], work.facts.term_starts[term + 1]):
            bit = work.facts.term_bits[place]
            holds = holds and work.solver.value[work.miter.before[bit >> 1] ^ bit & 1] > 0
        if holds:
            for signal in range(work.signals.fixed):
                if (
                    work.signals.kind[signal] == CARE
                    and work.facts.term_cares[work.signals.care_number[signal], term]
                ):
                    _set_point(work, signal, point, 1)
    simulate_word(work, point >> 6)
