"""`sim`: the emitted code in a simulator, against the reference model."""

from __future__ import annotations

from typing import NamedTuple

from ..generators.delay import in_registers
from ..model.streams import Delay
from ..model.widening import as_written
from ..rtl.lower.design import Hardware
from ..tools.files import write_files
from ..verify.simulation.simulate import simulate
from ..verify.simulation.skips import most_waited
from ..verify.simulation.waveform import vcd_text
from ..verify.stimulus.conformance import wp_suite
from ..verify.stimulus.tour import make_stimulus, stimulus_of
from .answer import Answer

# Verilator checks this many random cycles against the Python model, and the rest against its compiled form.
PYTHON_CYCLES = 5_000


class SimOptions(NamedTuple):
    """With `extra_states`, the stimulus is a conformance suite that covers that many more states."""

    simulator: str = "amaranth"
    language: str | None = None
    cycles: int | None = None
    extra_states: int | None = None
    seed: int = 0
    vcd: str | None = None


def simulate_hardware(hardware: Hardware, options: SimOptions) -> Answer:
    design, name, cycles, more = hardware.design, hardware.module.name, options.cycles, 0
    if options.extra_states is not None:
        stimulus = stimulus_of(design, wp_suite(in_registers(as_written(design)), options.extra_states))
    else:
        # The compiled model cannot say which bits of a register without reset are still unknown.
        is_long = isinstance(as_written(design).body, Delay)
        if cycles and options.simulator == "verilator" and not design.unreset_registers and not is_long:
            more = max(0, cycles - PYTHON_CYCLES)
        stimulus = make_stimulus(
            design,
            seed=options.seed,
            cycles=cycles and cycles - more,
            patience=cycles or 0,
            most_waited=most_waited(hardware, options.simulator),
        )
    result = simulate(
        hardware, stimulus, options.simulator, language=options.language, more=more, trace=bool(options.vcd)
    )
    if options.vcd:
        write_files({options.vcd: vcd_text(design, hardware.module, stimulus.cycles, result.observed)})
    coverage = stimulus.coverage
    facts = {
        "name": name,
        **result.to_json(),
        "seed": stimulus.seed,
        "coverage": coverage.to_json(),
        "vcd": options.vcd,
    }
    if result.mismatch:
        return Answer(facts, f"{name}: FAILED in {options.simulator}: {result.mismatch}", 1)
    lines = [
        f"{name}: passed {result.cycles:,} cycles in {options.simulator} (seed {stimulus.seed})",
        f"coverage: {coverage}",
        *(f"  not taken: {missed!r}: {why}" for missed, why in zip(coverage.missed, coverage.reasons)),
        *(f"  proven never to fire: {arc!r}" for arc in coverage.unreachable),
    ]
    if result.skipped:
        lines.insert(1, f"{result.skipped:,} of them were waits, which were skipped by setting the timers")
    return Answer(facts, "\n".join(lines))
