"""A delay whose words are not reset: a ring in block RAM, or a shift register that becomes SRLs.

Reset only restarts a count. Until that count says that a word has come through, the output shows the fill.

With N lanes, a delay of d symbols is one of d // N words, behind a register for the other d % N symbols.
"""

from __future__ import annotations

from ...model.bits import bits_for, pack
from ...model.builders import concat
from ...model.expr import Binary, Compare, Const, Expr, Holds, Mux, Or, Ref, Slot
from ...model.streams import Delay
from ..lower.design import Hardware
from ..lower.sizing import bits_of
from ..plan import Binding, StreamPlan
from ..tree import Assign, FlipFlops, Signal, bit, loading
from .frame import Frame

# The fewest words that each circuit can have: its own registers take up some.
FEWEST_WORDS = 8
# A block RAM reads as it pleases when its two ports meet. Here they never do, which Yosys cannot see.
NO_COLLISION = (("no_rw_check", "1"),)


def _count(value: int, like: Expr) -> Const:
    return Const(value, like.width, style="d")


def _plus_one(counter: Expr) -> Expr:
    return Binary("+", counter, Const(1, counter.width), counter.width)


class _Line:
    """`word` is what goes in: all lanes of the first input in its lowest bits, then those of the next.

    `roles` has each register under the name by which `verify/proof/delays.py` knows it.
    """

    def __init__(self, frame: Frame, delay: Delay) -> None:
        self.frame, self.delay, self.builder = frame, delay, frame.builder
        self.sources = delay.sources(frame.plain.inputs)
        self.words, self.odd_symbols = divmod(delay.cycles, frame.count)
        self.roles: dict[Slot, Expr] = {}
        parts = [self._skewed(number) for number in range(len(self.sources))]
        self.word = parts[0] if len(parts) == 1 else frame.side_by_side("word", parts)
        fills = [fill for fill in delay.fills for _ in range(frame.count)]
        sizes = [port.width for port in self.sources for _ in range(frame.count)]
        self.fill = Const(pack(reversed(fills), reversed(sizes)), self.word.width)

    def register(self, role: str, width: int, note: str = "") -> Signal:
        signal = self.builder.signal(f"{role}_q", width, note=note)
        self.roles[Slot(Holds.ACTIVE, role)] = signal.ref
        return signal

    def _skewed(self, number: int) -> Expr:
        frame, port = self.frame, self.sources[number]
        whole, width = frame.lanes.widened(port).signal, self.odd_symbols * port.width
        if not width:
            return whole
        late = self.register(f"late_{number}", width, f"The last symbols of {port.name}")
        fill = pack([self.delay.fills[number]] * self.odd_symbols, [port.width] * self.odd_symbols)
        self.builder.flip_flops.append(
            loading(late, bits_of(whole, whole.width - width, width), Const(fill, width))
        )
        return frame.side_by_side(f"{port.name}_skewed", [late.ref, bits_of(whole, 0, whole.width - width)])

    def unreset(self, q: Signal, value: Expr) -> None:
        self.builder.flip_flops.append(FlipFlops(q, [Assign(q.ref, value)], None, is_reset=False))

    def memory(self, depth: int, written: Expr, read: Expr) -> Ref:
        """Returns the register of the read port."""
        width = self.word.width
        ring = self.builder.signal("ring", width * depth, depth=depth)
        write = Assign(ring.word(written), self.word)
        self.builder.flip_flops.append(
            FlipFlops(ring, [write], None, is_reset=False, spare=ring.width, attributes=NO_COLLISION)
        )
        oldest = self.register("oldest", width, "The RAM's own output register")
        self.unreset(oldest, ring.word(read))
        return oldest.ref

    def position(self, period: int) -> tuple[Ref, Expr, Ref]:
        """A counter of steps modulo the period, its next value, and whether it has gone round yet."""
        builder, at = self.builder, self.register("at", bits_for(period))
        last = self.register("last", 1, f"at_q is {period - 1}")
        full = self.register("full", 1, "The first word since reset has come through")
        ahead = _plus_one(at.ref)
        if period != 1 << at.width:
            ahead = Mux(last.ref, Const(0, at.width), ahead, at.width)
        ahead = builder.wire("ahead", ahead)
        builder.flip_flops += [
            loading(at, ahead, Const(0, at.width)),
            loading(last, Compare("==", at.ref, _count(period - 2, at.ref)), bit(0)),
            loading(full, Or((full.ref, last.ref)), bit(0)),
        ]
        return at.ref, ahead, full.ref

    def registered(self, full: Expr, oldest: Expr) -> Expr:
        """The last word of the delay is ordinary flip-flops, so the outputs cannot glitch."""
        shown = self.register("shown", self.word.width)
        self.builder.flip_flops.append(loading(shown, Mux(full, oldest, self.fill, shown.width), self.fill))
        return shown.ref

    def finished(self, shown: Expr, circuit: str, note: str) -> Hardware:
        frame, low = self.frame, 0
        for source, sink, value in zip(self.sources, frame.plain.outputs, self.delay.values):
            if value == source.signal and sink.width == source.width:
                whole = frame.lanes.widened(sink).signal
                self.builder.logic.append(Assign(whole, bits_of(shown, low, whole.width)))
            else:
                for lane, place in enumerate(frame.output_places(sink)):
                    sizer = frame.sizer_over(
                        {source.name: bits_of(shown, low + lane * source.width, source.width)}
                    )
                    self.builder.logic.append(Assign(place, sizer.value(value, sink.width)))
            low += source.width * frame.count
        plan = StreamPlan(frame.design, circuit, note, delay=self.delay)
        return frame.hardware(plan, [Binding("", plan, self.roles)])


def ring(frame: Frame, delay: Delay, why: str) -> Hardware:
    line = _Line(frame, delay)
    if delay.follows:
        return line.finished(
            _adjustable(line), "ring", f"a ring in block RAM for up to {line.words} words{why}"
        )
    depth = line.words - 1
    at, ahead, full = line.position(depth)
    shown = line.registered(full, line.memory(depth, at, ahead))
    return line.finished(shown, "ring", f"a ring of {depth} words in block RAM{why}")


def _setting(line: _Line) -> Expr:
    """The delay that the next edge takes, brought into its range."""
    frame, delay, width = line.frame, line.delay, line.words.bit_length()
    sizer = frame.sizer_over({port.name: port.signal for port in frame.plain.inputs})
    for parameter in frame.design.kept_parameters:
        if parameter.name == delay.follows:
            return sizer.integers.bits(parameter.signal)
    given = next(port.signal for port in frame.plain.inputs if port.name == delay.follows)
    most = Const(line.words)
    within = Mux(Compare(">", given, most), most, Mux(Compare("==", given, Const(0)), Const(1), given))
    return frame.builder.wire("setting", sizer.value(within, width))


def _adjustable(line: _Line) -> Expr:
    builder, setting, width = line.builder, _setting(line), line.word.width
    at = line.register("at", bits_for(line.words))
    seen = line.register("seen", setting.width, f"The words since reset, up to {line.words}")
    full = line.register("full", 1, "The word that is due came after reset")
    is_one = line.register("is_one", 1, "The RAM cannot return a word that quickly")
    newest = line.register("newest", width)
    is_counting = Compare("!=", seen.ref, _count(line.words, seen.ref))
    counted = builder.wire("counted", Mux(is_counting, _plus_one(seen.ref), seen.ref, seen.width))
    ahead = builder.wire("ahead", _plus_one(at.ref))
    builder.flip_flops += [
        loading(at, ahead, Const(0, at.width)),
        loading(seen, counted, Const(0, seen.width)),
        loading(full, Compare(">=", counted, setting), bit(0)),
        loading(is_one, Compare("==", setting, _count(1, setting)), bit(0)),
    ]
    line.unreset(newest, line.word)
    behind = builder.wire("behind", Binary("-", ahead, bits_of(setting, 0, at.width), at.width))
    oldest = line.memory(1 << at.width, at.ref, behind)
    due = builder.wire("due", Mux(is_one.ref, newest.ref, oldest, width))
    return builder.wire("shown", Mux(full.ref, due, line.fill, width))


def shift_register(frame: Frame, delay: Delay, why: str) -> Hardware:
    line = _Line(frame, delay)
    depth, width = line.words - 1, line.word.width
    _, _, full = line.position(depth)
    stages = line.register("stages", depth * width, "The newest word is in the lowest bits")
    line.unreset(stages, concat([bits_of(stages.ref, 0, stages.width - width), line.word]))
    shown = line.registered(full, bits_of(stages.ref, stages.width - width, width))
    return line.finished(shown, "srl", f"a shift register of {depth} words without reset{why}")
