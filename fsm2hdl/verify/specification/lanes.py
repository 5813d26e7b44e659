"""The specification of a wide design. It only unrolls that of the plain design."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...logic import words
from ...model.design import Design
from ...model.expr import Holds, Slot
from ...model.ports import Port
from ...model.streams import SHOWN, Unrolled
from .storage import Behaviour, Bus, Storage

# Builds one step from its symbols and its enable. It also says whether the symbols are specified.
Step = Callable[[Sequence[Bus], int], tuple[Behaviour, int]]


class Relay(Storage):
    """Stands in for the registers: each step reads what the one before it has assigned."""

    def __init__(self, stored: Storage) -> None:
        self.__dict__.update(stored.__dict__)
        self.stored = stored
        self.present: dict[Slot, Bus] = {}
        self._assigned: dict[Slot, Bus] = {}

    def register(self, slot: Slot, register: Port) -> Bus:
        if slot not in self.present:
            self.present[slot] = self.stored.register(slot, register)
        return self.present[slot]

    def update(self, slot: Slot, values: Bus, enable: int, start: Bus | None = None) -> None:
        self._assigned[slot] = words.choose(self.aig, enable, values, self.present[slot])

    def advance(self) -> None:
        self.present.update(self._assigned)


class Lane(NamedTuple):
    before: Mapping[Slot, Bus]
    symbols: Mapping[str, Bus]
    is_taken: int
    behaviour: Behaviour
    after: Mapping[Slot, Bus]


def unrolled(relay: Relay, design: Design, body: Unrolled, step: Step) -> tuple[Behaviour, int, list[Lane]]:
    """The behaviour, whether every lane in use holds a specified symbol, and the lanes."""
    steps = []
    aig, pins, (plain, lanes) = relay.aig, relay.pins, body
    values: list[Bus] = [[] for _ in plain.outputs]
    cares: list[Bus] = [[] for _ in plain.outputs]
    shown = {
        port.name: relay.stored.register(Slot(Holds.VALUE, port.name, SHOWN), port)
        for port in design.outputs
        if port.registered
    }
    assigned: dict[str, Bus] = {name: [] for name in shown}
    continues = are_valid = aig.true
    for lane in range(lanes.count):
        is_taken = aig.true
        if lanes.length:
            length = pins.inputs[-1]
            is_taken = words.less(aig, aig.constant(lane, len(length)), length, signed=False)
        symbols = [_lane_of(bus, port, lane) for port, bus in zip(plain.inputs, pins.inputs)]
        behaviour, is_valid = step(symbols, is_taken)
        before, named = dict(relay.present), {port.name: bus for port, bus in zip(plain.inputs, symbols)}
        relay.advance()
        steps.append(Lane(before, named, is_taken, behaviour, dict(relay.present)))
        for index, port in enumerate(plain.outputs):
            is_narrow = port.name in lanes.narrow
            if is_narrow and lane:
                continue
            if port.registered:
                new = relay.present[Slot(Holds.VALUE, port.name)]
                assigned[port.name] += words.choose(
                    aig, is_taken, new, _lane_of(shown[port.name], port, lane)
                )
                continue
            matters = continues if is_narrow else aig.and_(continues, is_taken)
            values[index] += behaviour.values[index]
            cares[index] += [aig.and_(matters, care) for care in behaviour.cares[index]]
        continues = aig.and_(continues, aig.or_(behaviour.continues, aig.not_(is_taken)))
        are_valid = aig.and_(are_valid, aig.or_(is_valid, aig.not_(is_taken)))
    for slot, bus in relay.present.items():
        relay.stored.update(slot, bus, pins.enable)
    for index, port in enumerate(design.outputs):
        if port.registered:
            relay.stored.update(Slot(Holds.VALUE, port.name, SHOWN), assigned[port.name], pins.enable)
            values[index], cares[index] = shown[port.name], [aig.true] * port.width
    return Behaviour(values, cares, continues), are_valid, steps


def _lane_of(bus: Bus, port: Port, lane: int) -> Bus:
    """A narrow port is the same in every lane."""
    if len(bus) == port.width:
        return bus
    return bus[lane * port.width : (lane + 1) * port.width]
