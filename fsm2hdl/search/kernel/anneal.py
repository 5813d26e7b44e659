"""Simulated annealing over a circuit's logic, its state codes and its flip-flops' pins together.

The circuit is right after every *episode*, and only its shape changes. Two kinds of episode alternate. In a
*drift*, a few LUTs are rewritten (resubstitute.py) at little or no cost, until one falls out of use. A
*perturbation* does cost: it splits or copies a LUT, moves one across the flip-flops, changes the state
codes, or rewires a pin. Rewrites around it then *settle* the circuit, and the whole is kept or undone by the
Metropolis rule (Kirkpatrick, Gelatt and Vecchi, Science, 1983). An episode is made on the sample alone, and
is kept only if the solver finds no point that refutes it (check.py).
"""

from __future__ import annotations

import numpy as np

from .check import check, learn
from .memory import FLOP, LUT, NEXT, NONE, SUM, below, copy_circuit, fraction, kernel
from .pins import repin, steer_chain
from .recode import any_of_kind, new_lut, pin_parents, recode, retimable, retime
from .records import MOST_SIGNALS, Work
from .resubstitute import redirect, rewrite, slow_pin, tolerance, touch, touch_around
from .signatures import simulate
from .solver import SATISFIABLE, UNSATISFIABLE
from .survey import survey
from .tables import WIRE

# Rewrites in a drift, those that a perturbation gets to pay off, and more for each further flip-flop in it.
DRIFT, SETTLE, SETTLE_PER_BIT = 6, 10, 3
SPLIT, COPY, RECODE, RETIME, BYPASS, REPIN, STEER = range(7)
PERTURBATIONS = np.array(
    [SPLIT] * 6 + [COPY] * 3 + [RECODE] * 4 + [RETIME] * 3 + [BYPASS] + [REPIN] * 3 + [STEER]
)
# For speed: the share of picks that follow a slow path, and the chance of a further step back along it.
SLOW_RATE, DESCENT_RATE = 0.6, 0.6
# An episode may need this many free slots.
SPARE_SLOTS = 1500


@kernel
def _slow_root(work: Work) -> int:
    now, found, total = work.now, NONE, 0.0
    for index in range(work.signals.fixed, now.length):
        signal = now.order[index]
        if work.signals.kind[signal] >= NEXT:
            total += work.survey.load[signal]
            found = signal if fraction(work) * total <= work.survey.load[signal] else found
    return found


@kernel
def _pick_lut(work: Work) -> int:
    """Any LUT or, more often when speed matters, one on a slow path."""
    now, found = work.now, NONE
    signal = _slow_root(work) if work.settings.speed_weight and fraction(work) < SLOW_RATE else NONE
    while signal != NONE and now.size[signal] and (found == NONE or fraction(work) < DESCENT_RATE):
        signal = now.fanins[signal, slow_pin(work, signal)]
        found = signal if work.signals.kind[signal] == LUT else found
    return any_of_kind(work, LUT) if found == NONE else found


@kernel
def _copy_fanin(work: Work, signal: int) -> bool:
    """Gives a reader its own copy of a shared LUT, which has more don't-cares than the original."""
    now = work.now
    pin = below(work, now.size[signal]) if work.signals.kind[signal] == LUT else 0
    original = now.fanins[signal, pin]
    if now.size[signal] == 0 or work.signals.kind[original] != LUT or work.survey.readers[original] == 1:
        return False
    touch(work, signal)
    for place in range(now.size[original]):
        work.edit.support[place] = now.fanins[original, place]
    now.fanins[signal, pin] = new_lut(work, now.table[original], now.size[original])
    touch_around(work, original)
    return True


@kernel
def _bypass(work: Work, flop: int) -> bool:
    """Puts a LUT between a flip-flop and its readers. A rewrite may then find that others say the same."""
    work.edit.support[0] = flop
    buffer = new_lut(work, WIRE, 1)
    redirect(work, flop, buffer, False)
    survey(work)
    return bool(work.now.live[buffer]) and rewrite(work, buffer, False) and not work.now.live[flop]


@kernel
def _rebase(work: Work) -> None:
    """Later edits are checked against the circuit as it is now."""
    copy_circuit(work, work.now, work.base)
    for signal in range(work.signals.count):
        work.sample.dirty[signal] = 0


@kernel
def _perturb(work: Work) -> int:
    """Returns how many rewrites may settle the change, or 0 if it could not be made."""
    choice = PERTURBATIONS[below(work, len(PERTURBATIONS))]
    if choice in (RECODE, BYPASS):
        signal = any_of_kind(work, FLOP)
    elif choice == RETIME:
        signal = retimable(work)
    elif choice == REPIN or (choice == COPY and below(work, 4) == 0):
        signal = any_of_kind(work, NEXT)
    else:
        signal = any_of_kind(work, SUM) if choice == STEER else _pick_lut(work)
    if signal == NONE:
        return 0
    if choice == SPLIT:
        extent = int(rewrite(work, signal, True))
    elif choice == COPY:
        extent = int(_copy_fanin(work, signal))
    elif choice == BYPASS:
        extent = int(_bypass(work, signal))
    elif choice == REPIN:
        extent = repin(work, signal)
    elif choice == STEER:
        extent = steer_chain(work, signal)
    else:
        extent = int(recode(work, signal) if choice == RECODE else retime(work, signal))
    if extent == 0:
        return 0
    survey(work)
    if choice in (RECODE, RETIME):
        _rebase(work)
    return SETTLE + SETTLE_PER_BIT * (extent - 1)


@kernel
def _settle(work: Work, most: int) -> int:
    done = place = 0
    while place < work.edit.queue_length and done < most:
        signal = work.edit.queue[place]
        place += 1
        if work.now.live[signal] and work.signals.kind[signal] == LUT:
            rewrite(work, signal, False)
            done += 1
    return done


@kernel
def _close_episode(work: Work, is_wanted: bool) -> None:
    verdict = check(work) if is_wanted and not work.survey.broken_rules else NONE
    if verdict == UNSATISFIABLE:
        pin_parents(work)
        copy_circuit(work, work.now, work.kept)
    else:
        copy_circuit(work, work.kept, work.now)
        survey(work)
        for index in range(work.signals.fixed, work.now.length):
            signal = work.now.order[index]
            if work.sample.stale[signal] and work.signals.kind[signal] >= LUT:
                simulate(work, signal)
    if verdict == SATISFIABLE:
        learn(work)
    for signal in range(work.signals.count):
        work.sample.stale[signal] = 0
    work.edit.queue_length = 0
    _rebase(work)


@kernel
def _start(work: Work) -> None:
    survey(work)
    for index in range(work.signals.fixed, work.now.length):
        if work.signals.kind[work.now.order[index]] >= LUT:
            simulate(work, work.now.order[index])
    copy_circuit(work, work.now, work.kept)
    _close_episode(work, False)


def run(works: np.ndarray, steps: int, record: float) -> int:
    """Makes about this many rewrites, but stops at an energy that beats `record`. Returns their number."""
    work, done = works[0], 0
    _start(work)
    while done < steps and (work.now.energy >= record or work.survey.faults):
        if work.signals.count > MOST_SIGNALS - SPARE_SLOTS:
            return steps
        for _ in range(DRIFT):
            signal = _pick_lut(work)
            if signal != NONE:
                rewrite(work, signal, False)
        _close_episode(work, True)
        before = work.now.energy
        most = _perturb(work)
        done += DRIFT + 1 + _settle(work, most)
        _close_episode(work, most > 0 and work.now.energy <= before + tolerance(work))
    return done
