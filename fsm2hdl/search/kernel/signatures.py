"""Simulation on the sample: signatures, and the points at which a signal matters."""

from __future__ import annotations

from .memory import LUT, NEXT, PRESENT, SUM, kernel, signature
from .records import MOST_FANINS, MOST_SIGNALS, Work
from .tables import of_four, of_words

# Rows of `values` beyond the trial signatures.
CARE_ROW, TARGET_ROW, INNER_CARE_ROW, INNER_TARGET_ROW, FIRST_CLASH_ROW = range(
    2 * MOST_SIGNALS, 2 * MOST_SIGNALS + 5
)


@kernel
def pins_used(work: Work, signal: int, size: int) -> int:
    return PRESENT if work.signals.kind[signal] == SUM else size


@kernel
def _row_at(work: Work, signal: int, pin: int, on_trial: bool) -> int:
    if pin >= work.now.size[signal]:
        return 0
    fanin = work.now.fanins[signal, pin]
    return fanin + MOST_SIGNALS * (on_trial and work.sample.flipped[fanin] != 0)


@kernel
def _simulate_on_trial(work: Work, signal: int, reads_trials: bool) -> bool:
    """Returns whether the result differs from the signal's signature."""
    table, result, old = (
        work.now.table[signal],
        signature(work, MOST_SIGNALS + signal),
        signature(work, signal),
    )
    a = signature(work, _row_at(work, signal, 0, reads_trials))
    b = signature(work, _row_at(work, signal, 1, reads_trials))
    c = signature(work, _row_at(work, signal, 2, reads_trials))
    d = signature(work, _row_at(work, signal, 3, reads_trials))
    for word in range(len(result)):
        result[word] = of_four(table, a[word], b[word], c[word], d[word])
    if work.now.size[signal] > 4:
        e = signature(work, _row_at(work, signal, 4, reads_trials))
        f = signature(work, _row_at(work, signal, 5, reads_trials))
        for quarter in range(1, 1 << (work.now.size[signal] - 4)):
            part, e_level, f_level = table >> 16 * quarter, (quarter & 1) - 1, (quarter >> 1) - 1
            for word in range(len(result)):
                here = (e[word] ^ e_level) & (f[word] ^ f_level)
                result[word] ^= here & (result[word] ^ of_four(part, a[word], b[word], c[word], d[word]))
    difference = 0
    for word in range(len(result)):
        difference |= result[word] ^ old[word]
    return difference != 0


@kernel
def copy_row(work: Work, source: int, target: int) -> None:
    old, new = signature(work, source), signature(work, target)
    for word in range(len(new)):
        new[word] = old[word]


@kernel
def simulate(work: Work, signal: int) -> bool:
    if not _simulate_on_trial(work, signal, False):
        return False
    copy_row(work, MOST_SIGNALS + signal, signal)
    work.sample.stale[signal] = work.sample.dirty[signal] = 1
    return True


@kernel
def _clear_marks(work: Work) -> None:
    for signal in range(work.signals.count):
        work.sample.flipped[signal] = work.clashes.banned[signal] = 0


@kernel
def spread(work: Work, changed: int) -> None:
    """Simulates a signal that has new fanins, and all that this changes."""
    now = work.now
    if not now.live[changed] or not simulate(work, changed):
        return
    _clear_marks(work)
    work.sample.flipped[changed] = 1
    for index in range(work.survey.index[changed] + 1, now.length):
        signal, is_hit = now.order[index], 0
        for pin in range(now.size[signal]):
            is_hit |= work.sample.flipped[now.fanins[signal, pin]]
        if is_hit:
            work.sample.flipped[signal] = simulate(work, signal)


@kernel
def find_care(work: Work, chosen: int) -> None:
    """Inverts the signal, and sees where a root changes. All that depends on it becomes `banned`."""
    now, care = work.now, signature(work, CARE_ROW)
    own, inverse = signature(work, chosen), signature(work, MOST_SIGNALS + chosen)
    for word in range(len(care)):
        care[word], inverse[word] = 0, ~own[word]
    _clear_marks(work)
    work.sample.flipped[chosen] = work.clashes.banned[chosen] = 1
    for index in range(work.survey.index[chosen] + 1, now.length):
        signal, is_after, is_hit = now.order[index], 0, 0
        for pin in range(now.size[signal]):
            is_after |= work.clashes.banned[now.fanins[signal, pin]]
            is_hit |= work.sample.flipped[now.fanins[signal, pin]]
        work.clashes.banned[signal] = is_after
        if is_hit and _simulate_on_trial(work, signal, True):
            work.sample.flipped[signal] = 1
            if work.signals.kind[signal] >= NEXT:
                old, new = signature(work, signal), signature(work, MOST_SIGNALS + signal)
                matters = signature(work, work.signals.care[signal])
                for word in range(len(care)):
                    care[word] |= (old[word] ^ new[word]) & matters[word]


@kernel
def simulate_word(work: Work, word: int) -> None:
    """After a point of the sample was replaced."""
    now = work.now
    for index in range(work.signals.fixed, now.length):
        signal = now.order[index]
        if work.signals.kind[signal] >= LUT:
            for pin in range(MOST_FANINS):
                work.edit.columns[pin] = work.sample.values[
                    _row_at(work, signal, pin, False) * work.sample.words + word
                ]
            work.sample.values[signal * work.sample.words + word] = of_words(
                now.table[signal], work.edit.columns
            )
