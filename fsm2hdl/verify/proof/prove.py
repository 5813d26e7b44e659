"""Proves that Verilog text implements a design, for every input sequence and for unbounded time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...logic.aig import Aig
from ...model.design import Design
from ...model.errors import DesignError, VerificationError, suggestion
from ...model.reference import Values
from ...rtl.lower.design import Hardware
from ...rtl.names import Names
from ..cycles import Cycle, Recorder, expected_values, observed_ports
from ..specification import Bus, Pins, Specification, fresh_pins
from .checker import DEFAULT_EFFORT, PROVEN, REFUTED, Effort, Frame, holds_by_induction, model_check
from .invariant import Held, correspondence
from .netlist import Netlist, read_gates

MOST_SPLIT_BITS = 12


class Proof(NamedTuple):
    """`status` is proven, refuted or undecided. A refutation has its `trace`, and the `actual` outputs."""

    status: str
    method: str
    cycles: int = 0
    trace: Sequence[Cycle] = ()
    actual: Sequence[Values] = ()
    shortest: bool = True

    @property
    def proven(self) -> bool:
        return self.status == PROVEN


def prove_verilog(
    hardware: Hardware,
    text: str,
    *,
    top: str | None = None,
    origin: str = "the emitted Verilog",
    language: str = "verilog",
    cells: Sequence[str] = (),
    effort: Effort = DEFAULT_EFFORT,
) -> Proof:
    """Where the module has the compiler's own registers, their meaning makes the proof one induction step."""
    design, names = hardware.design, Names(hardware.module, language)
    gates = read_gates(text, top or names.module, origin=origin, system_verilog=language == "sv", cells=cells)
    _check_ports(hardware, names, gates["ports"], origin)
    aig = Aig()
    pins = fresh_pins(aig, design)
    specification = Specification(aig, design, pins)
    clocking = design.clocking
    levels = {clocking.clock: [aig.input()]} | {
        port.name: bus for port, bus in zip(design.inputs, pins.inputs)
    }
    levels |= {clocking.reset.name: [pins.reset ^ clocking.reset.active_low]} if clocking.reset else {}
    levels |= {clocking.enable: [pins.enable]} if clocking.enable else {}
    netlist = Netlist(aig, gates, {names[name]: bus for name, bus in levels.items()}, names[clocking.clock])
    actual = [netlist.bus(names[port.name]) for port in observed_ports(design)]
    false_alarm = aig.any(aig.and_(specification.defined, bus[0]) for bus in actual[len(design.outputs) :])
    bad = aig.or_(specification.differs_from(actual), false_alarm)
    for held in _readings(hardware, names, netlist):
        claim = correspondence(aig, hardware.bindings, specification.signals, held)
        invariant = aig.or_(aig.not_(specification.alive), aig.and_(claim, aig.not_(aig.first_cycle)))
        if holds_by_induction(aig, invariant, bad, specification.signals.get("@state", ())[:MOST_SPLIT_BITS]):
            return Proof(PROVEN, "induction")
    outcome = model_check(aig, bad, effort)
    if outcome.status != REFUTED:
        return Proof(outcome.status, "model checking", outcome.cycles)
    trace, seen = replay(aig, design, pins, outcome.frames), bus_values(aig, outcome.frames, actual)
    values, cares = expected_values(design, trace[-1])
    if not any((value ^ got) & care for value, care, got in zip(values, cares, seen[-1])):
        raise VerificationError("the prover's trace does not fail against the reference model")
    return Proof(REFUTED, "model checking", len(trace), trace, seen, outcome.shortest)


def _readings(hardware: Hardware, names: Names, netlist: Netlist) -> Iterator[Mapping[str, Held]]:
    """The compiler's registers as the module has them, unless it has none of them."""
    banks = [bank.q for bank in hardware.module.flip_flops]
    held = {q.name: netlist.register(names[q.name], q.width) for q in banks}
    if banks and all(bit is None for bits in held.values() for bit in bits):
        return
    yield held
    # Synthesis ties off a bit that never changes, but also one that changes and has no effect.
    constants = netlist.aig.false, netlist.aig.true
    varying = {name: [None if bit in constants else bit for bit in bits] for name, bits in held.items()}
    if varying != held:
        yield varying


def _check_ports(hardware: Hardware, names: Names, ports: Mapping[str, Any], origin: str) -> None:
    for direction, signals in (("input", hardware.module.pins), ("output", hardware.module.outputs)):
        for signal in signals:
            name = names[signal.name]
            if name not in ports:
                raise DesignError(f"the module in {origin} has no port {name!r}{suggestion(name, ports)}")
            if (ports[name]["direction"], len(ports[name]["bits"])) != (direction, signal.width):
                raise DesignError(f"port {name!r} in {origin} must be an {direction} of width {signal.width}")


def bus_values(aig: Aig, frames: Sequence[Frame], buses: Sequence[Bus]) -> list[Values]:
    """The number on each bus in each cycle."""
    rows = map(iter, aig.simulate(frames, [bit for bus in buses for bit in bus]))
    return [tuple(sum(next(row) << index for index in range(len(bus))) for bus in buses) for row in rows]


def replay(aig: Aig, design: Design, pins: Pins, frames: Sequence[Frame]) -> list[Cycle]:
    """A model checker's trace as cycles of the reference model."""
    recorder = Recorder(design)
    if pins.reset == aig.false:
        recorder.state = recorder.model.initial
    for reset, enable, *inputs in bus_values(aig, frames, [[pins.reset], [pins.enable], *pins.inputs]):
        recorder.apply(tuple(inputs), reset=bool(reset), enable=bool(enable))
    return recorder.cycles
