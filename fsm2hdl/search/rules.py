"""What a searched circuit must keep of the readable one, beyond its behaviour in each cycle.

A circuit that is equal by the cycle can be wrong on a board: a clock output that a LUT decodes has glitches,
logic in a synchronizer spreads metastability, and other state codes wake up in another state.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

from ..logic.aig import Aig
from ..model.evaluate import evaluator
from ..model.expr import FALSE
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware
from ..rtl.names import Names, identifier
from ..rtl.paths import banks_of, states_power_on_values
from ..rtl.plan import NfaPlan, StreamPlan
from ..rtl.tree import Module
from ..synth.synthesize import TIES, synthesize
from ..synth.targets import TARGETS
from ..verify.cycles import observed_ports
from ..verify.proof.delays import is_long_delay
from ..verify.proof.gates import Net
from ..verify.proof.miter import netlist_on
from ..verify.proof.netlist import Unstarted
from ..verify.proof.subjects import Subject, emitted_subject
from ..verify.proof.ternary import Ternary
from ..verify.proof.tree_gates import tree_subject
from ..verify.specification.storage import fresh_pins


class Synchronizer(NamedTuple):
    """Two flip-flops in a row on a one-bit input, each as its register and bit where those are known.

    It `is_private` if only the second reads the first.
    """

    input: str
    stages: tuple[tuple[str, int], ...]
    is_private: bool


class Rules(NamedTuple):
    """`registered` numbers the output bits that come straight from flip-flops, through all ports in order.

    With `has_fixed_start`, the circuit is also right from power-on, without a reset.
    """

    registered: frozenset[int]
    synchronizers: Sequence[Synchronizer]
    has_fixed_start: bool


def rules_of(readable: Hardware, target: str, inner: Collection[str] = ()) -> Rules:
    """The `inner` outputs reach no pin and no other clock."""
    if is_long_delay(readable):  # It has no rival.
        return Rules(frozenset(), (), False)
    module = readable.module
    is_outer = [output.name not in inner for output in module.outputs for _ in range(output.width)]
    drivers = _drivers(module, target) if any(is_outer) else []
    registered = {
        number for number, driver in enumerate(drivers) if driver is Driver.FLIP_FLOP and is_outer[number]
    }
    has_fixed_start = states_power_on_values(module) or is_initial_at_zero(readable)
    return Rules(frozenset(registered), synchronizers_of(readable), has_fixed_start)


def is_initial_at_zero(hardware: Hardware) -> bool:
    """Whether every machine is in its initial state while all flip-flops are 0."""
    if any(isinstance(binding.plan, NfaPlan) for binding in hardware.bindings):
        return False
    is_window = isinstance(hardware.plan, StreamPlan) and hardware.plan.circuit == "window"
    banks = (bank for _, bank in banks_of(hardware.module) if bank.initial)
    states = (bank for bank in banks if bank.is_state or is_window)
    return not any(evaluator(bank.initial or FALSE)({}) for bank in states)


def broken_rule(rules: Rules, readable: Hardware, rival: Hardware, target: str) -> str | None:
    """Judged on the rival's Verilog and on its netlist. Its proof shows what it does from power-on."""
    module = rival.module
    if rules.registered:
        bits = [f"{output.name}[{bit}]" for output in module.outputs for bit in range(output.width)]
        for number, driver in enumerate(_drivers(module, target)):
            if number in rules.registered and driver is Driver.LOGIC:
                return f"logic drives {bits[number]}"
    if rules.synchronizers:
        subject = emitted_subject(rival, emit(module, "verilog"), "verilog")
        found = _synchronizers(rival, subject)
        for wanted in rules.synchronizers:
            if not any(own.input == wanted.input and own.is_private >= wanted.is_private for own in found):
                return f"the synchronizer of {wanted.input} has changed"
    kept = {(identifier(name), bank.q.width, bank.attributes) for name, bank in banks_of(module)}
    for name, bank in banks_of(readable.module):
        if bank.attributes and (identifier(name), bank.q.width, bank.attributes) not in kept:
            return f"{name} has lost its form"
    return None


class Driver(Enum):
    CONSTANT, FLIP_FLOP, LOGIC = range(3)


def _drivers(module: Module, target: str) -> list[Driver]:
    """For each output bit after synthesis. An inverter behind a flip-flop cannot glitch, so it is none."""
    netlist = json.loads(synthesize(emit(module, "verilog"), module.name, target).netlist_json, strict=False)
    top, names, row = netlist["modules"][module.name], Names(module, "verilog"), TARGETS[target]

    def nets(cell: Mapping[str, Any], direction: str) -> list[Net]:
        ports = (port for port, way in cell["port_directions"].items() if way == direction)
        return [net for port in ports for net in cell["connections"].get(port, ())]

    cells = {net: cell for cell in top["cells"].values() for net in nets(cell, "output")}

    def is_constant(net: Net) -> bool:
        return isinstance(net, str) or (net in cells and bool(re.fullmatch(TIES, cells[net]["type"])))

    def driver(net: Net) -> Driver:
        if is_constant(net):
            return Driver.CONSTANT
        if net not in cells:
            return Driver.LOGIC
        if re.fullmatch(f"{row.flip_flops}|SRL.*", cells[net]["type"]):
            return Driver.FLIP_FLOP
        feeds = {feed for feed in nets(cells[net], "input") if not is_constant(feed)}
        if re.fullmatch(row.luts, cells[net]["type"]) and len(feeds) <= 1:
            return driver(feeds.pop()) if feeds else Driver.CONSTANT
        return Driver.LOGIC

    return [driver(net) for output in module.outputs for net in top["ports"][names[output.name]]["bits"]]


def synchronizers_of(hardware: Hardware) -> list[Synchronizer]:
    """Among the registers. A machine whose codes happen to shift an input in has none."""
    data = {name for name, bank in banks_of(hardware.module) if not bank.is_state}
    if not data:
        return []
    found = _synchronizers(hardware, tree_subject(hardware.module))
    return [item for item in found if sum(name in data for name, _ in item.stages) == 2]


def _synchronizers(hardware: Hardware, subject: Subject) -> list[Synchronizer]:
    """With reset released and the enable high, each stage's next value is the very signal before it."""
    aig, design = Aig(), hardware.design
    pins = fresh_pins(aig, design, controls=False, ranges=subject.has_ranges)
    netlist = netlist_on(Ternary(aig, spreads=False), hardware, subject, pins, unstarted=Unstarted.ZERO)
    outputs = [bit.value for port in observed_ports(design) for bit in netlist.bus(subject.names[port.name])]
    places: dict[int | None, tuple[str, int]] = {}
    for name, bank in banks_of(hardware.module):
        if wire := subject.wire(name, bank.q.width):
            places |= {latch: (name, bit) for bit, latch in enumerate(netlist.flip_flops_of(wire))}
    loaders: dict[int, list[int]] = defaultdict(list)
    for latch, value in aig.following.items():
        loaders[value].append(latch)
    found = []
    for port, (pin, *more) in zip(design.inputs, pins.inputs):
        if more:
            continue
        for first in loaders[pin]:
            for second in loaders[first]:
                others = [value for latch, value in aig.following.items() if latch != second]
                stages = tuple(places[latch] for latch in (first, second) if latch in places)
                found.append(Synchronizer(port.name, stages, first not in aig.cone([*outputs, *others])))
    return found
