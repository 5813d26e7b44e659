"""Runs emitted code in a simulator against the reference model."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from ...lazy import import_named
from ...model.bits import unpack
from ...model.design import Design
from ...model.errors import DesignError, ToolError, suggestion
from ...model.ports import Port, widths
from ...model.reference import model_of
from ...rtl.emit import emit
from ...rtl.lower.design import Hardware
from ..cycles import driven_ports, first_cycles, length_of, observed_ports, vectors
from ..stimulus.tour import Stimulus
from .simulators import SIMULATORS, Job
from .skips import MOST_RUN, MOST_RUN_BY_A_BENCH, SKIPPING, Skips, planned_skips
from .testbench import spans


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
    """`observed` holds the output bits of each row, if a trace was asked for. `skipped` cycles were waits."""

    simulator: str
    language: str
    cycles: int
    mismatch: Mismatch | None
    observed: Sequence[str]
    skipped: int = 0

    def to_json(self) -> dict[str, object]:
        facts = {"simulator": self.simulator, "language": self.language, "cycles": self.cycles}
        if self.skipped:
            facts["skipped"] = self.skipped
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
    languages = SIMULATORS[simulator].languages
    language = language or languages[0]
    if language not in languages:
        raise DesignError(f"{simulator} simulates {' or '.join(languages)}, not {language}")
    design = hardware.design
    cycles = stimulus.cycles
    skips: Skips = {}
    if simulator in SKIPPING:
        skips = planned_skips(hardware, cycles, min(MOST_RUN[simulator], MOST_RUN_BY_A_BENCH))
    job = Job(hardware, text or emit(hardware.module, language), language, stimulus, more, trace, skips)
    output = import_named(SIMULATORS[simulator].run, __package__)(job)
    observed = re.findall(r"^TRACE (\S+)", output, re.MULTILINE)
    if failure := re.search(r"FAIL cycle (\d+) actual (\S+)(.*)", output):
        number = int(failure[1])
        if number < length_of(cycles):
            cycle = cycles[bisect_right(first_cycles(cycles), number) - 1]
            state, vector = model_of(design).label(cycle.state), vectors(design, [cycle])[0]
        else:
            _, expected, _, care, _, pins, _, state = failure[3].split(maxsplit=7)
            vector = (int(pins, 2), int(expected, 2), int(care, 2))
        return Simulation(
            simulator,
            language,
            number + 1,
            _mismatch(design, number, state, vector, failure[2], stimulus.seed),
            observed,
        )
    passed = re.search(r"^PASS (\d+) cycles", output, re.MULTILINE)
    if not passed or int(passed[1]) < length_of(cycles):
        raise ToolError(f"{simulator} stopped before the end of the test:\n{output[-600:]}")
    return Simulation(
        simulator, language, int(passed[1]), None, observed, sum(cycles[row].lasts - 1 for row in skips)
    )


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
