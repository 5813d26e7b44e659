"""A detector with decoded symbols, and one flip-flop for each set of prefixes that it must remember.

With lanes, each set is a vector with a bit for each lane, so one line of the text serves them all.
"""

from __future__ import annotations

from ...automata.lookback import ALWAYS, Lookback, Terms
from ...model.bits import mask, set_bits
from ...model.builders import bit_junction, negation
from ...model.expr import TRUE, And, Concat, Const, Expr, Or
from ..lower.design import Hardware
from ..lower.sizing import bits_of
from ..plan import StreamPlan
from ..tree import Assign, bit, loading
from .detectors import Letters, finished, meaning_of, output_bits
from .frame import Frame, balanced, joined


class _Prefixes:
    """`before` has each set as it is before each lane, and `stored` as its flip-flop has it."""

    def __init__(self, frame: Frame, lookback: Lookback, letters: Letters) -> None:
        self.frame, self.lookback, self.letters = frame, lookback, letters
        self.builder, self.count = frame.builder, frame.count
        self._decoded: dict[int, Expr] = {}
        self.before: dict[int, Expr] = {}
        self.stored: list[Expr] = []
        self.names, self.flags = [], []
        for number, atoms in enumerate(lookback.sets):
            name = lookback.recognizer.names[next(set_bits(atoms))]
            self.names.append(name if atoms.bit_count() == 1 else f"{name}_etc")
            # Every flip-flop resets to 0, so that an FPGA needs no reset to start right.
            is_inverted = lookback.holds_at_reset(number)
            self.flags.append(self.builder.signal(f"{'not_' * is_inverted}{self.names[-1]}_q", 1))
            self.stored.append(negation(self.flags[-1].ref) if is_inverted else self.flags[-1].ref)

    def _decoder(self, letters: int) -> Expr:
        """Whether each lane has one of these letters."""
        if letters not in self._decoded:
            frame, guard = self.frame, self.letters.guard(letters)
            tests = []
            for lane in range(self.count):
                symbols = {port.name: frame.lane_of(port, lane) for port in frame.plain.inputs}
                tests.append(frame.sizer_over(symbols).truth(guard))
            self._decoded[letters] = self.builder.shared(self._name_of(letters), joined(tests))
        return self._decoded[letters]

    def _name_of(self, letters: int) -> str:
        words = []
        sample = self.letters.sample(letters)
        for port in self.frame.plain.inputs:
            code = sample[port.name]
            is_letter = port.is_bytes and code < 128 and chr(code).isalnum()
            words.append(chr(code) if is_letter else port.show(code))
        return f"{'is' if self.letters.only_symbol(letters) else 'like'}_{'_'.join(words)}"

    def value_of(self, terms: Terms) -> Expr:
        """For all lanes at once."""
        products = []
        for number, letters in terms.items():
            factors = [] if number == ALWAYS else [self.before[number]]
            if self.letters.guard(letters) != TRUE:
                factors.append(self._decoder(letters))
            if self.count == 1:
                products.append(bit_junction(And, factors))
            else:
                products.append(balanced("&", factors or [Const(mask(self.count), self.count)]))
        if self.count == 1:
            return bit_junction(Or, products)
        return balanced("|", products or [Const(0, self.count)])

    def add_sets(self) -> None:
        lookback, count = self.lookback, self.count
        if count == 1:
            self.before = dict(enumerate(self.stored))
        depths = lookback.depths or [0] * len(self.flags)
        for number in sorted(range(len(depths)), key=depths.__getitem__):
            following = self.value_of(lookback.arrivals[number])
            if count > 1 or self.frame.lanes.length:
                name = self.names[number]
                through = self.frame.side_by_side(name, [self.stored[number], following])
                if count > 1:
                    self.before[number] = bits_of(through, 0, count)
                options = [bits_of(through, lane, 1) for lane in range(count + 1)]
                following = self.frame.after_length(f"{name}_d", options)
            if lookback.holds_at_reset(number):
                following = negation(following)
            self.builder.flip_flops.append(loading(self.flags[number], following, bit(0)))


def prefixes(frame: Frame, lookback: Lookback, letters: Letters, why: str) -> Hardware:
    """With several lanes, the machine must be definite."""
    circuit = _Prefixes(frame, lookback, letters)
    circuit.add_sets()
    for number, (places, terms) in enumerate(zip(output_bits(frame), lookback.outputs)):
        marks = circuit.value_of(terms)
        whole = joined(places)
        if whole.width == marks.width and not isinstance(whole, Concat):
            frame.builder.logic.append(Assign(whole, marks))
            continue
        marks = frame.builder.wire(f"marks_{number}", marks)
        frame.builder.logic += [Assign(place, bits_of(marks, lane, 1)) for lane, place in enumerate(places)]
    expected = {}
    for number, flag in enumerate(circuit.flags):
        meaning = meaning_of(lookback, number)
        expected[flag.name] = negation(meaning) if lookback.holds_at_reset(number) else meaning
    note = f"decoded symbols, and {len(expected)} flip-flops for the prefixes seen{why}"
    plan = StreamPlan(frame.design, "prefixes", note, expected=expected)
    return finished(frame, plan, letters, circuit.stored)
