"""Perturbations that move logic to where it is free: the pins of flip-flops, and the operands of adders."""

from __future__ import annotations

from ...logic.netlist import HIGH, LOW, Restart
from .memory import CARRY, CLEAR, DATA, ENABLE, LUT, NEXT, NONE, PRESENT, SUM, below, kernel, signature
from .recode import cleared_to, new_lut
from .records import Work
from .resubstitute import list_divisors, touch, touch_around
from .signatures import TARGET_ROW, copy_row, simulate
from .survey import survey
from .tables import COLUMNS, WIRE, of_four

ASYNCHRONOUS = int(Restart.ASYNCHRONOUS)


@kernel
def _keeps_value(work: Work, root: int, data: int, pin: int, driver: int, level: int) -> bool:
    """Whether a flip-flop would do as before with `driver` on the pin, and `level` as its cleared value."""
    fanins, wanted, matters = (
        work.now.fanins[root],
        signature(work, root),
        signature(work, work.signals.care[root]),
    )
    enable = signature(work, driver if pin == ENABLE else fanins[ENABLE])
    clear = signature(work, driver if pin == CLEAR else fanins[CLEAR])
    loaded, present, table = (
        signature(work, data),
        signature(work, fanins[PRESENT]),
        work.settings.pin_tables[level],
    )
    for word in range(len(wanted)):
        if (of_four(table, loaded[word], enable[word], clear[word], present[word]) ^ wanted[word]) & matters[
            word
        ]:
            return False
    return True


@kernel
def _level_for(work: Work, root: int, pin: int, driver: int) -> int:
    """The cleared value with which the pin could take this driver, or NONE."""
    level = cleared_to(work, root)
    if _keeps_value(work, root, root, pin, driver, level):
        return level
    if pin == CLEAR and _keeps_value(work, root, root, pin, driver, level ^ 1):
        return level ^ 1
    return NONE


@kernel
def _connect(work: Work, root: int, pin: int, driver: int) -> bool:
    now, level = work.now, _level_for(work, root, pin, driver)
    if level == NONE:
        return False
    touch(work, now.fanins[root, DATA])
    if not _keeps_value(work, root, now.fanins[root, DATA], pin, driver, level):
        for other in range(4):
            work.edit.support[other] = now.fanins[root, other]
        now.fanins[root, DATA] = new_lut(work, now.table[root], 4)
    now.fanins[root, pin], now.table[root] = driver, work.settings.pin_tables[level]
    simulate(work, root)
    return True


@kernel
def _feeder(work: Work, signal: int) -> int:
    """A signal a step or two before this one."""
    now = work.now
    for _ in range(1 + below(work, 2)):
        if work.signals.kind[signal] == LUT and now.size[signal]:
            signal = now.fanins[signal, below(work, now.size[signal])]
    return signal


@kernel
def _existing_driver(work: Work, root: int, pin: int) -> int:
    for signal in range(work.signals.count):
        work.clashes.banned[signal] = 0
    list_divisors(work, work.signals.allowed[root])
    found, count = HIGH if pin == ENABLE else LOW, 1
    for place in range(work.clashes.divisor_count):
        signal = work.clashes.divisors[place]
        if signal != work.now.fanins[root, pin] and _level_for(work, root, pin, signal) != NONE:
            count += 1
            found = signal if below(work, count) == 0 else found
    return found


@kernel
def _stricter_driver(work: Work, root: int, pin: int) -> int:
    """A new LUT that enables less often, or clears more often, by one signal of the data's logic."""
    work.edit.support[0] = work.now.fanins[root, pin]
    work.edit.support[1] = _feeder(work, work.now.fanins[root, DATA])
    term = COLUMNS[1] ^ -below(work, 2)
    return new_lut(work, WIRE & term if pin == ENABLE else WIRE | term, 2)


@kernel
def repin(work: Work, root: int) -> int:
    """Gives the enable or clear of a flip-flop, or of all like it, another driver. Returns their number."""
    now, flop = work.now, work.flops.flop_of[root]
    if work.rules.protected[flop]:
        return 0
    pin = ENABLE if work.flops.restart[flop] == ASYNCHRONOUS or below(work, 2) else CLEAR
    old = now.fanins[root, pin]
    driver = _stricter_driver(work, root, pin) if below(work, 2) else _existing_driver(work, root, pin)
    if driver == old or not _connect(work, root, pin, driver):
        return 0
    count = 1
    if below(work, 3):
        for index in range(work.signals.fixed, now.length):
            other = now.order[index]
            if work.signals.kind[other] == NEXT and other != root and now.fanins[other, pin] == old:
                same_register = work.flops.register[work.flops.flop_of[other]] == work.flops.register[flop]
                is_alike = work.flops.restart[work.flops.flop_of[other]] == work.flops.restart[flop]
                if same_register and is_alike and not work.rules.protected[work.flops.flop_of[other]]:
                    count += _connect(work, other, pin, driver)
    return count


@kernel
def _follows_chain(work: Work, signal: int, total: int) -> bool:
    now = work.now
    for index in range(work.survey.index[signal] + 1):
        other = now.order[index]
        work.edit.after_chain[other] = (
            work.signals.kind[other] == SUM and work.signals.chain[other] == work.signals.chain[total]
        )
        for pin in range(now.size[other]):
            work.edit.after_chain[other] |= work.edit.after_chain[now.fanins[other, pin]]
    return bool(work.edit.after_chain[signal])


@kernel
def _simulate_all(work: Work) -> bool:
    """Returns whether every root is as before."""
    for index in range(work.signals.fixed, work.now.length):
        signal = work.now.order[index]
        if work.signals.kind[signal] >= NEXT:
            copy_row(work, signal, TARGET_ROW)
        if work.signals.kind[signal] >= LUT and simulate(work, signal) and work.signals.kind[signal] >= NEXT:
            old, new = signature(work, TARGET_ROW), signature(work, signal)
            for word in range(len(old)):
                if (old[word] ^ new[word]) & signature(work, work.signals.care[signal])[word]:
                    return False
    return True


@kernel
def steer_chain(work: Work, total: int) -> int:
    """Replaces a counter's constant operand by the signal that selects its sum.

    The sum does not matter while it is not selected, and the selecting LUT then fits in the sum's own cell.
    """
    now, reader, level, count = work.now, work.survey.reader[total], NONE, 0
    for pin in range(2):
        level = now.fanins[total, pin] if now.fanins[total, pin] <= HIGH else level
    if level == NONE or work.signals.kind[reader] != LUT:
        return 0
    driver = now.fanins[reader, below(work, now.size[reader])]
    if work.survey.index[driver] > work.survey.index[now.fanins[total, PRESENT]] and _follows_chain(
        work, driver, total
    ):
        return 0
    if below(work, 2):
        work.edit.support[0] = driver
        driver = new_lut(work, ~WIRE, 1)
        touch_around(work, work.edit.support[0])
    for signal in range(work.signals.fixed, work.signals.count):
        is_link = work.signals.kind[signal] == SUM or work.signals.kind[signal] == CARRY
        if now.live[signal] and is_link and work.signals.chain[signal] == work.signals.chain[total]:
            for pin in range(2):
                if now.fanins[signal, pin] == level:
                    now.fanins[signal, pin] = driver
                    count += 1
                    break
    survey(work)
    return count if _simulate_all(work) else 0
