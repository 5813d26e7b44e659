"""Stimulus for a wide design, and for a long delay."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from random import Random

from ...model.design import Design
from ...model.ports import Port
from ...model.stepping import Values
from ...model.streams import Delay, Lanes, Unrolled
from ...model.widening import lanes_of
from ..cycles import Cycle, Recorder

ENABLED_SHARE, FULL_SHARE = 0.85, 0.4
# Of a long delay, so many words are random at each end. Those between are all the same, and make few rows.
RANDOM_WORDS = 600


def _any_symbol(port: Port, random: Random) -> int:
    return random.choice(port.codes) if port.symbols else random.getrandbits(port.width)


def _word(plain: Design, lanes: Lanes, steps: Sequence[Values], random: Random) -> Values:
    """Lanes without a step get any symbol. A narrow input has that of the first step."""
    word = []
    for index, port in enumerate(plain.inputs):
        count = lanes.count_of(port)
        symbols = [step[index] for step in steps[:count]]
        symbols += [_any_symbol(port, random) for _ in range(count - len(symbols))]
        word.append(sum(symbol << lane * port.width for lane, symbol in enumerate(symbols)))
    if not lanes.length:
        return tuple(word)
    # A length beyond the lanes counts as all of them.
    is_over = len(steps) == lanes.count and random.random() < 0.1
    return (*word, random.randrange(lanes.count, lanes.length_port.size) if is_over else len(steps))


def _cut(steps: Sequence[Values], lanes: Lanes, random: Random) -> Iterator[Sequence[Values]]:
    start = 0
    while start < len(steps):
        count = lanes.count
        if lanes.length and random.random() > FULL_SHARE:
            count = random.randint(0, count)
        yield steps[start : start + count]
        start += count


def in_words(design: Design, body: Unrolled, plain_cycles: Sequence[Cycle], seed: int) -> Recorder:
    """Plays a stimulus of the plain design, several symbols to a cycle."""
    recorder, random, (plain, lanes) = Recorder(design), Random(seed), body
    for is_reset, run in groupby(plain_cycles, key=lambda cycle: cycle.reset):
        cycles = list(run)
        if is_reset:
            recorder.apply(
                _word(plain, lanes, [cycles[0].inputs], random), reset=True, enable=cycles[0].enable
            )
            continue
        steps = [cycle.inputs for cycle in cycles if cycle.enable for _ in range(cycle.lasts)]
        for some in _cut(steps, lanes, random):
            if design.clocking.enable and random.random() > ENABLED_SHARE:
                recorder.apply(_word(plain, lanes, some[::-1], random), enable=False)
            recorder.apply(_word(plain, lanes, some, random))
    return recorder


def through_delay(design: Design, delay: Delay, seed: int, cycles: int) -> Recorder:
    """Sees the first words come out, and then that a reset forgets those which are on their way."""
    recorder, random = Recorder(design), Random(seed)
    plain, lanes = lanes_of(design)
    length, setting = -(-delay.cycles // lanes.count), delay.cycles

    def any_word() -> Values:
        word = _word(plain, lanes, (), random)
        return tuple(setting if port.name == delay.follows else own for port, own in zip(design.inputs, word))

    def play(count: int) -> None:
        for _ in range(count):
            while design.clocking.enable and random.random() > ENABLED_SHARE:
                recorder.apply(any_word(), enable=False)
            recorder.apply(any_word())

    def reset() -> None:
        if design.clocking.reset:
            recorder.apply(any_word(), reset=True, enable=not design.clocking.enable or random.random() < 0.5)

    reset()
    play(min(length, RANDOM_WORDS))
    steady = any_word()
    for _ in range(length - RANDOM_WORDS):
        recorder.apply(steady)
    play(max(cycles, RANDOM_WORDS + 2))
    for port in plain.inputs:
        if port.name == delay.follows:
            for setting in (0, 1, 2, port.size - 1, *random.choices(range(delay.cycles + 1), k=50)):  # noqa: B007
                play(8)
    reset()
    play(min(length + 8, RANDOM_WORDS))
    return recorder
