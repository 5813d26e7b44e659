"""Verilator, with the reference model compiled beside the design so that long runs go at native speed."""

from __future__ import annotations

import hashlib
import os
import shutil
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from ...logic.aig import Aig
from ...model.chart import Controller
from ...model.design import Design, state_names
from ...model.errors import DesignError
from ...model.ports import widths
from ...model.reshape import pinned
from ...model.streams import Delay
from ...model.widening import lanes_of, widened
from ...tools.files import cache_folder, write_files
from ...tools.process import find, run, scratch
from ..cycles import driven_ports, length_of, observed_ports, vectors
from ..specification.circuit import Specification
from ..specification.storage import fresh_pins
from .simulators import Job
from .testbench import verilog_instance

# From this many cycles on, an optimizing compile pays for itself.
LONG_RUN = 200_000


def _words(bits: int) -> int:
    """At least three, so that Verilator always presents the bus as an array of words."""
    return max(3, (bits + 31) // 32)


class CompiledModel:
    """The specification circuit as a C++ function."""

    def __init__(self, design: Design) -> None:
        plain, lanes = lanes_of(design)
        if isinstance(plain.body, Delay):  # Every cycle of it comes from the Python model.
            design = widened(plain._replace(body=Controller(()), lanes=lanes))
        self.design, self.aig = design, Aig()
        self.pins = fresh_pins(self.aig, design)
        self.specification = Specification(self.aig, design, self.pins)
        self.latches = {latch: index for index, latch in enumerate(self.aig.initial)}
        self.pin_bits, self.out_bits = sum(widths(driven_ports(design))), sum(widths(observed_ports(design)))

    def header(self, *, with_logic: bool) -> str:
        aig, specification, clocking = self.aig, self.specification, self.design.clocking
        pins = [bit for bus in reversed(self.pins.inputs) for bit in bus]
        if clocking.enable:
            pins.append(self.pins.enable)
        if clocking.reset:
            pins.append(self.pins.reset)
        low = bool(clocking.reset and clocking.reset.active_low)
        cares = [bit for bus in reversed(specification.cares) for bit in bus]
        values = list(map(aig.and_, [bit for bus in reversed(specification.values) for bit in bus], cares))
        while len(cares) < self.out_bits:  # The error outputs come last, and must stay low.
            cares.insert(0, specification.defined)
            values.insert(0, aig.false)
        constants = {
            "PIN_BITS": max(1, self.pin_bits),
            "OUT_BITS": self.out_bits,
            "PIN_WORDS": _words(self.pin_bits),
            "OUT_WORDS": _words(self.out_bits),
            "LATCHES": len(self.latches),
            "ALIVE": self.latches[specification.alive],
            "RESET_PIN": len(pins) - 1 if clocking.reset else -1,
            "RESET_LOW": int(low),
            "ENABLE_PIN": pins.index(self.pins.enable) if clocking.enable else -1,
        }

        def value(literal: int) -> str:
            if literal in (aig.false, aig.true):
                return str(literal)
            return f"(n{literal - 1} ^ 1)" if literal & 1 else f"n{literal}"

        body = [
            f"n{bit} = (pins[{i // 32}] >> {i % 32} & 1) ^ {int(low and bit == self.pins.reset)}"
            for i, bit in enumerate(pins)
        ]
        body += [f"n{latch} = state[{index}]" for latch, index in self.latches.items()]
        for node in aig.cone([*values, *cares, *aig.following.values()]):
            if gate := aig.gates[node >> 1]:
                body.append(f"n{node} = {value(gate[0])} & {value(gate[1])}")
        body = [f"const uint32_t {line}" for line in body]
        body += [f"next[{index}] = {value(aig.following[latch])}" for latch, index in self.latches.items()]
        for name, bits in (("expected", values), ("care", cares)):
            for word in range(_words(self.out_bits)):
                terms = [f"{value(bit)} << {i}" for i, bit in enumerate(bits[32 * word : 32 * word + 32])]
                body.append(f"{name}[{word}] = {' | '.join(terms) or 0}")
        return "\n".join(
            [
                *(f"constexpr int {name} = {number};" for name, number in constants.items()),
                f"static const uint8_t INITIAL[] = {{{', '.join(map(str, aig.initial.values()))}}};",
                "static inline void model(const uint32_t* __restrict pins, const uint8_t* __restrict state,",
                "    uint8_t* __restrict next, uint32_t* __restrict expected, uint32_t* __restrict care) {",
                *(f"  {line};" for line in body if with_logic),
                "}\n",
            ]
        )

    def label(self, latches: str) -> str:
        """The control states, from the harness's dump of the model's latches."""
        names = []
        for path, leaf in self.design.leaves():
            for slot, states in state_names(leaf).items():
                bus = self.specification.signals[slot.within(path)]
                names.append(states[sum(int(latches[self.latches[bit]]) << i for i, bit in enumerate(bus))])
        return ", ".join(names) or "(a set of NFA states)"


def run_verilator(job: Job) -> str:
    """Checks the stimulus, then `more` random cycles. Returns what the harness printed."""
    hardware, text, language, (cycles, _, seed), more, trace, _ = job
    model = CompiledModel(pinned(hardware.design))
    design, verilator = hardware.design, find("verilator", "verilator")
    pin_words, out_words = _words(model.pin_bits), _words(model.out_bits)
    ports = f"input clk, input [{32 * pin_words - 1}:0] driven, output [{32 * out_words - 1}:0] actual"
    top = f"{hardware.module.name}_harness"
    wrapper = [f"module {top}({ports});", *verilog_instance(design, hardware.module, language), "endmodule\n"]
    sizes = (4 * pin_words, 4 * out_words, 4 * out_words, 4)
    rows = ((*vector, cycle.lasts) for vector, cycle in zip(vectors(design, cycles), cycles))
    sources: dict[str, str | bytes] = {
        "design.sv": text,
        "wrapper.sv": "\n".join(wrapper),
        "model.h": model.header(with_logic=more > 0),
        "harness.cpp": files(__package__).joinpath("harness.cpp").read_text(),
        "vectors.bin": b"".join(n.to_bytes(size, "little") for row in rows for n, size in zip(row, sizes)),
    }
    with scratch(sources) as folder:
        options = [
            "--cc",
            "--exe",
            "--Mdir",
            ".",
            "--prefix",
            "Vharness",
            "--top-module",
            top,
            "-Wno-fatal",
            "--x-initial",
            "unique",
        ]
        run([verilator, *options, "wrapper.sv", "design.sv", "harness.cpp"], folder).check("Verilator")
        # Verilator's own runtime takes most of the compile time, and is the same for every design.
        key = hashlib.sha256(
            (run([verilator, "--version"], folder).output + os.environ.get("CXX", "")).encode()
        )
        runtime = Path(cache_folder(), f"verilator-{key.hexdigest()[:16]}")
        cached = list(runtime.glob("verilated*.o"))
        for file in cached:
            shutil.copyfile(file, folder / file.name)
        level = "-O2" if more + length_of(cycles) >= LONG_RUN else "-O0"
        run(
            [find("make", "make"), "-j2", "-f", "Vharness.mk", f"OPT_FAST={level}", "OPT_SLOW=-O0"], folder
        ).check("compiling for Verilator")
        if not cached:
            with suppress(DesignError):
                write_files(
                    {str(runtime / file.name): file.read_bytes() for file in folder.glob("verilated*.o")}
                )
        command = [str(folder / "Vharness"), str(more), str(seed % (1 << 63)), str(int(trace))]
        printed = run(command, folder).output
    if not more or "FAIL" not in printed:
        return printed
    head, _, latches = printed.rstrip().rpartition(" ")
    return f"{head} {model.label(latches)}"
