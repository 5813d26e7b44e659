"""Proves that a circuit implements a design, for every input sequence and for unbounded time.

The circuit and the specification share their inputs in one graph, with a signal `bad` that is true when
a specified output differs or is unknown. The proof shows that `bad` is never true.

It first tries one step of induction (Sheeran, Singh and Stålmarck, FMCAD 2000). An *invariant* says how
the circuit's flip-flops follow the design's state. If it holds at the start, is kept by every cycle, and
excludes `bad`, the claim follows, however long the timers are. That is so for any formula, so a wrong
invariant can only fail, and then the model checkers take over.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from operator import and_
from typing import NamedTuple

from ...generators.delay import in_registers
from ...logic.aig import Aig
from ...model.chart import Controller, Safety
from ...model.deadline import at_least
from ...model.design import Design
from ...model.errors import DesignError, VerificationError, suggestion
from ...model.expr import STATE
from ...model.reshape import pinned
from ...model.stepping import Values
from ...model.streams import Delay
from ...model.widening import as_written
from ...rtl.compile import compile_design
from ...rtl.lower.design import Hardware
from ...rtl.plan import Coded
from ...rtl.planning import Choices
from ...rtl.tree import base
from ..cycles import Cycle, Recorder, expected_values, observed_ports
from ..specification.circuit import Specification, bus_values
from ..specification.storage import fresh_pins
from . import delays
from .checker import DEFAULT_EFFORT, PROVEN, REFUTED, UNDECIDED, Effort, Frame, model_check
from .induction import holds_by_induction, holds_by_two_steps
from .miter import FROM_POWER_ON, FROM_RESET, Miter, Runs, fixed_start, netlist_on
from .netlist import Unstarted
from .subjects import Subject, emitted_subject, ranging_subject
from .ternary import Ternary, values_of
from .upsets import broken_promise

# The induction step is one query for each value of at most this many bits of the state's number.
MOST_SPLIT_BITS = 12
TWO_STEP_CONFLICTS = 100_000
# Most proofs, and most refutations, take less than this once the two circuits are read.
LEAST_SECONDS = 3


class Proof(NamedTuple):
    """`status` is proven, refuted or undecided.

    A refutation has its `trace`, the `actual` outputs with their `unknown` bits, and the tool whose
    `reading` fails. `upsets` says that a safe machine's recovery was proven too. `parameters` has the least
    and greatest value of each open parameter that the result is for. With `from_power_on`, it is also about
    runs in which no reset comes.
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
    parameters: Mapping[str, tuple[int, int]] = {}
    from_power_on: bool = False

    @property
    def proven(self) -> bool:
        return self.status == PROVEN


def prove_emitted(
    hardware: Hardware, text: str, language: str = "verilog", effort: Effort = DEFAULT_EFFORT
) -> Proof:
    """With open parameters: the very text at their defaults, and then its logic over their whole ranges."""
    proof = prove_with_upsets(hardware, emitted_subject(hardware, text, language), effort)
    if not (proof.proven and hardware.design.kept_parameters):
        return proof
    return prove_with_upsets(hardware, ranging_subject(hardware, language), effort)


def prove_all(hardware: Hardware, subjects: Sequence[Subject], effort: Effort) -> Proof:
    """Proven only if every one is. A refutation comes before an open question."""
    proofs = []
    for subject in subjects:
        proofs.append(prove(hardware, subject, effort))
        if proofs[-1].status == REFUTED:
            return proofs[-1]
    return min(proofs, key=lambda proof: (proof.proven, proof.method == "induction", not proof.from_power_on))


def prove_with_upsets(hardware: Hardware, subject: Subject, effort: Effort = DEFAULT_EFFORT) -> Proof:
    """For a circuit that has the compiler's state codes. Raises if a safe machine has lost its protection."""
    proof = prove(hardware, subject, effort)
    if proof.proven:
        for path, plan, registers in hardware.bindings:
            for coded in plan.machines:
                if coded.recovery is not None and coded.slot in registers:
                    error = (not path and coded.error) or (hardware.design.safety or Safety()).error
                    _check_upsets(hardware, subject, coded, base(registers[coded.slot]), error)
                    proof = proof._replace(upsets=True)
    return proof


def _check_upsets(
    hardware: Hardware, subject: Subject, coded: Coded, register: str, error: str | None
) -> None:
    aig, design = Aig(), hardware.design
    pins = fresh_pins(aig, design, ranges=subject.has_ranges)._replace(reset=aig.false)
    netlist = netlist_on(Ternary(aig, spreads=False), hardware, subject, pins)
    outputs = {port.name: values_of(netlist.bus(subject.names[port.name])) for port in observed_ports(design)}
    held = netlist.whole_register(subject.names[register], coded.encoding.width)
    # Upsets come after power-on, when no flip-flop is unknown any more.
    running = {aig.first_cycle: aig.false}
    aig.following.update(zip(aig.following, aig.evaluate(aig, running, list(aig.following.values()))))
    watched = aig.evaluate(aig, running, [bit for bus in outputs.values() for bit in bus])
    flag = aig.evaluate(aig, running, outputs[error])[0] if error else None
    if fault := broken_promise(aig, coded, aig.evaluate(aig, running, values_of(held)), watched, flag):
        raise VerificationError(f"{subject.gates.origin} of {design.name} is not safe: {fault}")


def prove(hardware: Hardware, subject: Subject, effort: Effort = DEFAULT_EFFORT) -> Proof:
    """From the first reset on and, where there are power-on values, from power-on too."""
    _check_ports(hardware, subject)
    if delays.is_long_delay(hardware):
        return _prove_delay(hardware, subject, effort)
    proof = _prove_runs(hardware, subject, FROM_RESET, effort)
    runs = power_on_runs(hardware, subject)
    if not proof.proven or runs is None:
        return proof._replace(from_power_on=hardware.design.clocking.powers_on)
    early = _prove_runs(hardware, subject, runs, effort)
    if early.status == REFUTED and subject.is_foreign and not subject.is_source:
        # Code from elsewhere may have settled what the design leaves open, as an optimized circuit does.
        settled = _prove_runs(hardware, subject, Runs(fixed_start(hardware), Unstarted.ANY), effort)
        early = settled if settled.proven else early
    if not early.proven:
        return early._replace(from_power_on=True)
    weaker = proof if early.method == "induction" else early
    return weaker._replace(from_power_on=_needs_no_reset(hardware.design, runs))


def _spans(design: Design, subject: Subject) -> dict[str, tuple[int, int]]:
    if subject.has_ranges:
        return {p.name: (p.least, p.most) for p in design.kept_parameters}
    return {p.name: (p.default, p.default) for p in design.kept_parameters}


def _prove_delay(hardware: Hardware, subject: Subject, effort: Effort) -> Proof:
    """Any other circuit is compared with a register for each word, if the design is short enough for that."""
    design = hardware.design
    with suppress(DesignError):
        if delays.delay_is_proven(hardware, subject):
            spans = _spans(design, subject)
            return Proof(PROVEN, "induction", parameters=spans, from_power_on=design.clocking.powers_on)
    written = in_registers(as_written(design))
    if isinstance(written.body, Delay):
        return Proof(UNDECIDED, "induction")
    return prove(compile_design(written, Choices(circuit="flip-flops")), subject, effort)


def _needs_no_reset(design: Design, runs: Runs) -> bool:
    """A machine without a power-on state may wake up in an illegal code, of which nothing is proven."""
    if not runs.start.is_open and not design.states_power_on_values:
        return False
    for path, leaf in design.leaves():
        if path and leaf.clocking.powers_on:
            continue
        if not isinstance(leaf.body, Controller):
            return False
        if any(chart.power_on is None and len(chart.leaves) > 1 for chart in leaf.body.charts):
            return False
    return True


def power_on_runs(hardware: Hardware, subject: Subject) -> Runs | None:
    """The runs that begin before the first reset, if a proof from reset leaves out some that matter."""
    design = hardware.design
    if design.clocking.powers_on:
        return None
    if hardware.has_fixed_start and not subject.is_foreign:
        if subject.fills_starts and not any(bank.power_on for bank in hardware.module.flip_flops):
            return None
        return Runs(fixed_start(hardware), Unstarted.ZERO)
    if design.states_power_on_values or (subject.is_source and subject.gates.has_power_on_values):
        return FROM_POWER_ON
    return None


def by_induction(miter: Miter, budget: int | None = None) -> bool | None:
    """False if every invariant is broken by some step, and None if the solver could not tell."""
    split = miter.specification.signals.get(STATE, ())[:MOST_SPLIT_BITS]
    answer: bool | None = False
    for claim in miter.claims():
        holds = holds_by_induction(miter.aig, claim, miter.bad, split, budget, miter.sweeping_order())
        if holds:
            return True
        if holds is None:
            answer = None
    return answer


def _by_two_steps(miter: Miter) -> bool:
    return any(
        holds_by_two_steps(miter.aig, claim, miter.bad, TWO_STEP_CONFLICTS) for claim in miter.claims()
    )


def _prove_runs(hardware: Hardware, subject: Subject, runs: Runs, effort: Effort) -> Proof:
    design, miter = hardware.design, Miter(hardware, subject, runs)
    aig, specification = miter.aig, miter.specification
    spans = _spans(design, subject)
    with at_least(LEAST_SECONDS):
        if by_induction(miter) or (subject.is_netlist and _by_two_steps(miter)):
            return Proof(PROVEN, "induction", parameters=spans)
        outcome = model_check(aig, miter.bad, effort)
    if outcome.status != REFUTED:
        return Proof(
            outcome.status, "model checking", outcome.cycles, reading=subject.reader, parameters=spans
        )
    trace = replay(design, specification, outcome.frames, before_reset=runs.start.at_power_on)
    seen, open_bits = (bus_values(aig, outcome.frames, buses) for buses in (miter.actual, miter.unknown))
    spans |= {name: (value, value) for name, value in parameter_values(specification, outcome.frames).items()}
    proof = Proof(
        REFUTED,
        "model checking",
        len(trace),
        trace,
        seen,
        outcome.shortest,
        open_bits,
        subject.reader,
        parameters=spans,
    )
    if not differing_outputs(design, proof) and not subject.is_source:
        raise VerificationError("the prover's trace does not fail against the reference model")
    return proof


def differing_outputs(design: Design, proof: Proof) -> list[int]:
    """The positions, among the observed ports, of those that are wrong at the end of a refutation."""
    columns = zip(*expected_values(design, proof.trace[-1]), proof.actual[-1], proof.unknown[-1])
    return [index for index, (value, care, got, x) in enumerate(columns) if (value ^ got | x) & care]


def _check_ports(hardware: Hardware, subject: Subject) -> None:
    ports, origin = subject.gates.module["ports"], subject.gates.origin
    for direction, signals in (("input", hardware.module.pins), ("output", hardware.module.outputs)):
        for signal in signals:
            name = subject.names[signal.name]
            if name not in ports:
                raise DesignError(f"the module in {origin} has no port {name!r}{suggestion(name, ports)}")
            if (ports[name]["direction"], len(ports[name]["bits"])) != (direction, signal.width):
                raise DesignError(f"port {name!r} in {origin} must be an {direction} of width {signal.width}")


def parameter_values(specification: Specification, frames: Sequence[Frame]) -> dict[str, int]:
    """Those that the model checker chose for a trace."""
    buses = specification.pins.parameters
    rows = bus_values(specification.aig, frames[:1], list(buses.values()))
    return dict(zip(buses, rows[0])) if rows else {}


def replay(
    design: Design, specification: Specification, frames: Sequence[Frame], *, before_reset: bool = False
) -> list[Cycle]:
    """A model checker's trace as cycles of the reference model."""
    aig, pins = specification.aig, specification.pins
    recorder = Recorder(pinned(design, given=parameter_values(specification, frames)))
    if specification.storage.is_after_reset:
        recorder.state = recorder.model.initial
    for reset, enable, *inputs in bus_values(aig, frames, [[pins.reset], [pins.enable], *pins.inputs]):
        recorder.apply(tuple(inputs), reset=bool(reset), enable=bool(enable))
    if not design.unreset_registers and not before_reset:
        return recorder.cycles
    # The model does not know the starting values that the checker chose.
    rows = zip(
        recorder.cycles,
        *(bus_values(aig, frames, bus) for bus in (specification.values, specification.cares)),
    )
    return [
        cycle._replace(outputs=tuple(map(and_, values, cares)), cares=cares) for cycle, values, cares in rows
    ]
