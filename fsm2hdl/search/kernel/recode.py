"""Perturbations that change what the flip-flops store. Each is right by construction."""

from __future__ import annotations

from ...logic.netlist import HIGH, LOW
from .memory import CLEAR, DATA, ENABLE, FLOP, LUT, NEXT, NONE, PRESENT, allocate, below, kernel
from .records import MOST_FANINS, Work
from .resubstitute import redirect, touch
from .signatures import copy_row, simulate
from .tables import COLUMNS, WIRE, of_words, tidy

# A flip-flop outside the facts is a formula of others. Such formulas nest no deeper than this.
MOST_GENERATIONS = 4
PARTNER_COUNTS = (0, 1, 1, 1, 1, 2, 2)


@kernel
def any_of_kind(work: Work, kind: int) -> int:
    now = work.now
    if now.length > work.signals.fixed:
        for _ in range(32):
            signal = now.order[work.signals.fixed + below(work, now.length - work.signals.fixed)]
            if work.signals.kind[signal] == kind:
                return signal
    return NONE


@kernel
def new_lut(work: Work, table: int, size: int) -> int:
    """A LUT on the first signals of `support`."""
    signal = allocate(work, LUT)
    work.now.table[signal], work.now.size[signal] = table, size
    for pin in range(size):
        work.now.fanins[signal, pin] = work.edit.support[pin]
    tidy(work, signal, 0)
    simulate(work, signal)
    touch(work, signal)
    return signal


@kernel
def cleared_to(work: Work, root: int) -> int:
    return int(work.now.table[root] == work.settings.pin_tables[1])


@kernel
def _are_alike(work: Work, size: int) -> bool:
    """Whether the signals in `direct` are flip-flops that load and restart together."""
    now, first = work.now, work.edit.direct[0]
    for place in range(size):
        flop = work.edit.direct[place]
        if (
            work.signals.kind[flop] != FLOP
            or work.flops.frozen[flop]
            or work.flops.restart[flop] != work.flops.restart[first]
        ):
            return False
        for pin in (ENABLE, CLEAR):
            if now.fanins[work.flops.next_of[flop], pin] != now.fanins[work.flops.next_of[first], pin]:
                return False
    return size > 0


@kernel
def _derive_facts(work: Work, flop: int, table: int, size: int) -> None:
    """The new flip-flop is known in the rows in which all in `direct` are."""
    for word in range((work.facts.table_starts[work.facts.table_count] + 63) >> 6):
        known = -1
        for place in range(size):
            work.edit.columns[place] = work.facts.ones[work.edit.direct[place], word]
            known &= work.edit.columns[place] | work.facts.zeros[work.edit.direct[place], word]
        value = of_words(table, work.edit.columns)
        work.facts.ones[flop, word], work.facts.zeros[flop, word] = known & value, known & ~value
    work.facts.is_column[flop] = -1
    for place in range(size):
        work.facts.is_column[flop] &= work.facts.is_column[work.edit.direct[place]]


@kernel
def _note_meaning(work: Work, flop: int, table: int, size: int) -> None:
    first = work.edit.direct[0]
    work.flops.formula[flop], work.flops.parent_count[flop], work.flops.generation[flop] = table, size, 0
    if not work.facts.is_column[flop]:
        for place in range(size):
            work.flops.parents[flop, place] = work.edit.direct[place]
            work.flops.generation[flop] = max(
                work.flops.generation[flop], work.flops.generation[work.edit.direct[place]] + 1
            )
    if (
        size == 1 and work.flops.generation[first]
    ):  # An inverse of a formula is a formula of the same parents.
        work.flops.formula[flop] = work.flops.formula[first] if table == WIRE else ~work.flops.formula[first]
        work.flops.parent_count[flop], work.flops.generation[flop] = (
            work.flops.parent_count[first],
            work.flops.generation[first],
        )
        for place in range(MOST_FANINS):
            work.flops.parents[flop, place] = work.flops.parents[first, place]


@kernel
def _at_power_on(work: Work, table: int, size: int) -> int:
    """A LUT's value on the flip-flops in `direct`."""
    for place in range(size):
        work.edit.columns[place] = -work.flops.power_on[work.edit.direct[place]]
    return of_words(table, work.edit.columns) & 1


@kernel
def _must_invert(work: Work, table: int, size: int) -> bool:
    return bool(work.rules.starts_at_zero and _at_power_on(work, table, size))


@kernel
def _flop_for(work: Work, table: int, size: int) -> int:
    """A new flip-flop that always equals a LUT of those in `direct`: that LUT moves before the clock edge."""
    now, first = work.now, work.edit.direct[0]
    for place in range(size):
        work.edit.support[place] = work.edit.direct[place]
    present = new_lut(work, table, size)
    for place in range(size):
        work.edit.support[place] = now.fanins[work.flops.next_of[work.edit.direct[place]], DATA]
        touch(work, work.edit.support[place])
    data, flop, root = new_lut(work, table, size), allocate(work, FLOP), allocate(work, NEXT)
    copy_row(work, present, flop)
    work.flops.next_of[flop], work.flops.flop_of[root], work.signals.allowed[root] = root, flop, 0
    work.flops.restart[flop], work.flops.register[flop], work.flops.frozen[flop] = (
        work.flops.restart[first],
        work.flops.register[first],
        0,
    )
    for place in range(size):
        work.edit.columns[place] = -work.flops.start[work.edit.direct[place]]
        work.signals.allowed[root] |= work.signals.allowed[work.flops.next_of[work.edit.direct[place]]]
    work.flops.start[flop], work.signals.care[root] = (
        of_words(table, work.edit.columns) & 1,
        work.signals.care[work.flops.next_of[first]],
    )
    for place in range(size):
        work.edit.columns[place] = -cleared_to(work, work.flops.next_of[work.edit.direct[place]])
    now.table[root], now.size[root] = work.settings.pin_tables[of_words(table, work.edit.columns) & 1], 4
    now.fanins[root, DATA], now.fanins[root, PRESENT] = data, flop
    for pin in (ENABLE, CLEAR):
        now.fanins[root, pin] = now.fanins[work.flops.next_of[first], pin]
    work.flops.power_on[flop] = _at_power_on(work, table, size)
    simulate(work, root)
    _derive_facts(work, flop, table, size)
    _note_meaning(work, flop, table, size)
    return flop


@kernel
def _reads_alike_flops(work: Work, signal: int) -> bool:
    size = work.now.size[signal]
    for pin in range(size):
        work.edit.direct[pin] = work.now.fanins[signal, pin]
    return _are_alike(work, size)


@kernel
def retimable(work: Work) -> int:
    """Any LUT that `retime` can move."""
    found, count = NONE, 0
    for index in range(work.signals.fixed, work.now.length):
        signal = work.now.order[index]
        if work.signals.kind[signal] == LUT and _reads_alike_flops(work, signal):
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
        work.edit.support[0] = flop
        redirect(work, signal, new_lut(work, ~WIRE, 1), False)
    else:
        flop = _flop_for(work, work.now.table[signal], size)
        redirect(work, signal, flop, False)
    return work.flops.generation[flop] <= MOST_GENERATIONS


@kernel
def _partner_of(work: Work, flop: int) -> int:
    """Another flip-flop, if possible one that some LUT reads together with this one."""
    now, found, count = work.now, any_of_kind(work, FLOP), 0
    for index in range(work.signals.fixed, now.length):
        signal = now.order[index]
        is_near = signal == now.fanins[work.flops.next_of[flop], DATA]
        for pin in range(now.size[signal]):
            is_near |= now.fanins[signal, pin] == flop
        if is_near:
            for pin in range(now.size[signal]):
                fanin = now.fanins[signal, pin]
                if (
                    fanin not in (flop, LOW, HIGH)
                    and work.signals.kind[fanin] == FLOP
                    and work.facts.is_column[fanin]
                ):
                    count += 1
                    found = fanin if below(work, count) == 0 else found
    return found


@kernel
def recode(work: Work, old: int) -> bool:
    """Trades a flip-flop for one inverted always, or wherever one or two others have some value."""
    work.edit.direct[0], size, tables = old, 1, work.facts.is_column[old]
    if tables:
        for _ in range(PARTNER_COUNTS[below(work, len(PARTNER_COUNTS))]):
            partner = _partner_of(work, old)
            if (
                partner not in (NONE, old, work.edit.direct[size - 1])
                and tables & work.facts.is_column[partner]
            ):
                work.edit.direct[size], size, tables = (
                    partner,
                    size + 1,
                    tables & work.facts.is_column[partner],
                )
    if not _are_alike(work, size):
        return False
    where = -1
    for place in range(1, size):
        where &= COLUMNS[place] ^ -below(work, 2)
    if _must_invert(work, WIRE ^ where, size):
        where = ~where
    if where == 0:
        return False
    work.edit.direct[0] = _flop_for(work, WIRE ^ where, size)
    for place in range(size):
        work.edit.support[place] = work.edit.direct[place]
    redirect(work, old, new_lut(work, WIRE ^ where, size), False)
    return True


@kernel
def pin_parents(work: Work) -> None:
    """Once a flip-flop is kept, the slots that its meaning refers to may never be used again."""
    for signal in range(work.signals.fixed, work.signals.count):
        if work.now.live[signal] and work.signals.kind[signal] == FLOP and work.flops.generation[signal]:
            for place in range(work.flops.parent_count[signal]):
                work.flops.pinned[work.flops.parents[signal, place]] = 1
