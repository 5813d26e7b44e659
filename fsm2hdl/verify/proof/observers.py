"""The logic that watches a specification for its properties. None of it is in the emitted code."""

from collections.abc import Mapping, Sequence

from ...logic import words
from ...logic.aig import Aig
from ...logic.algebra import Bits
from ...logic.blast import Blaster
from ...model.design import Design, Property
from ...model.evaluate import bounds
from ...model.expr import Expr, Holds, Key, Past, Slot, names_read, operands
from ..specification.circuit import Specification
from ..specification.storage import Bus, Counter, Start, fresh_pins


class _Remembering(Blaster):
    """Gives each `past(...)` its latches. Reset clears them."""

    def __init__(self, aig: Aig, signals: Mapping[Key, Bus], reset: int) -> None:
        super().__init__(aig, signals)
        self.aig, self._reset = aig, reset
        self._delayed: dict[tuple[int, ...], Bus] = {}

    def delayed(self, bits: Sequence[int]) -> Bus:
        aig, key = self.aig, tuple(bits)
        if key not in self._delayed:
            self._delayed[key] = aig.latch_bus(0, len(bits))
            for latch, bit in zip(self._delayed[key], bits):
                aig.following[latch] = aig.and_(aig.not_(self._reset), bit)
        return self._delayed[key]

    def _bits(self, expr: Expr, width: int) -> Bits:
        if not isinstance(expr, Past):
            return super()._bits(expr, width)
        bits = self.bits(expr.operand, expr.width)
        for _ in range(expr.cycles):
            bits = self.delayed(bits)
        return bits


def _looks_back(expr: Expr) -> int:
    own = expr.cycles if isinstance(expr, Past) else 0
    return own + max(map(_looks_back, operands(expr)), default=0)


class Observer:
    """Runs start after a reset and keep the enable high. Only `with_resets` are they reset again.

    `assumed` says that the assumptions hold in this cycle, and `has_assumed` that they have in all before.
    `counts` is true in the cycles that a property speaks of.
    """

    def __init__(self, design: Design, *, ranges: bool, with_resets: bool = False) -> None:
        self.design, self.aig = design, Aig()
        aig = self.aig
        pins = fresh_pins(aig, design, controls=with_resets, ranges=ranges)._replace(enable=aig.true)
        self.specification = specification = Specification(aig, design, pins, start=Start(after_reset=True))
        self._reset = pins.reset
        self._blaster = _Remembering(aig, self._signals(), pins.reset)
        self.counters = specification.counters()
        assumptions = (self.truth(item.condition) for item in design.properties if item.kind == "assume")
        self.assumed = aig.or_(pins.reset, aig.all(assumptions))
        self.has_assumed = aig.true
        if self.assumed != aig.true:
            self.has_assumed = aig.latch(1)
            aig.following[self.has_assumed] = aig.and_(self.has_assumed, self.assumed)
        self.counts = aig.all(
            [specification.accepts_inputs, aig.not_(pins.reset), self.has_assumed, self.assumed]
        )

    def _signals(self) -> dict[Key, Bus]:
        aig, design, specification = self.aig, self.design, self.specification
        signals: dict[Key, Bus] = {p.name: bus for p, bus in zip(design.inputs, specification.pins.inputs)}
        for slot, bus in specification.signals.items():
            signals[slot.name if slot.holds is Holds.VALUE and not slot.path else slot] = bus
        for path, named in specification.named.items():
            for key, bus in named.items():
                signals[key.within(path) if isinstance(key, Slot) else path + key] = bus
        for port, values, cares in zip(design.outputs, specification.values, specification.cares):
            # An unspecified output bit must not break `always`, nor may anything else count on it.
            anything = aig.input_bus(port.width)
            signals[port.name] = [aig.mux(*bit) for bit in zip(cares, values, anything)]
        return signals

    def truth(self, condition: Expr) -> int:
        return int(self._blaster.truth(condition))

    def surely(self, condition: Expr) -> int:
        """That the condition holds, and that every output which it reads is specified."""
        aig, read = self.aig, names_read([condition])
        outputs = zip(self.design.outputs, self.specification.cares)
        is_open = was_open = aig.not_(
            aig.all(bit for port, bus in outputs if port.name in read for bit in bus)
        )
        for _ in range(_looks_back(condition)):
            (was_open,) = self._blaster.delayed([was_open])
            is_open = aig.or_(is_open, was_open)
        return int(aig.and_(self.truth(condition), aig.not_(is_open)))

    def is_overdue(self, item: Property) -> int:
        """That a `whenever` has run out of time. One answer ends all open claims, so the oldest decides."""
        aig = self.aig
        width = max(1, bounds(item.within)[1].bit_length())
        age, deadline = aig.latch_bus(0, width), self._blaster.bits(item.within, width)
        is_settled = aig.any([self.truth(item.then), self.truth(item.unless), self._reset])
        is_open = aig.and_(aig.or_(aig.any(age), self.truth(item.condition)), aig.not_(is_settled))
        has_time = words.less(aig, age, deadline, signed=False)
        older = words.choose(aig, has_time, words.add(aig, age, aig.constant(1, width)), age)
        aig.following.update((latch, aig.and_(is_open, bit)) for latch, bit in zip(age, older))
        self.counters.append(Counter(age, [aig.constant(1, width), deadline]))
        return int(aig.and_(is_open, aig.not_(has_time)))
