"""Perturbations that change what the flip-flops store. Each is right by construction."""

from __future__ import annotations

from ...logic.netlist import HIGH, LOW
from .memory import (
    CLEAR,
    DATA,
    ENABLE,
    FLOP,
    LUT,
    MOST_FANINS,
    NEXT,
    NONE,
    PRESENT,
    Work,
    allocate,
    below,
    kernel,
)
from .resubstitute import redirect, touch
from .signatures import copy_row, simulate
from .tables import COLUMNS, WIRE, of_words, tidy

# A flip-flop outside the facts is a formula of others. Such formulas nest no deeper than this.
MOST_GENERATIONS = 4
PARTNER_COUNTS = (0, 1, 1, 1, 1, 2, 2)


@kernel
def any_of_kind(work: Work, kind: int) -> int:
    now = work.now
    for _ in range(32 if now.length > work.fixed else 0):
        signal = now.order[work.fixed + below(work, now.length - work.fixed)]
        if work.kind[signal] == kind:
            return signal
    return NONE


@kernel
def new_lut(work: Work, table: int, size: int) -> int:
    """A LUT on the first signals of `support`."""
    signal = allocate(work, LUT)
    work.now.table[signal], work.now.size[signal] = table, size
    for pin in range(size):
        work.now.fanins[signal, pin] = work.support[pin]
    tidy(work, signal, 0)
    simulate(work, signal)
    touch(work, signal)
    return signal


@kernel
def cleared_to(work: Work, root: int) -> int:
    return int(work.now.table[root] == work.pin_tables[1])


@kernel
def _are_alike(work: Work, size: int) -> bool:
    """Whether the signals in `direct` are flip-flops that load and restart together."""
    now, first = work.now, work.direct[0]
    for place in range(size):
        flop = work.direct[place]
        if work.kind[flop] != FLOP or work.frozen[flop] or work.restart[flop] != work.restart[first]:
            return False
        for pin in (ENABLE, CLEAR):
            if now.fanins[work.partner[flop], pin] != now.fanins[work.partner[first], pin]:
                return False
    return size > 0


@kernel
def _derive_facts(work: Work, flop: int, table: int, size: int) -> None:
    """The new flip-flop is known in the rows in which all in `direct` are."""
    for word in range((work.table_starts[work.table_count] + 63) >> 6):
        known = -1
        for place in range(size):
            work.columns[place] = work.ones[work.direct[place], word]
            known &= work.columns[place] | work.zeros[work.direct[place], word]
        value = of_words(table, work.columns)
        work.ones[flop, word], work.zeros[flop, word] = known & value, known & ~value
    work.is_column[flop] = -1
    for place in range(size):
        work.is_column[flop] &= work.is_column[work.direct[place]]


@kernel
def _note_meaning(work: Work, flop: int, table: int, size: int) -> None:
    first = work.direct[0]
    work.formula[flop], work.parent_count[flop], work.generation[flop] = table, size, 0
    for place in range(0 if work.is_column[flop] else size):
        work.parents[flop, place] = work.direct[place]
        work.generation[flop] = max(work.generation[flop], work.generation[work.direct[place]] + 1)
    if size == 1 and work.generation[first]:  # An inverse of a formula is a formula of the same parents.
        work.formula[flop] = work.formula[first] if table == WIRE else ~work.formula[first]
        work.parent_count[flop], work.generation[flop] = work.parent_count[first], work.generation[first]
        for place in range(MOST_FANINS):
            work.parents[flop, place] = work.parents[first, place]


@kernel
def _at_power_on(work: Work, table: int, size: int) -> int:
    """A LUT's value on the flip-flops in `direct`."""
    for place in range(size):
        work.columns[place] = -work.power_on[work.direct[place]]
    return of_words(table, work.columns) & 1


@kernel
def _must_invert(work: Work, table: int, size: int) -> bool:
    return bool(work.starts_at_zero and _at_power_on(work, table, size))


@kernel
def _flop_for(work: Work, table: int, size: int) -> int:
    """A new flip-flop that always equals a LUT of those in `direct`: that LUT moves before the clock edge."""
    now, first = work.now, work.direct[0]
    for place in range(size):
        work.support[place] = work.direct[place]
    present = new_lut(work, table, size)
    for place in range(size):
        work.support[place] = now.fanins[work.partner[work.direct[place]], DATA]
        touch(work, work.support[place])
    data, flop, root = new_lut(work, table, size), allocate(work, FLOP), allocate(work, NEXT)
    copy_row(work, present, flop)
    work.partner[flop], work.partner[root], work.allowed[root] = root, flop, 0
    work.restart[flop], work.group[flop], work.frozen[flop] = work.restart[first], work.group[first], 0
    for place in range(size):
        work.columns[place] = -work.start[work.direct[place]]
        work.allowed[root] |= work.allowed[work.partner[work.direct[place]]]
    work.start[flop], work.care[root] = of_words(table, work.columns) & 1, work.care[work.partner[first]]
    for place in range(size):
        work.columns[place] = -cleared_to(work, work.partner[work.direct[place]])
    now.table[root], now.size[root] = work.pin_tables[of_words(table, work.columns) & 1], 4
    now.fanins[root, DATA], now.fanins[root, PRESENT] = data, flop
    for pin in (ENABLE, CLEAR):
        now.fanins[root, pin] = now.fanins[work.partner[first], pin]
    work.power_on[flop] = _at_power_on(work, table, size)
    simulate(work, root)
    _derive_facts(work, flop, table, size)
    _note_meaning(work, flop, table, size)
    return flop


@kernel
def _reads_alike_flops(work: Work, signal: int) -> bool:
    size = work.now.size[signal]
    for pin in range(size):
        work.direct[pin] = work.now.fanins[signal, pin]
    return _are_alike(work, size)


@kernel
def retimable(work: Work) -> int:
    """Any LUT that `retime` can move."""
    found, count = NONE, 0
    for index in range(work.fixed, work.now.length):
        signal = work.now.order[index]
        if work.kind[signal] == LUT and _reads_alike_flops(work, signal):
            count += 1
            found = signal if below(work, count) == 0 else found
    return found


@kernel
def retime(work: Work, signal: int) -> bool:
    """Computes a LUT of flip-flops a cycle early."""
    size = work.now.size[signal]
    if not _reads_alike_flops(work, signal):
        return False
    if _must_invert(work, work.now.table[signal], size):
        flop = _flop_for(work, ~work.now.table[signal], size)
        work.support[0] = flop
        redirect(work, signal, new_lut(work, ~WIRE, 1), False)
    else:
        flop = _flop_for(work, work.now.table[signal], size)
        redirect(work, signal, flop, False)
    return work.generation[flop] <= MOST_GENERATIONS


@kernel
def _partner_of(work: Work, flop: int) -> int:
    """Another flip-flop, if possible one that some LUT reads together with this one."""
    now, found, count = work.now, any_of_kind(work, FLOP), 0
    for index in range(work.fixed, now.length):
        signal = now.order[index]
        is_near = signal == now.fanins[work.partner[flop], DATA]
        for pin in range(now.size[signal]):
            is_near |= now.fanins[signal, pin] == flop
        for pin in range(now.size[signal] if is_near else 0):
            fanin = now.fanins[signal, pin]
            if fanin not in (flop, LOW, HIGH) and work.kind[fanin] == FLOP and work.is_column[fanin]:
                count += 1
                found = fanin if below(work, count) == 0 else found
    return found


@kernel
def recode(work: Work, old: int) -> bool:
    """Trades a flip-flop for one inverted always, or wherever one or two others have some value."""
    work.direct[0], size, tables = old, 1, work.is_column[old]
    for _ in range(PARTNER_COUNTS[below(work, len(PARTNER_COUNTS))] if tables else 0):
        partner = _partner_of(work, old)
        if partner not in (NONE, old, work.direct[size - 1]) and tables & work.is_column[partner]:
            work.direct[size], size, tables = partner, size + 1, tables & work.is_column[partner]
    if not _are_alike(work, size):
        return False
    where = -1
    for place in range(1, size):
        where &= COLUMNS[place] ^ -below(work, 2)
    if _must_invert(work, WIRE ^ where, size):
        where = ~where
    if where == 0:
        return False
    work.direct[0] = _flop_for(work, WIRE ^ where, size)
    for place in range(size):
        work.support[place] = work.direct[place]
    redirect(work, old, new_lut(work, WIRE ^ where, size), False)
    return True


@kernel
def pin_parents(work: Work) -> None:
    """Once a flip-flop is kept, the slots that its meaning refers to may never be used again."""
    for signal in range(work.fixed, work.count):
        if work.now.live[signal] and work.kind[signal] == FLOP and work.generation[signal]:
            for place in range(work.parent_count[signal]):
                work.pinned[work.parents[signal, place]] = 1
