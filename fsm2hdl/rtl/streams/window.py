"""A definite machine as a shift register of its last symbols, with the same comparisons in each lane.

Reset fills the register with a word after which the machine is as good as reset. If there is none, a second
shift register says which places hold a symbol yet.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from typing import NamedTuple

from ...automata.lookback import ALWAYS, Lookback, Terms, word_back_to_reset
from ...model.bits import mask, pack
from ...model.builders import all_of, any_of, bit_junction, negation
from ...model.evaluate import substituted
from ...model.expr import TRUE, And, Compare, Const, Expr, Key, Or, Ref
from ...model.ports import Port
from ..lower.design import Hardware
from ..lower.sizing import bits_of
from ..plan import StreamPlan
from ..tree import Assign, loading
from .detectors import Letters, finished, output_bits
from .frame import Frame

FILL_STEPS = 2_000
DEEPEST = 200


class Match(NamedTuple):
    """Groups of letters, the oldest first. With `at_start`, they must be all that came since reset."""

    groups: tuple[int, ...]
    at_start: bool = False


def match_count(lookback: Lookback) -> int:
    """How many comparisons a lane has, before any is written out."""
    assert lookback.depths is not None
    counts = {ALWAYS: 1}
    for number in sorted(range(len(lookback.sets)), key=lookback.depths.__getitem__):
        counts[number] = sum(counts[earlier] for earlier in lookback.arrivals[number])
    return sum(counts[number] for terms in lookback.outputs for number in terms)


def matches_of(lookback: Lookback, terms: Terms, *, has_fill: bool) -> Iterator[Match]:
    pending: list[tuple[int, tuple[int, ...]]] = [(number, (letters,)) for number, letters in terms.items()]
    for number, groups in pending:
        if number == ALWAYS:
            yield Match(groups)
            continue
        if not has_fill and lookback.holds_at_reset(number):
            yield Match(groups, at_start=True)
        pending += [(earlier, (letters, *groups)) for earlier, letters in lookback.arrivals[number].items()]


class _Window:
    """Places count from the oldest symbol. Lane 0 is at the place `depth`."""

    def __init__(self, frame: Frame, lookback: Lookback, letters: Letters) -> None:
        self.frame, self.lookback, self.letters, self.depth = frame, lookback, letters, lookback.depth
        self.fill = word_back_to_reset(lookback, FILL_STEPS)
        self.windows: dict[str, Expr] = {}
        self.pasts: dict[str, Ref] = {}
        samples = [letters.sample(1 << letter) for letter in self.fill or [0] * self.depth]
        for port in frame.plain.inputs:
            fill = pack((sample[port.name] for sample in reversed(samples)), [port.width] * self.depth)
            symbols = [frame.lane_of(port, lane) for lane in range(frame.count)]
            if port.name not in frame.lanes.narrow:
                symbols = [frame.lanes.widened(port).signal]
            self._add_window(port, port.name, symbols, fill)
        if self.fill is None:
            self._add_window(Port("", 1), "filled", [Const(mask(frame.count), frame.count)], 0)

    def _add_window(self, port: Port, name: str, symbols: Sequence[Expr], fill: int) -> None:
        frame, width = self.frame, self.depth * port.width
        if not width:
            self.windows[port.name] = frame.side_by_side(f"{name}_window", symbols)
            return
        past = frame.builder.signal(f"{name}_past", width, note="The newest symbol is in the highest bits")
        window = frame.side_by_side(f"{name}_window", [past.ref, *symbols])
        options = [bits_of(window, lane * port.width, width) for lane in range(frame.count + 1)]
        following = frame.after_length(f"{name}_past_d", options)
        frame.builder.flip_flops.append(loading(past, following, Const(fill, width, style="h")))
        self.windows[port.name], self.pasts[port.name] = window, past.ref

    def _at(self, port: Port, place: int, count: int = 1) -> Expr:
        return bits_of(self.windows[port.name], place * port.width, count * port.width)

    def test(self, match: Match, lane: int) -> Expr:
        """A run of fixed symbols is one comparison."""
        ports, letters, tests = self.frame.plain.inputs, self.letters, list[Expr]()
        first = place = self.depth + lane + 1 - len(match.groups)
        for is_fixed, run in groupby(match.groups, key=lambda group: bool(letters.only_symbol(group))):
            groups = list(run)
            if is_fixed:
                symbols = [letters.sample(group) for group in reversed(groups)]
                for port in ports:
                    bits = self._at(port, place, len(groups))
                    value = pack((symbol[port.name] for symbol in symbols), [port.width] * len(groups))
                    tests.append(Compare("==", bits, Const(value, bits.width)))
            else:
                for own, group in enumerate(groups, place):
                    sizer = self.frame.sizer_over({port.name: self._at(port, own) for port in ports})
                    tests.append(sizer.truth(letters.guard(group)))
            place += len(groups)
        if self.fill is None:
            tests.append(bits_of(self.windows[""], first, 1))
        if match.at_start:
            tests.append(negation(bits_of(self.windows[""], first - 1, 1)))
        return bit_junction(And, tests)

    def sets(self) -> list[Expr]:
        """When each set holds, in terms of the shift registers."""
        lookback = self.lookback

        @cache
        def is_among(letters: int, place: int) -> Expr:
            return substituted(self.letters.guard(letters), self._stored_symbols(place))

        @cache
        def holds(number: int, place: int) -> Expr:
            """After the symbol at that place."""
            if number == ALWAYS:
                return TRUE
            terms = lookback.arrivals[number].items()
            arrives = any_of(
                all_of([is_among(own, place), holds(earlier, place - 1)]) for earlier, own in terms
            )
            if self.fill is not None:
                return Or((arrives,))
            is_filled = bits_of(self.pasts[""], place, 1)
            if lookback.holds_at_reset(number):
                return Or((negation(is_filled), arrives))
            return Or((And((is_filled, arrives)),))

        return [holds(number, self.depth - 1) for number in range(len(lookback.sets))]

    def _stored_symbols(self, place: int) -> dict[Key, Expr]:
        ports = self.frame.plain.inputs
        return {port.name: bits_of(self.pasts[port.name], place * port.width, port.width) for port in ports}

    def facts(self) -> Iterator[Expr]:
        """Each place has a specified symbol, and places fill from the newest."""
        for place in range(self.depth):
            for port in self.frame.plain.inputs:
                yield substituted(port.within(port.ranges), self._stored_symbols(place))
            if place and self.fill is None:
                yield Compare(">=", bits_of(self.pasts[""], place, 1), bits_of(self.pasts[""], place - 1, 1))


def window(frame: Frame, lookback: Lookback, letters: Letters, why: str) -> Hardware:
    circuit = _Window(frame, lookback, letters)
    for places, terms in zip(output_bits(frame), lookback.outputs):
        matches = list(matches_of(lookback, terms, has_fill=circuit.fill is not None))
        for lane, place in enumerate(places):
            value = bit_junction(Or, (circuit.test(match, lane) for match in matches))
            frame.builder.logic.append(Assign(place, value))
    note = f"a shift register of the last {lookback.depth} symbols, with comparisons{why}"
    plan = StreamPlan(frame.design, "window", note, claims=tuple(circuit.facts()))
    return finished(frame, plan, letters, circuit.sets())
