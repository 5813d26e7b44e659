"""The specification of a delay of any length, as an observer that follows one word (Wolper, POPL 1986).

A free input picks a word as it goes in. The observer keeps it, counts its age, and demands it at the outputs
when it is due. Since any word can be the one, that says all that a register for each word would say.
"""

from __future__ import annotations

from ...logic import words
from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.design import Design
from ...model.streams import Delay
from ...model.widening import lanes_of
from .storage import Bus, Pins


class DelayObserver:
    """`seen` counts the words since reset, up to the most that the delay holds, which is `words`.

    While `is_busy`, `token` went in `age` words ago. `due` is the age that the outputs show. With lanes, the
    symbols that do not fill a word wait in `late`, by the number of their input.
    """

    def __init__(self, aig: Aig, design: Design, delay: Delay, pins: Pins, pick: int) -> None:
        self.aig, self.delay, self.pins, self.clocking = aig, delay, pins, design.clocking
        self.plain, self.lanes = lanes_of(design)
        self.sources = delay.sources(self.plain.inputs)
        self._inputs = {port.name: bus for port, bus in zip(design.inputs, pins.inputs)}
        self.words, odd_symbols = divmod(delay.cycles, self.lanes.count)
        self.alive = aig.latch(int(design.clocking.powers_on))
        aig.following[self.alive] = aig.or_(self.alive, pins.reset)
        self.late: dict[int, Bus] = {}
        word: Bus = []
        self.fill: Bus = []
        for number, (port, fill) in enumerate(zip(self.sources, delay.fills)):
            symbols, waiting = self._inputs[port.name], odd_symbols * port.width
            self.late[number] = self._register(aig.constant(fill, port.width) * odd_symbols)
            self._load(self.late[number], symbols[len(symbols) - waiting :])
            word += [*self.late[number], *symbols[: len(symbols) - waiting]]
            self.fill += aig.constant(fill, port.width) * self.lanes.count
        self._follow(word, pick)
        self.due = self._due(design)

    def _number(self, value: int) -> Bus:
        return self.aig.constant(value, self.words.bit_length())

    def _register(self, start: Bus) -> Bus:
        return [self.aig.latch(bit) for bit in start]

    def _load(self, register: Bus, values: Bus) -> None:
        aig, pins = self.aig, self.pins
        for latch, value in zip(register, values):
            aig.following[latch] = aig.mux(pins.reset, aig.initial[latch], aig.mux(pins.enable, value, latch))

    def _follow(self, word: Bus, pick: int) -> None:
        aig, one, most = self.aig, self._number(1), self._number(self.words)
        self.seen, self.age = self._register(self._number(0)), self._register(self._number(0))
        self.token, (self.is_busy,) = self._register(aig.constant(0, len(word))), self._register([aig.false])
        self._load(
            self.seen, words.choose(aig, aig.equal(self.seen, most), most, words.add(aig, self.seen, one))
        )
        self._load(self.age, words.choose(aig, pick, one, words.add(aig, self.age, one)))
        self._load(self.token, words.choose(aig, pick, word, self.token))
        self._load(
            [self.is_busy], [aig.or_(pick, aig.and_(self.is_busy, aig.not_(aig.equal(self.age, most))))]
        )

    def _due(self, design: Design) -> Bus:
        aig, name = self.aig, self.delay.follows
        for parameter in design.kept_parameters:
            if parameter.name == name:
                return self.pins.parameters.get(name, self._number(parameter.default))
        if not name:
            return self._number(self.words)
        given, due = self._inputs[name], self._register(self._number(self.words))
        is_over = words.less(aig, aig.constant(self.words, len(given)), given, signed=False)
        within = words.choose(aig, is_over, self._number(self.words), given[: len(due)])
        self._load(due, words.choose(aig, aig.any(given), within, self._number(1)))
        return due

    def _outputs(self, word: Bus) -> Bus:
        """All output bits in order, if this word has come through."""
        bits, low = [], 0
        for source, sink, value in zip(self.sources, self.plain.outputs, self.delay.values):
            for _ in range(self.lanes.count):
                bits += Blaster(self.aig, {source.name: word[low : low + source.width]}).bits(
                    value, sink.width
                )
                low += source.width
        return bits

    def objects_to(self, actual: Bus, unknown: int) -> int:
        """Whether these outputs are wrong."""
        aig, reset = self.aig, self.clocking.reset
        is_cleared = self.pins.reset if reset and reset.asynchronous else aig.false
        is_early = aig.and_(self.alive, words.less(aig, self.seen, self.due, signed=False))
        is_due = aig.all([self.alive, aig.not_(is_cleared), self.is_busy, aig.equal(self.age, self.due)])
        cases = ((aig.or_(is_cleared, is_early), self.fill), (is_due, self.token))
        return int(
            aig.any(
                aig.and_(applies, aig.or_(unknown, aig.not_(aig.equal(actual, self._outputs(word)))))
                for applies, word in cases
            )
        )
