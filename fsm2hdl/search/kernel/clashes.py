"""Which signals can compute a target on the points that matter.

Any signal that does not depend on a LUT is a *divisor* for it. A set of divisors can be its fanins, its
*support*, if no two care points look alike to them but differ in the target. A group of points that does
look alike and differs is a *clash*:

    point      1 2 3 4        With the support {a}, points 3 and 4 are a clash.
    divisor a  0 0 1 1        b tells them apart, so it is a *finisher*, and {a, b} will do.
    divisor b  0 1 0 1
    target     0 0 0 1
"""

from __future__ import annotations

import numpy as np

from .memory import LUT, NONE, below, fraction, kernel, random_bits, signature
from .records import Divisors, Signature, Words, Work
from .signatures import FIRST_CLASH_ROW, copy_row
from .tables import lowest_bit, set_lut

# A source stays in the circuit anyway, so as a finisher it counts as this many readers.
SOURCE_WEIGHT = 6
# So many divisors are drawn in the hope of one that helps.
DRAWS = 24
# Further pairs of points sift the divisors until so few are left. Those are then tested on every point.
MOST_SIFTS, FEW_SURVIVORS = 6, 3


@kernel
def _is_mixed(points: Signature, target: Signature) -> bool:
    on = off = 0
    for word in range(len(points)):
        on |= points[word] & target[word]
        off |= points[word] & ~target[word]
    return on != 0 and off != 0


@kernel
def _halve(work: Work, row: int, signal: int, high_row: int) -> None:
    points, high, value = signature(work, row), signature(work, high_row), signature(work, signal)
    for word in range(len(points)):
        high[word] = points[word] & value[word]
    for word in range(len(points)):
        points[word] &= ~value[word]


@kernel
def split(work: Work, signal: int, target_row: int) -> None:
    """Refines the clashes by one more fanin."""
    target, count = signature(work, target_row), work.clashes.count
    for number in range(count):
        work.clashes.rows[count + number] = FIRST_CLASH_ROW + work.clashes.rows_used
        work.clashes.rows_used += 1
        _halve(work, work.clashes.rows[number], signal, work.clashes.rows[count + number])
    work.clashes.count = 0
    for number in range(2 * count):
        if _is_mixed(signature(work, work.clashes.rows[number]), target):
            work.clashes.rows[work.clashes.count] = work.clashes.rows[number]
            work.clashes.count += 1


@kernel
def find_clashes(work: Work, care_row: int, target_row: int, support: Words, size: int) -> None:
    copy_row(work, care_row, FIRST_CLASH_ROW)
    work.clashes.rows[0], work.clashes.rows_used = FIRST_CLASH_ROW, 1
    work.clashes.count = _is_mixed(signature(work, care_row), signature(work, target_row))
    for place in range(size):
        split(work, support[place], target_row)


@kernel
def _some_point(work: Work, points: Signature, target: Signature, level: int) -> int:
    word = below(work, len(points))
    while points[word] & (target[word] ^ (level - 1)) == 0:
        word = word + 1 if word + 1 < len(points) else 0
    return 64 * word + lowest_bit(points[word] & (target[word] ^ (level - 1)))


@kernel
def _pick_pairs(work: Work, target_row: int) -> None:
    """Two points of each clash that differ in the target. Most divisors fail on these alone."""
    for number in range(work.clashes.count):
        points, target = signature(work, work.clashes.rows[number]), signature(work, target_row)
        work.clashes.on_point[number] = _some_point(work, points, target, 1)
        work.clashes.off_point[number] = _some_point(work, points, target, 0)


@kernel
def _level_at(work: Work, signal: int, point: int) -> int:
    return work.sample.values[signal * work.sample.words + (point >> 6)] >> (point & 63) & 1


@kernel
def _separates(work: Work, signal: int, number: int) -> bool:
    return _level_at(work, signal, work.clashes.on_point[number]) != _level_at(
        work, signal, work.clashes.off_point[number]
    )


@kernel
def _sift(work: Work, source: Divisors, count: int, on: int, off: int) -> int:
    """Leaves in `survivors` those that tell two points apart. A branch here would be a coin toss."""
    left, values, words = 0, work.sample.values, work.sample.words
    on_word, on_bit, off_word, off_bit = on >> 6, on & 63, off >> 6, off & 63
    for place in range(count):
        signal = source[place]
        work.clashes.survivors[np.uint32(left)] = signal
        first, second = (
            values[np.uint32(signal * words + on_word)],
            values[np.uint32(signal * words + off_word)],
        )
        left += (first >> on_bit ^ second >> off_bit) & 1
    return left


@kernel
def _finishes(work: Work, signal: int, target_row: int) -> bool:
    value, target = signature(work, signal), signature(work, target_row)
    for number in range(work.clashes.count):
        points, flip = (
            signature(work, work.clashes.rows[number]),
            _level_at(work, signal, work.clashes.on_point[number]) - 1,
        )
        for word in range(len(points)):
            if (value[word] ^ flip ^ target[word]) & points[word]:
                return False
    return True


@kernel
def finisher(work: Work, target_row: int, shunned: int) -> int:
    """One at random, with a taste for those that others need too or, for speed, that come early."""
    _pick_pairs(work, target_row)
    best, best_score, wants_early = NONE, -1.0, work.settings.speed_weight > 0 and below(work, 3) > 0
    count = _sift(
        work,
        work.clashes.divisors,
        work.clashes.divisor_count,
        work.clashes.on_point[0],
        work.clashes.off_point[0],
    )
    for number in range(1, work.clashes.count):
        count = _sift(
            work, work.clashes.survivors, count, work.clashes.on_point[number], work.clashes.off_point[number]
        )
    for attempt in range(MOST_SIFTS):
        if count > FEW_SURVIVORS:
            points, target = (
                signature(work, work.clashes.rows[attempt % work.clashes.count]),
                signature(work, target_row),
            )
            on, off = _some_point(work, points, target, 1), _some_point(work, points, target, 0)
            count = _sift(work, work.clashes.survivors, count, on, off)
    for place in range(count):
        signal = work.clashes.survivors[place]
        if signal != shunned and _finishes(work, signal, target_row):
            score = 1.0 * work.survey.readers[signal] + SOURCE_WEIGHT * (work.signals.kind[signal] < LUT)
            if wants_early:
                score = 1 / (1 + work.survey.load[signal])
            score *= fraction(work)
            if score > best_score:
                best, best_score = signal, score
    return best


@kernel
def extra_divisor(work: Work, target_row: int, shunned: int) -> int:
    """A divisor that may help: the best of a few at telling the picked pairs apart."""
    _pick_pairs(work, target_row)
    best, best_score = NONE, 0
    for _ in range(DRAWS):
        signal, score = work.clashes.divisors[below(work, work.clashes.divisor_count)], 0
        for number in range(work.clashes.count):
            score += _separates(work, signal, number)
        if signal != shunned and score > best_score:
            best, best_score = signal, score
    return best


@kernel
def fit(work: Work, signal: int, care_row: int, target_row: int, support: Words, size: int) -> None:
    """Makes the signal a LUT on a support without clashes. Rows that do not matter are filled by chance."""
    copy_row(work, care_row, FIRST_CLASH_ROW)
    for place in range(size):
        for row in range(1 << place):
            _halve(work, FIRST_CLASH_ROW + row, support[place], FIRST_CLASH_ROW + row + (1 << place))
    on, off, target = 0, 0, signature(work, target_row)
    for row in range(1 << size):
        points, ones, zeros = signature(work, FIRST_CLASH_ROW + row), 0, 0
        for word in range(len(points)):
            ones |= points[word] & target[word]
            zeros |= points[word] & ~target[word]
        on |= int(ones != 0) << row
        off |= int(zeros != 0) << row
    style = below(work, 3)
    set_lut(work, signal, support, size, on, off, random_bits(work) if style == 2 else -style)
