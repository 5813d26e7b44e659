"""Re-expresses one LUT in terms of other signals, using every don't-care that the sample shows.

A step drops one fanin, keeps most of the others, and looks for a finisher among all divisors (see
`clashes.py`). Where no one signal finishes, a second LUT, the *helper*, may. The method is simulation-guided
resubstitution (Lee, Riener, Mishchenko, Brayton and De Micheli, IEEE TCAD, 2022).
"""

from __future__ import annotations

from math import log

from .clashes import extra_divisor, find_clashes, finisher, fit, split
from .memory import CARE, CARRY, LUT, NEXT, NONE, PRESENT, allocate, below, fraction, kernel, signature
from .records import MOST_FANINS, Words, Work
from .signatures import (
    CARE_ROW,
    INNER_CARE_ROW,
    INNER_TARGET_ROW,
    TARGET_ROW,
    copy_row,
    find_care,
    simulate,
    spread,
)
from .survey import load_at, survey
from .tables import WIRE, tidy

# Sets of fanins tried per step, and how often one of them gives up a place to an unrelated signal.
TRIES, FRESH_FANIN_RATE = 8, 0.2
MOST_QUEUED = 200


@kernel
def tolerance(work: Work) -> float:
    """The rise in energy that the Metropolis rule allows this time."""
    return -work.settings.temperature * log(1 - fraction(work))


@kernel
def touch(work: Work, signal: int) -> None:
    """Queues a LUT for a rewrite."""
    for place in range(work.edit.queue_length):
        if work.edit.queue[place] == signal:
            return
    if work.signals.kind[signal] == LUT and work.edit.queue_length < MOST_QUEUED:
        work.edit.queue[work.edit.queue_length] = signal
        work.edit.queue_length += 1


@kernel
def touch_around(work: Work, signal: int) -> None:
    now = work.now
    for index in range(work.signals.fixed, now.length):
        reader = now.order[index]
        for pin in range(now.size[reader]):
            if now.fanins[reader, pin] == signal:
                touch(work, reader)
    touch(work, signal)


@kernel
def redirect(work: Work, old: int, new: int, inverted: bool) -> None:
    """Makes the readers of `old` read `new`, other than `new` itself. Only a LUT can take an inverse."""
    now = work.now
    for reader in range(work.signals.fixed, work.signals.count):
        is_lut, pins = work.signals.kind[reader] == LUT, 0
        if not now.live[reader] or reader == new or (inverted and not is_lut):
            continue
        for pin in range(now.size[reader]):
            if now.fanins[reader, pin] == old and (is_lut or pin != PRESENT):
                now.fanins[reader, pin] = new
                pins |= 1 << pin
        if pins and is_lut:
            tidy(work, reader, pins if inverted else 0)
            touch(work, reader)


@kernel
def list_divisors(work: Work, allowed: int) -> None:
    now, count = work.now, 0
    for index in range(2, now.length):
        signal = now.order[index]
        kind = work.signals.kind[signal]
        work.clashes.divisors[count] = signal
        is_usable = (kind != CARE) & (kind != CARRY) & (kind < NEXT) & (work.clashes.banned[signal] == 0)
        count += is_usable & (work.survey.reads[signal] & ~allowed == 0)
    work.clashes.divisor_count = count


@kernel
def _allowed_for(work: Work, signal: int) -> int:
    """The classes of source that every root behind the signal may read."""
    now, allowed = work.now, -1
    for index in range(work.survey.index[signal], now.length):
        if work.clashes.banned[now.order[index]] and work.signals.kind[now.order[index]] >= NEXT:
            allowed &= work.signals.allowed[now.order[index]]
    return allowed


@kernel
def slow_pin(work: Work, signal: int) -> int:
    """A pin, drawn by its share of the signal's load."""
    left = work.survey.load[signal] * fraction(work)
    for pin in range(work.now.size[signal] - 1):
        left -= load_at(work, signal, pin)
        if left < 0:
            return pin
    return work.now.size[signal] - 1


@kernel
def _pin_to_drop(work: Work, signal: int, is_aimed: bool) -> int:
    """Best a slow fanin, or one that nothing else reads."""
    now = work.now
    size = now.size[signal]
    first = below(work, size)
    if is_aimed and work.settings.speed_weight and below(work, 2):
        return slow_pin(work, signal)
    if is_aimed:
        for offset in range(size):
            fanin = now.fanins[signal, (first + offset) % size]
            if work.survey.readers[fanin] == 1 and work.signals.kind[fanin] > CARE:
                return (first + offset) % size
    return first


@kernel
def _added(items: Words, size: int, item: int) -> int:
    for place in range(size):
        if items[place] == item:
            return size
    items[size] = item
    return size + 1


@kernel
def _shuffle(work: Work, items: Words, size: int) -> None:
    for place in range(1, size):
        other = below(work, place + 1)
        items[place], items[other] = items[other], items[place]


@kernel
def _fill_pool(work: Work, signal: int, dropped: int) -> int:
    """Likely fanins: the others, and what feeds the dropped one."""
    now, size = work.now, 0
    for pin in range(now.size[signal]):
        if now.fanins[signal, pin] != dropped:
            size = _added(work.edit.pool, size, now.fanins[signal, pin])
    if work.signals.kind[dropped] == LUT:
        for pin in range(now.size[dropped]):
            size = _added(work.edit.pool, size, now.fanins[dropped, pin])
    return size


@kernel
def _complete(work: Work, care_row: int, target_row: int, size: int, shunned: int) -> int:
    """Extends the first signals of `support` until they will do. Returns their number, or NONE."""
    find_clashes(work, care_row, target_row, work.edit.support, size)
    while work.clashes.count:
        found = finisher(work, target_row, shunned)
        if found != NONE:
            work.edit.support[size] = found
            return size + 1
        found = extra_divisor(work, target_row, shunned) if size + 1 < work.settings.lut_inputs else NONE
        if found == NONE:
            return NONE
        work.edit.support[size] = found
        size += 1
        split(work, found, target_row)
    return size


@kernel
def _alone(work: Work, signal: int, pooled: int, dropped: int) -> bool:
    size = min(pooled, work.settings.lut_inputs - 1)
    if size and fraction(work) < FRESH_FANIN_RATE:
        size -= 1
    for place in range(size):
        work.edit.support[place] = work.edit.pool[place]
    size = _complete(work, CARE_ROW, TARGET_ROW, size, dropped)
    if size != NONE:
        fit(work, signal, CARE_ROW, TARGET_ROW, work.edit.support, size)
    return size != NONE


@kernel
def _aim_helper(work: Work) -> None:
    """The helper must resolve each clash, but may be the target there or its inverse."""
    care, inner = signature(work, INNER_CARE_ROW), signature(work, INNER_TARGET_ROW)
    copy_row(work, 0, INNER_CARE_ROW)
    copy_row(work, TARGET_ROW, INNER_TARGET_ROW)
    is_mixed = below(work, 2)
    for number in range(work.clashes.count):
        points, flip = signature(work, work.clashes.rows[number]), -(is_mixed & below(work, 2))
        for word in range(len(points)):
            care[word] |= points[word]
            inner[word] ^= points[word] & flip


@kernel
def _with_helper(work: Work, signal: int, pooled: int, dropped: int) -> bool:
    """Two LUTs: some of the pool go straight in, and a new LUT resolves what they leave open."""
    pool, most = work.edit.pool, work.settings.lut_inputs - 1
    _shuffle(work, pool, pooled)
    if work.settings.speed_weight and below(work, 4):
        for place in range(pooled):
            for later in range(place + 1, pooled):
                if work.survey.load[pool[later]] > 2 * work.survey.load[pool[place]]:
                    pool[place], pool[later] = pool[later], pool[place]
    direct = min(pooled, most)
    if direct and pooled <= 2 * most and below(work, 3) == 0:
        direct -= 1
    for place in range(direct):
        work.edit.direct[place] = pool[place]
    find_clashes(work, CARE_ROW, TARGET_ROW, work.edit.direct, direct)
    if work.clashes.count == 0:
        return False
    _aim_helper(work)
    _shuffle(work, pool, direct)
    size = min(pooled, most)
    for place in range(size):
        work.edit.support[place] = pool[(direct + place) % pooled]
    size = _complete(work, INNER_CARE_ROW, INNER_TARGET_ROW, size, dropped)
    if size == NONE:
        return False
    work.edit.direct[direct] = helper = allocate(work, LUT)
    fit(work, helper, INNER_CARE_ROW, INNER_TARGET_ROW, work.edit.support, size)
    simulate(work, helper)
    fit(work, signal, CARE_ROW, TARGET_ROW, work.edit.direct, direct + 1)
    touch(work, helper)
    return True


@kernel
def _propose(work: Work, signal: int, grows: bool) -> bool:
    now = work.now
    if not grows:
        find_clashes(work, CARE_ROW, TARGET_ROW, work.edit.support, 0)
        size = work.clashes.count
        work.edit.support[0] = finisher(work, TARGET_ROW, NONE) if size else 0
        if work.edit.support[0] != NONE and (size == 0 or now.size[signal] > 1 or below(work, 2)):
            fit(work, signal, CARE_ROW, TARGET_ROW, work.edit.support, size)
            return True
    for attempt in range(TRIES):
        dropped = now.fanins[signal, _pin_to_drop(work, signal, attempt < TRIES - 2)]
        pooled = _fill_pool(work, signal, dropped)
        if 0 < attempt < TRIES - 1:
            _shuffle(work, work.edit.pool, pooled)
        if not grows and _alone(work, signal, pooled, dropped):
            return True
        if grows:
            pooled = _added(work.edit.pool, pooled, dropped)
        may_pay = grows or work.settings.speed_weight > 0 or work.survey.readers[dropped] == 1
        if may_pay and _with_helper(work, signal, pooled, dropped):
            return True
    return False


@kernel
def _absorb(work: Work, signal: int) -> None:
    """Folds a constant, wire or inverter into its readers."""
    now = work.now
    if now.size[signal]:
        redirect(work, signal, now.fanins[signal, 0], now.table[signal] != WIRE)
    else:
        redirect(work, signal, now.table[signal] & 1, False)
    survey(work)


@kernel
def rewrite(work: Work, signal: int, grows: bool) -> bool:
    """Tries to give a LUT other fanins. With `grows` it is split in two, whatever that costs."""
    now = work.now
    size, table, before = now.size[signal], now.table[signal], now.energy
    if size == 0:
        _absorb(work, signal)
        return True
    find_care(work, signal)
    copy_row(work, signal, TARGET_ROW)
    list_divisors(work, _allowed_for(work, signal))
    for pin in range(MOST_FANINS):
        work.edit.saved[pin] = now.fanins[signal, pin]
    if work.clashes.divisor_count == 0 or not _propose(work, signal, grows):
        return False
    if survey(work) > before + tolerance(work) and not grows and now.size[signal] > 1:
        now.size[signal], now.table[signal] = size, table
        for pin in range(MOST_FANINS):
            now.fanins[signal, pin] = work.edit.saved[pin]
        survey(work)
        return False
    spread(work, signal)
    touch_around(work, signal)
    for pin in range(size):
        touch(work, work.edit.saved[pin])
    if now.size[signal] <= 1:
        _absorb(work, signal)
    return True
