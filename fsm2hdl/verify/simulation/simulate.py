"""Runs emitted code in a simulator against the reference model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from ...model.design import Design
from ...model.errors import DesignError, ToolError, suggestion
from ...model.expr import unpack
from ...model.ports import Port, widths
from ...model.reference import model_of
from ...rtl.emit import emit
from ...rtl.lower.design import Hardware
from ...rtl.names import Names
from ...tools.process import find, run, scratch
from ..cycles import driven_ports, observed_ports, vectors
from ..stimulus.tour import Stimulus
from .amaranth import run_amaranth
from .testbench import Testbench, spans

# The languages that each simulator takes; the first is its default.
SIMULATORS = {
    "amaranth": ("amaranth",),
    "icarus": ("verilog", "sv"),
    "verilator": ("verilog", "sv"),
    "ghdl": ("vhdl",),
}


class Mismatch(NamedTuple):
    cycle: int
    state: str
    inputs: dict[str, str]
    expected: dict[str, str]
    actual: dict[str, str]
    seed: int

    def __str__(self) -> str:
        inputs, expected, actual = (
            " ".join(f"{name}={value}" for name, value in part.items())
            for part in (self.inputs, self.expected, self.actual)
        )
        return (
            f"mismatch in cycle {self.cycle}, state {self.state} (seed {self.seed})\n"
            f"  inputs:   {inputs}\n  expected: {expected}\n  actual:   {actual}"
        )


class Simulation(NamedTuple):
    """`observed` holds the output bits of each cycle, if a trace was asked for."""

    simulator: str
    language: str
    cycles: int
    mismatch: Mismatch | None
    observed: Sequence[str]

    def to_json(self) -> dict[str, object]:
        facts = {"simulator": self.simulator, "language": self.language, "cycles": self.cycles}
        return facts | {
            "passed": self.mismatch is None,
            "mismatch": self.mismatch and self.mismatch._asdict(),
        }


def simulate(
    hardware: Hardware,
    stimulus: Stimulus,
    simulator: str = "amaranth",
    *,
    language: str | None = None,
    text: str | None = None,
    more: int = 0,
    trace: bool = False,
) -> Simulation:
    """`text` replaces the emitted code. Only Verilator adds `more` random cycles after the stimulus."""
    if simulator not in SIMULATORS:
        raise DesignError(f"unknown simulator {simulator!r}{suggestion(simulator, SIMULATORS)}")
    language = language or SIMULATORS[simulator][0]
    if language not in SIMULATORS[simulator]:
        raise DesignError(f"{simulator} simulates {' or '.join(SIMULATORS[simulator])}, not {language}")
    design, text = hardware.design, text or emit(hardware.module, language)
    if simulator == "amaranth":
        output = run_amaranth(hardware, text, stimulus.cycles, trace)
    elif simulator == "verilator":
        from .verilator import CompiledModel, run_verilator

        compiled = CompiledModel(design)
        output = run_verilator(
            hardware, compiled, text, language, stimulus.cycles, more, stimulus.seed, trace
        )
    else:
        bench = Testbench(design, hardware.module, stimulus.cycles, stimulus.seed)
        output = (
            _ghdl(hardware, text, bench, trace)
            if simulator == "ghdl"
            else _icarus(text, bench, language, trace)
        )
    observed = re.findall(r"^TRACE (\S+)", output, re.MULTILINE)
    if failure := re.search(r"FAIL cycle (\d+) actual (\S+)(.*)", output):
        number = int(failure[1])
        if number < len(stimulus.cycles):
            cycle = stimulus.cycles[number]
            state, vector = model_of(design).label(cycle.state), vectors(design, [cycle])[0]
        else:
            _, expected, _, care, _, pins, _, latches = failure[3].split()
            state, vector = compiled.label(latches), (int(pins, 2), int(expected, 2), int(care, 2))
        return Simulation(
            simulator,
            language,
            number + 1,
            _mismatch(design, number, state, vector, failure[2], stimulus.seed),
            observed,
        )
    passed = re.search(r"^PASS (\d+) cycles", output, re.MULTILINE)
    if not passed or int(passed[1]) < len(stimulus.cycles):
        raise ToolError(f"{simulator} stopped before the end of the test:\n{output[-600:]}")
    return Simulation(simulator, language, int(passed[1]), None, observed)


def split_bits(ports: Sequence[Port], bits: str) -> list[str]:
    return [bits[len(bits) - 1 - high : len(bits) - low] for _, high, low in spans(ports)]


def _mismatch(
    design: Design, number: int, state: str, vector: tuple[int, int, int], actual: str, seed: int
) -> Mismatch:
    driven, observed = driven_ports(design), observed_ports(design)
    values, cares = (unpack(packed, widths(observed)) for packed in vector[1:])
    return Mismatch(
        number,
        state,
        {port.name: port.show(value) for port, value in zip(driven, unpack(vector[0], widths(driven)))},
        {port.name: port.show(value, care) for port, value, care in zip(observed, values, cares)},
        {
            p.name: bits if bits.strip("01") else p.show(int(bits, 2))
            for p, bits in zip(observed, split_bits(observed, actual))
        },
        seed,
    )


def _icarus(text: str, bench: Testbench, language: str, trace: bool) -> str:
    with scratch({"design.v": text, "bench.v": bench.verilog(language)}) as folder:
        standard = "-g2012" if language == "sv" else "-g2005"
        run([find("iverilog", "iverilog"), standard, "-o", "bench", "bench.v", "design.v"], folder).check(
            "Icarus Verilog"
        )
        return run([find("vvp", "iverilog"), "-n", "bench", *["+trace"] * trace], folder).output


def _ghdl(hardware: Hardware, text: str, bench: Testbench, trace: bool) -> str:
    ghdl, top = find("ghdl", "ghdl"), f"{Names(hardware.module, 'vhdl').module}_tb"
    with scratch({"design.vhd": text, "bench.vhd": bench.vhdl()}) as folder:
        run([ghdl, "-a", "--std=08", "design.vhd", "bench.vhd"], folder).check("GHDL")
        return run(
            [ghdl, "--elab-run", "--std=08", top, "--assert-level=warning", f"-gtrace={str(trace).lower()}"],
            folder,
        ).output
