"""One pass over the circuit after each edit: which signals live, in what order, and what it all costs.

The *energy* is the area in logic cells, or in LUTs on a device that does not pair them with flip-flops. For
speed, the delay is added. A signal's *load* is the sum, over all paths into it, of STEEPNESS to the power of
the path's delay. The logarithm of the roots' load is close to the longest delay, but it also falls whenever
one of many long paths gets shorter, which gives the search a slope to follow.
"""

from __future__ import annotations

from math import log

from ...logic.netlist import HIGH, LOW, Restart
from .memory import CARRY, CLEAR, DATA, ENABLE, FLOP, LUT, NEXT, OUTPUT, PRESENT, SUM, UNKNOWN, kernel
from .records import MOST_SIGNALS, Work
from .tables import COLUMNS

# Fewer fanins and fewer LUTs break ties, and leave room for the next saving.
FANIN_COST, LUT_TIE = 0.07, 0.25
# For a root that reads what it must not, or a flip-flop that a simulator would not see reset.
FAULT_COST = 5.0
# More than any edit can gain.
BROKEN_RULE_COST = 1e6
# For each flip-flop that cuts a carry chain in two: the cells that join the parts, and a share of their
# delay.
SPLIT_CELLS, SPLIT_LEVELS = 1.5, 0.1
SYNCHRONOUS = int(Restart.SYNCHRONOUS)

# Delays are in LUTs with their routing, after nextpnr's figures for the iCE40 HX.
STEEPNESS = 20.0
THROUGH_LUT, INTO_CHAIN, ALONG_CHAIN, OUT_OF_CHAIN = (STEEPNESS**delay for delay in (1, 0.85, 0.14, 0.55))
TO_OWN_CELL, TO_PIN = STEEPNESS**0.9, STEEPNESS**1.2
# A pin's signal with this many readers is put on a global net, which is slow to reach.
GLOBAL_READERS, TO_GLOBAL = 16, STEEPNESS**0.7
PER_READER = 0.12


@kernel
def _put_in_order(work: Work) -> None:
    """Depth first from the outputs. A flip-flop that is met makes its next value a root."""
    now, length, found = work.now, 0, work.signals.root_count
    for signal in range(work.signals.count):
        (
            now.live[signal],
            work.survey.readers[signal],
            work.survey.top[signal],
            work.survey.chain_pins[signal],
        ) = 0, 0, 0, 0
    for signal in range(work.signals.fixed):
        now.live[signal], now.order[length], work.survey.index[signal] = 1, signal, length
        length += 1
    for number in range(found):
        work.survey.pending[number] = work.signals.roots[number]
    while found:
        found -= 1
        root = work.survey.pending[found]
        if now.live[root]:
            continue
        depth, now.live[root], work.survey.stack[0], work.survey.cursor[0] = 0, 1, root, 0
        while depth >= 0:
            signal, pin = work.survey.stack[depth], work.survey.cursor[depth]
            if pin == now.size[signal]:
                now.order[length], work.survey.index[signal] = signal, length
                length, depth = length + 1, depth - 1
                continue
            fanin = now.fanins[signal, pin]
            work.survey.cursor[depth] = pin + 1
            if pin != PRESENT or work.signals.kind[signal] == LUT:
                work.survey.readers[fanin] += 1
                work.survey.reader[fanin] = signal
            if not now.live[fanin]:
                depth += 1
                now.live[fanin], work.survey.stack[depth], work.survey.cursor[depth] = 1, fanin, 0
                if work.signals.kind[fanin] == FLOP:
                    work.survey.pending[found] = work.flops.next_of[fanin]
                    found += 1
    now.length = length


@kernel
def _fits_beside_carry(work: Work, lut: int, total: int) -> bool:
    """The cell of a sum bit has its two operands, the carry, and one pin to spare."""
    now, others = work.now, 0
    for pin in range(now.size[lut]):
        fanin = now.fanins[lut, pin]
        others += fanin != total and fanin != now.fanins[total, 0] and fanin != now.fanins[total, 1]
    return others <= 1 and not work.survey.is_merged[lut]


@kernel
def is_packed(work: Work, root: int) -> bool:
    """A flip-flop shares a cell only with a LUT that drives nothing else."""
    data = work.now.fanins[root, DATA]
    return work.survey.readers[data] == 1 and (
        work.signals.kind[data] == LUT or work.signals.kind[data] == SUM
    )


@kernel
def _split_cost(work: Work, root: int) -> float:
    """Neighbouring cells share their enable and clear. A chain whose flip-flops differ in those is cut."""
    now, data = work.now, work.now.fanins[root, DATA]
    total = work.survey.host[data] if work.signals.kind[data] == LUT and work.survey.is_merged[data] else data
    if work.signals.kind[total] != SUM or not is_packed(work, root):
        return 0.0
    pins, chain = (
        1 + now.fanins[root, ENABLE] * MOST_SIGNALS + now.fanins[root, CLEAR],
        work.signals.chain[total],
    )
    if work.survey.chain_pins[chain] == 0:
        work.survey.chain_pins[chain] = pins
    return (
        0.0
        if work.survey.chain_pins[chain] == pins
        else SPLIT_CELLS + SPLIT_LEVELS * work.settings.speed_weight
    )


@kernel
def _area(work: Work) -> float:
    now, area = work.now, 0.0
    for index in range(work.signals.fixed, now.length):
        work.survey.is_merged[now.order[index]] = 0
    for index in range(work.signals.fixed, now.length):
        signal = now.order[index]
        kind = work.signals.kind[signal]
        if kind == LUT:
            area += FANIN_COST * now.size[signal] + (0 if work.survey.is_merged[signal] else 1 + LUT_TIE)
        elif kind == SUM:
            chain, reader = work.signals.chain[signal], work.survey.reader[signal]
            area += max(0, work.signals.position[signal] + 1 - work.survey.top[chain])
            work.survey.top[chain] = max(work.survey.top[chain], work.signals.position[signal] + 1)
            is_alone = (
                work.settings.shares_cells
                and work.survey.readers[signal] == 1
                and work.signals.kind[reader] == LUT
            )
            if is_alone and _fits_beside_carry(work, reader, signal):
                work.survey.is_merged[reader], work.survey.host[reader] = 1, signal
        elif kind == NEXT:
            area += work.settings.flop_cost
            if work.settings.shares_cells:
                area += work.settings.lone_cost * (not is_packed(work, signal))
                area += _split_cost(work, signal)
    return area


@kernel
def _during_reset(work: Work, signal: int) -> int:
    """What a simulator makes of the signal while reset is asserted and all else is X."""
    now, kind = work.now, work.signals.kind[signal]
    if kind in (LUT, NEXT):
        rows = -1
        for pin in range(now.size[signal]):
            level = work.survey.in_reset[now.fanins[signal, pin]]
            if level != UNKNOWN:
                rows &= COLUMNS[pin] ^ (level - 1)
            elif kind == NEXT and pin == CLEAR:
                return UNKNOWN
        if now.table[signal] & rows == 0 or ~now.table[signal] & rows == 0:
            return int(now.table[signal] & rows != 0)
    return UNKNOWN


@kernel
def _faults(work: Work) -> int:
    now, faults = work.now, 0
    for index in range(work.signals.fixed, now.length):
        signal = now.order[index]
        kind, reads = work.signals.kind[signal], 0
        for pin in range(now.size[signal]):
            reads |= work.survey.reads[now.fanins[signal, pin]]
        work.survey.reads[signal] = reads
        if kind >= NEXT:
            faults += reads & ~work.signals.allowed[signal] != 0
        if work.settings.reset:
            work.survey.in_reset[signal] = _during_reset(work, signal)
            if kind == NEXT and work.flops.restart[work.flops.flop_of[signal]] == SYNCHRONOUS:
                faults += work.survey.in_reset[signal] != work.flops.start[work.flops.flop_of[signal]]
    return faults


@kernel
def _broken_rules(work: Work) -> int:
    """The flip-flops that the rules name are all guarded, so their next values are among the roots."""
    now, broken = work.now, 0
    for number in range(work.signals.root_count):
        root = work.signals.roots[number]
        source = now.fanins[root, DATA]
        if work.rules.is_registered[root]:
            while work.signals.kind[source] == LUT and now.size[source] == 1:
                source = now.fanins[source, 0]
            is_constant = source <= HIGH or (work.signals.kind[source] == LUT and now.size[source] == 0)
            broken += not is_constant and work.signals.kind[source] != FLOP
        elif work.rules.wired_to[root]:
            broken += source != work.rules.wired_to[root]
            broken += work.rules.is_private[source] and work.survey.readers[source] > 1
    return broken


@kernel
def load_at(work: Work, signal: int, pin: int) -> float:
    """The part of the signal's load that comes through one pin."""
    fanin, kind = work.now.fanins[signal, pin], work.signals.kind[signal]
    load = work.survey.load[fanin] * (1 + PER_READER * work.survey.readers[fanin])
    if kind == LUT:
        return (
            load if work.survey.is_merged[signal] and work.signals.kind[fanin] == SUM else load * THROUGH_LUT
        )
    if pin == PRESENT or fanin in (LOW, HIGH):
        return 0.0
    if kind == CARRY:
        return (
            work.survey.load[fanin] * ALONG_CHAIN if work.signals.kind[fanin] == CARRY else load * INTO_CHAIN
        )
    if kind == SUM:
        return load * (OUT_OF_CHAIN if work.signals.kind[fanin] == CARRY else THROUGH_LUT)
    if pin in (ENABLE, CLEAR):
        return load * TO_PIN * (TO_GLOBAL if work.survey.readers[fanin] >= GLOBAL_READERS else 1.0)
    return load if is_packed(work, signal) else load * TO_OWN_CELL


@kernel
def _delay(work: Work) -> float:
    now, total = work.now, 1.0
    for index in range(work.signals.fixed, now.length):
        signal = now.order[index]
        load = 1.0 if work.signals.kind[signal] == FLOP else 0.0
        for pin in range(now.size[signal]):
            load += load_at(work, signal, pin)
        work.survey.load[signal] = load
        if work.signals.kind[signal] == NEXT or work.signals.kind[signal] == OUTPUT:
            total += load
    return log(total) / log(STEEPNESS)


@kernel
def survey(work: Work) -> float:
    _put_in_order(work)
    work.survey.faults = _faults(work)
    work.survey.broken_rules = _broken_rules(work)
    energy = _area(work) + FAULT_COST * work.survey.faults + BROKEN_RULE_COST * work.survey.broken_rules
    if work.settings.speed_weight:
        energy += work.settings.speed_weight * _delay(work)
    work.now.energy = energy
    return energy
