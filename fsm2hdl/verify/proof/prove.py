"""Proves that a circuit implements a design, for every input sequence and for unbounded time.

The circuit and the specification share their inputs in one graph, with a signal `bad` that is true when
a specified output differs or is unknown. The proof shows that `bad` is never true.

It first tries one step of induction (Sheeran, Singh and Stålmarck, FMCAD 2000). An *invariant* says how
the circuit's flip-flops follow the design's state. If it holds at the start, is kept by every cycle, and
excludes `bad`, the claim follows, however long the timers are. That is so for any formula, so a wrong
invariant can only fail, and then the model checkers take over.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...logic.aig import Aig
from ...model.design import Design
from ...model.errors import DesignError, VerificationError, suggestion
from ...model.expr import STATE
from ...model.reference import Values
from ...rtl.lower.design import Hardware
from ...rtl.plan import MachinePlan
from ..cycles import Cycle, Recorder, expected_values, observed_ports
from ..specification import Pins, Specification, bus_values, fresh_pins
from .checker import DEFAULT_EFFORT, PROVEN, REFUTED, Effort, Frame, holds_by_induction, model_check
from .invariant import correspondence
from .netlist import Netlist
from .subjects import Subject, emitted_subject
from .ternary import ONE, ZERO, Ternary, Trit, values_of
from .upsets import broken_promise

# The induction step is one query for each value of at most this many bits of the state's number.
MOST_SPLIT_BITS = 12


class Proof(NamedTuple):
    """`status` is proven, refuted or undecided.

    A refutation has its `trace`, the `actual` outputs with their `unknown` bits, and the tool whose
    `reading` fails. `upsets` says that a safe machine's recovery was proven too.
    """

    status: str
    method: str
    cycles: int = 0
    trace: Sequence[Cycle] = ()
    actual: Sequence[Values] = ()
    shortest: bool = True
    unknown: Sequence[Values] = ()
    reading: str = ""
    upsets: bool = False

    @property
    def proven(self) -> bool:
        return self.status == PROVEN


def prove_emitted(
    hardware: Hardware, text: str, language: str = "verilog", effort: Effort = DEFAULT_EFFORT
) -> Proof:
    return prove_with_upsets(hardware, emitted_subject(hardware, text, language), effort)


def prove_all(hardware: Hardware, subjects: Sequence[Subject], effort: Effort) -> Proof:
    """Proven only if every one is. A refutation comes before an open question."""
    proofs = []
    for subject in subjects:
        proofs.append(prove(hardware, subject, effort))
        if proofs[-1].status == REFUTED:
            return proofs[-1]
    return min(proofs, key=lambda proof: (proof.proven, proof.method == "induction"))


def prove_with_upsets(hardware: Hardware, subject: Subject, effort: Effort = DEFAULT_EFFORT) -> Proof:
    """For a circuit that has the compiler's state codes. Raises if a safe machine has lost its protection."""
    proof = prove(hardware, subject, effort)
    for _, plan, registers in hardware.bindings if proof.proven else ():
        if not isinstance(plan, MachinePlan) or plan.recovery is None or STATE not in registers:
            continue
        aig, design = Aig(), hardware.design
        pins = fresh_pins(aig, design)._replace(reset=aig.false)
        netlist = _netlist(Ternary(aig, spreads=False), design, subject, pins)
        outputs = [values_of(netlist.bus(subject.names[port.name])) for port in observed_ports(design)]
        held = netlist.whole_register(subject.names[registers[STATE].name], plan.encoding.width)
        watched = [bit for bus in outputs for bit in bus]
        # Upsets come after power-on, when no flip-flop is unknown any more.
        running = {aig.first_cycle: aig.false}
        aig.following.update(zip(aig.following, aig.evaluate(aig, running, list(aig.following.values()))))
        state, watched = aig.evaluate(aig, running, values_of(held)), aig.evaluate(aig, running, watched)
        error = watched[-1] if len(outputs) > len(design.outputs) else None
        if fault := broken_promise(aig, plan, state, watched, error):
            raise VerificationError(f"{subject.gates.origin} of {design.name} is not safe: {fault}")
        proof = proof._replace(upsets=True)
    return proof


def prove(hardware: Hardware, subject: Subject, effort: Effort = DEFAULT_EFFORT) -> Proof:
    design, aig = hardware.design, Aig()
    _check_ports(hardware, subject)
    pins = fresh_pins(aig, design)
    specification = Specification(aig, design, pins)
    netlist = _netlist(Ternary(aig, spreads=not subject.is_netlist), design, subject, pins)
    outputs = [netlist.bus(subject.names[port.name]) for port in observed_ports(design)]
    actual = [values_of(word) for word in outputs]
    unknown = [[bit.unknown for bit in word] for word in outputs]
    false_alarm = aig.any(aig.or_(*word[0]) for word in outputs[len(design.outputs) :])
    uncertain = aig.any(
        aig.and_(*pair) for buses in zip(specification.cares, unknown) for pair in zip(*buses)
    )
    bad = aig.any(
        [specification.differs_from(actual), uncertain, aig.and_(specification.defined, false_alarm)]
    )
    for held in _register_guesses(hardware, subject, netlist):
        values = {name: [bit and bit.value for bit in bits] for name, bits in held.items()}
        follows = correspondence(aig, hardware.bindings, specification.signals, values)
        unsettled = aig.any(
            [aig.first_cycle, *(bit.unknown for bits in held.values() for bit in bits if bit)]
        )
        invariant = aig.or_(aig.not_(specification.alive), aig.and_(follows, aig.not_(unsettled)))
        if holds_by_induction(aig, invariant, bad, specification.signals.get(STATE, ())[:MOST_SPLIT_BITS]):
            return Proof(PROVEN, "induction")
    outcome = model_check(aig, bad, effort)
    if outcome.status != REFUTED:
        return Proof(outcome.status, "model checking", outcome.cycles, reading=subject.reader)
    trace = replay(aig, design, pins, outcome.frames)
    seen, open_bits = (bus_values(aig, outcome.frames, buses) for buses in (actual, unknown))
    proof = Proof(
        REFUTED, "model checking", len(trace), trace, seen, outcome.shortest, open_bits, subject.reader
    )
    if not differing_outputs(design, proof):
        raise VerificationError("the prover's trace does not fail against the reference model")
    return proof


def differing_outputs(design: Design, proof: Proof) -> list[int]:
    """The positions, among the observed ports, of those that are wrong at the end of a refutation."""
    columns = zip(*expected_values(design, proof.trace[-1]), proof.actual[-1], proof.unknown[-1])
    return [index for index, (value, care, got, x) in enumerate(columns) if (value ^ got | x) & care]


def _netlist(logic: Ternary, design: Design, subject: Subject, pins: Pins) -> Netlist:
    clocking, names = design.clocking, subject.names
    levels = {port.name: bus for port, bus in zip(design.inputs, pins.inputs)}
    levels[clocking.clock] = [logic.aig.input()]
    if clocking.reset:
        levels[clocking.reset.name] = [pins.reset ^ (clocking.reset.active_low and not subject.is_reset_high)]
    if clocking.enable:
        levels[clocking.enable] = [pins.enable]
    return Netlist(
        logic,
        subject.gates,
        {names[name]: bus for name, bus in levels.items()},
        names[clocking.clock],
        names[clocking.reset.name] if clocking.reset else None,
        allows_latches=subject.allows_latches,
    )


def _register_guesses(
    hardware: Hardware, subject: Subject, netlist: Netlist
) -> Iterator[dict[str, list[Trit | None]]]:
    """The compiler's registers as the module has them, unless it has none of them."""
    banks = [register for binding in hardware.bindings for register in binding.registers.values()]
    held = {q.name: netlist.register(subject.names[q.name], q.width) for q in banks}
    if banks and all(bit is None for bits in held.values() for bit in bits):
        return
    yield held
    # Synthesis ties off a bit that never changes, but also one that changes and has no effect.
    varying = {name: [None if bit in (ZERO, ONE) else bit for bit in bits] for name, bits in held.items()}
    if varying != held:
        yield varying


def _check_ports(hardware: Hardware, subject: Subject) -> None:
    ports, origin = subject.gates.module["ports"], subject.gates.origin
    for direction, signals in (("input", hardware.module.pins), ("output", hardware.module.outputs)):
        for signal in signals:
            name = subject.names[signal.name]
            if name not in ports:
                raise DesignError(f"the module in {origin} has no port {name!r}{suggestion(name, ports)}")
            if (ports[name]["direction"], len(ports[name]["bits"])) != (direction, signal.width):
                raise DesignError(f"port {name!r} in {origin} must be an {direction} of width {signal.width}")


def replay(aig: Aig, design: Design, pins: Pins, frames: Sequence[Frame]) -> list[Cycle]:
    """A model checker's trace as cycles of the reference model."""
    recorder = Recorder(design)
    if pins.reset == aig.false:
        recorder.state = recorder.model.initial
    for reset, enable, *inputs in bus_values(aig, frames, [[pins.reset], [pins.enable], *pins.inputs]):
        recorder.apply(tuple(inputs), reset=bool(reset), enable=bool(enable))
    return recorder.cycles
