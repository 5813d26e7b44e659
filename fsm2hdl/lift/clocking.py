"""Finds the clock and the reset, and takes the reset out of each register's next value."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from ..model.errors import Location, Problem
from ..model.expr import FALSE, TRUE, Const, Expr, Not, Ref, care_of
from ..model.ports import Clocking, OnReset, Reset
from .nets import Edge, Equations, Net, Unsupported
from .terms import are_same, length, reads

# `nrst` and `arstn` are resets, and `burst`, `first` and `worst` are not.
RESET_WORD = re.compile("(?<!bu)(?<!fi)(?<!wo)rst|reset", re.IGNORECASE)
RESET_NAME = re.compile(f"{RESET_WORD.pattern}|clear|clr", re.IGNORECASE)


# A wire such as `clear = rst || done`.
SIMPLEST = 3


class Pin(NamedTuple):
    name: str
    level: int


class Start(NamedTuple):
    """What reset does to a register, and its value then, or else at power-on.

    `power_on` is an initial value that the design must state beside a reset value.
    """

    on_reset: OnReset
    value: Expr | None
    power_on: int | None = None


class Clocks:
    """After construction `clocking` is the design's, and `starts` has an entry for each register."""

    clocking: Clocking
    starts: dict[str, Start]

    def __init__(self, equations: Equations, live: Collection[str], reset_pin: Pin | None = None) -> None:
        self.equations, self.live = equations, live
        self._opened = equations.settled({}, equations.nets)
        self._during = cache(
            lambda pin: equations.settled({pin.name: Const(pin.level)}, self._followers(pin))
        )
        self._registers = [net for net in equations.nets.values() if net.edges]
        self._clock: Pin | None = None
        self._clears: dict[str, Pin] = {}
        # The main clock is the one that runs the most.
        votes = Counter(
            self._pin(edge) for net in self._registers for edge in net.edges[:1] for _ in range(net.width)
        )
        for net in sorted(
            self._registers,
            key=lambda n: (n.name not in live, not self._is_rising(n), -votes[self._pin(n.edges[0])]),
        ):
            self._sort_edges(net)
        if self._clock is None:
            blocked = (net.obstacle for net in equations.nets.values())
            if cause := next(filter(None, (*equations.obstacles, *blocked)), None):
                raise Unsupported(*cause)
            raise Unsupported(
                f"{equations.name} has no flip-flop on a clock input, so it has no machine",
                equations.location,
            )
        pin = next(iter(self._clears.values()), reset_pin) or self._synchronous_reset()
        self.starts = {net.name: self._start(net, pin) for net in self._registers}
        reset = None
        if pin:
            reset = Reset(pin.name, not pin.level, bool(self._clears), self._note_power_on_values())
        self.clocking = Clocking(self._clock.name, reset)

    def _note_power_on_values(self) -> bool:
        """Returns whether every register that reset loads has one. Then only those that differ are stated."""
        loaded = {net.name: net for net in self._registers if self.starts[net.name].on_reset is OnReset.LOAD}
        needed = [net for net in loaded.values() if net.name in self.live]
        powers_on = bool(needed) and all(
            net.initial is not None and isinstance(self.starts[net.name].value, Const) for net in needed
        )
        for name, net in loaded.items():
            if net.initial is not None and not (
                powers_on and are_same(self.starts[name].value or FALSE, Const(net.initial))
            ):
                self.starts[name] = self.starts[name]._replace(power_on=net.initial)
        return powers_on

    def _refuse(self, net: Net, message: str, location: Location) -> None:
        problem = Problem(message, location)
        if net.name in self.live and message not in (known.message for known in self.equations.obstacles):
            self.equations.obstacles.append(problem)

    def _followers(self, pin: Pin) -> set[str]:
        """The wires that follow a pin within a cycle."""
        readers, found = self.equations.readers(), [pin.name]
        for name in found:
            found += [r for r in readers[name] if self.equations.nets[r].is_wire and r not in found]
        return set(found)

    def _pin(self, edge: Edge) -> Pin | None:
        signal, level = self._opened(edge.signal), int(edge.is_rising)
        if isinstance(signal, Not):
            signal, level = signal.operand, 1 - level
        is_input = (
            isinstance(signal, Ref) and signal.width == 1 and self.equations.nets[signal.name].role == "input"
        )
        return Pin(signal.name, level) if is_input and isinstance(signal, Ref) else None

    def _is_rising(self, net: Net) -> bool:
        return all(
            pin and (pin.level or pin.name in reads(net.value or FALSE)) for pin in map(self._pin, net.edges)
        )

    def _sort_edges(self, net: Net) -> None:
        assert net.value is not None
        edges = [edge for edge in net.edges if not isinstance(self._opened(edge.signal), Const)]
        tested = [edge for edge in edges if len(edges) > 1 and reads(edge.signal) & reads(net.value)]
        if len(edges) > 1 and not tested:  # The block's reset branch and its other one do the same to it.
            tested = edges[1:]
        for edge in edges:
            pin = self._pin(edge)
            if pin is None:
                what = (
                    "an asynchronous reset that comes from logic"
                    if edge in tested
                    else "a clock that comes from logic"
                )
                self._refuse(net, f"{what} cannot be imported", edge.location)
            elif edge in tested and net.name in self.live:
                if pin != (first := next(iter(self._clears.values()), pin)):
                    self._refuse(
                        net,
                        f"two asynchronous resets, {first.name!r} and {pin.name!r}, cannot be imported",
                        edge.location,
                    )
                self._clears.setdefault(net.name, pin)
            elif edge not in tested:
                self._note_clock(net, pin, edge.location)

    def _note_clock(self, net: Net, pin: Pin, location: Location) -> None:
        first = self._clock = self._clock or pin
        if pin.name != first.name:
            self._refuse(net, f"two clocks, {first.name!r} and {pin.name!r}, cannot be imported", location)
        elif not pin.level:
            what = "both clock edges" if first.level else "the falling clock edge"
            self._refuse(net, f"flip-flops on {what} of {pin.name!r} cannot be imported", location)

    def _is_fixed(self, value: Expr) -> bool:
        return reads(value) <= {parameter.name for parameter in self.equations.parameters}

    def _synchronous_reset(self) -> Pin | None:
        """The input that makes the most registers constant. Unless its name says so, they must need it.

        if (init) begin state <= IDLE; count <= 0; end    // A reset: nothing else starts `state`
        if (ack) pending <= 0;                            // No reset: one flag among other registers
        """
        registers = [net for net in self._registers if net.name in self.live and net.value]
        scores = {}
        for net in self.equations.nets.values():
            if net.role == "input" and net.width == 1:
                for pin in (Pin(net.name, 1), Pin(net.name, 0)):
                    cleared = [
                        r
                        for r in registers
                        if r.value
                        and self._is_fixed(self._during(pin)(r.value))
                        and not self._is_fixed(r.value)
                    ]
                    is_named = bool(RESET_NAME.search(net.name))
                    unset = [r for r in cleared if r.initial is None]
                    if (
                        (is_named and cleared)
                        or any(r.width > 1 or r.labels for r in unset)
                        or len(unset) == len(registers) > 0
                    ):
                        scores[pin] = bool(RESET_WORD.search(net.name)), len(cleared), is_named
        return max(scores, key=scores.__getitem__, default=None)

    def _start(self, net: Net, pin: Pin | None) -> Start:
        assert net.value is not None
        initial = None if net.initial is None else Const(net.initial)
        if pin is None:
            return Start(OnReset.IGNORE if initial is None else OnReset.LOAD, initial)
        during = self._during(pin)(net.value)
        is_loaded = (
            self._is_fixed(during) and (net.name in self._clears or not self._clears) and care_of(during)
        )
        if not is_loaded and during != net.ref:
            if self._clears.get(net.name) == pin:
                self._refuse(
                    net,
                    f"the asynchronous reset gives {net.wire!r} no constant, which cannot be imported",
                    net.edges[0].location,
                )
            return Start(OnReset.IGNORE, initial)
        # Only the simplest wires are opened, so that the others keep their names.
        simple = {
            name
            for name in self._followers(pin)
            if length(self.equations.nets[name].value or TRUE) <= SIMPLEST
        }
        net.value = self.equations.settled({pin.name: Const(1 - pin.level)}, simple)(net.value)
        return Start(OnReset.LOAD, during) if is_loaded else Start(OnReset.HOLD, initial)
