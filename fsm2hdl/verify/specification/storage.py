"""The pins and the registers of a specification circuit.

A register that reset does not load has no known value when the specification starts to hold. It then
*adopts* one: that of its twin in the circuit under proof, or else an arbitrary one.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...logic import words
from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.builders import all_of
from ...model.chart import Parameter
from ...model.design import Design
from ...model.expr import Compare, Const, Holds, Mux, Slot
from ...model.ports import Clocking, OnReset, Port

Bus = list[int]


class Start(NamedTuple):
    """Where the runs begin that a claim is about.

    By default that is the first reset, or power-on if every flip-flop that reset loads has a value then.
    With `at_power_on` it is power-on in any case. What has no value then holds any or, if the start
    `is_fixed`, its reset value, except that the registers in `zeroed` hold 0. With `after_reset`, and where
    the pins have no reset, it is the cycle after a reset that the run does not show.
    """

    at_power_on: bool = False
    is_fixed: bool = False
    zeroed: frozenset[Slot] = frozenset()
    after_reset: bool = False

    @property
    def is_open(self) -> bool:
        return self.at_power_on and not self.is_fixed


AT_RESET = Start()


class Pins(NamedTuple):
    """The inputs of a circuit. `reset` and `enable` are true when asserted.

    A parameter that is not among `parameters` has its default.
    """

    reset: int
    enable: int
    inputs: list[Bus]
    parameters: Mapping[str, Bus] = {}


class Behaviour(NamedTuple):
    """The outputs of a part, their specified bits, and whether its next state is specified."""

    values: list[Bus]
    cares: list[Bus]
    continues: int


class Counter(NamedTuple):
    """Latches that count cycles. The circuit treats all counts alike that no threshold separates."""

    latches: Bus
    thresholds: list[Bus]
    falls: bool = False


class Twin(NamedTuple):
    """The bits that a circuit has for a register without reset. While `adopting`, they are its value."""

    adopting: int
    bits: Sequence[int | None]


def fresh_pins(aig: Aig, design: Design, *, controls: bool = True, ranges: bool = False) -> Pins:
    """Without `controls`, reset is never asserted and enable always is.

    With `ranges`, each open parameter takes any value of its range in the first cycle, and keeps it.
    """
    reset = aig.input() if controls and design.clocking.reset else aig.false
    enable = aig.input() if controls and design.clocking.enable else aig.true
    inputs = [aig.input_bus(port.width) for port in design.inputs]
    return Pins(reset, enable, inputs, {p.name: _any_value(aig, p) for p in design.kept_parameters if ranges})


def _any_value(aig: Aig, parameter: Parameter) -> Bus:
    signal, bits = parameter.signal, []
    for latch, first in zip(aig.latch_bus(0, signal.width), aig.input_bus(signal.width)):
        bits.append(aig.unknown_at_start(latch, first))
        aig.following[latch] = bits[-1]
    fits = all_of(
        [Compare(">=", signal, Const(parameter.least)), Compare("<=", signal, Const(parameter.most))]
    )
    return Blaster(aig, {signal.name: bits}).bits(Mux(fits, signal, Const(parameter.least)), signal.width)


class Storage:
    """`signals` holds the state in the reference model's slots. `alive` is true while the state is
    specified: from the first reset, or from power-on if that sets it, until a run leaves the specification.
    """

    def __init__(
        self, aig: Aig, clocking: Clocking, pins: Pins, twins: Mapping[Slot, Twin], start: Start
    ) -> None:
        self.aig, self.pins, self._twins, self._start = aig, pins, twins, start
        self.cleared = pins.reset if clocking.reset and clocking.reset.asynchronous else aig.false
        self.is_after_reset = pins.reset == aig.false or start.after_reset
        self.alive = aig.latch(int(self.is_after_reset or clocking.powers_on or start.at_power_on))
        self.signals: dict[Slot, Bus] = {}
        # The paths of the parts in which flip-flops power on at their reset values.
        self.powered_parts = [""] if clocking.powers_on else []
        # The slots that begin with any value, though reset loads them.
        self.arbitrary: set[Slot] = set()
        # Per register without reset: whether it takes the value of its twin, and whether it has it.
        self.adopting: list[int] = []
        self.agreements: list[int] = []
        self.latches: dict[Slot, Bus] = {}
        self._registers: dict[Slot, Port] = {}

    def register(self, slot: Slot, register: Port) -> Bus:
        """What the logic sees of a register: an asynchronous reset shows at once."""
        aig = self.aig
        if slot not in self.signals:
            self._declare(slot, register)
        if register.on_reset is not OnReset.LOAD:
            return self.signals[slot]
        loaded = aig.constant(register.reset_value, register.width)
        return words.choose(aig, self.cleared, loaded, self.signals[slot])

    def _declare(self, slot: Slot, register: Port) -> None:
        aig, first = self.aig, self._first_value(slot, register)
        latches = aig.latch_bus(first or 0, register.width)
        if slot.holds is Holds.STATE:  # A state's number is no quantity.
            aig.buses.remove(latches)
        self._registers[slot], self.latches[slot] = register, latches
        if register.on_reset is not OnReset.LOAD:
            self.signals[slot] = self._adopted(slot, register, latches)
        elif first is None:
            self.arbitrary.add(slot)
            twin = self._twins[slot].bits if slot in self._twins else [None] * register.width
            self.signals[slot] = [aig.unknown_at_start(own, bit) for own, bit in zip(latches, twin)]
        else:
            self.signals[slot] = latches

    def _first_value(self, slot: Slot, register: Port) -> int | None:
        """None if it can be any."""
        if self.is_after_reset or register.on_reset is not OnReset.LOAD:
            return register.reset_value
        if register.power_on is not None:
            return register.power_on
        if any(map(slot.path.startswith, self.powered_parts)):
            return register.reset_value
        if self._start.is_open:
            return None
        return 0 if slot in self._start.zeroed else register.reset_value

    def _adopted(self, slot: Slot, register: Port, latches: Bus) -> Bus:
        aig = self.aig
        twin = self._twins.get(slot) or Twin(aig.latch(int(register.starts_unknown)), [None] * register.width)
        anything = iter(aig.input_bus(sum(bit is None for bit in twin.bits)))
        bits = [
            aig.mux(twin.adopting, next(anything) if bit is None else bit, own)
            for bit, own in zip(twin.bits, latches)
        ]
        agrees = aig.equal(bits, [own if bit is None else bit for bit, own in zip(twin.bits, bits)])
        self.adopting.append(twin.adopting)
        self.agreements.append(agrees)
        is_held = self.pins.reset if register.on_reset is OnReset.HOLD else aig.false
        # A twin with the wrong value at power-on must not be excused by a later adoption.
        aig.following[twin.adopting] = aig.all([aig.not_(self.alive), aig.not_(is_held), agrees])
        return bits

    def latch_values(self, state: Mapping[Slot, int]) -> dict[int, int]:
        """A state of the reference model as the value of each latch that holds it."""
        return {
            latch: value >> bit & 1
            for slot, value in state.items()
            for bit, latch in enumerate(self.latches[slot])
        }

    def update(self, slot: Slot, values: Bus, enable: int, start: Bus | None = None) -> None:
        """`start` is a reset value that follows a parameter."""
        aig, register, latches = self.aig, self._registers[slot], self.latches[slot]
        style = register.on_reset
        start = start or aig.constant(register.reset_value, register.width)
        for latch, now, value, first in zip(latches, self.signals[slot], values, start):
            stepped = aig.mux(enable, value, now)
            in_reset = {OnReset.LOAD: first, OnReset.HOLD: now, OnReset.IGNORE: stepped}[style]
            aig.following[latch] = aig.mux(self.pins.reset, in_reset, stepped)
