"""Delays, detectors and wide machines, beside the circuits that are usually written for them.

python -m benchmarks.streams [plain|area|speed|tree [NAME...]]
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from random import Random
from statistics import geometric_mean
from typing import Any, NamedTuple

import fsm2hdl
from fsm2hdl.flow.hardware import HardwareOptions, hardware_for, self_check_report
from fsm2hdl.formats.load import load_file
from fsm2hdl.model.errors import ToolError
from fsm2hdl.report.tables import table
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.tree import Module
from fsm2hdl.search.goal import Goal
from fsm2hdl.synth.packing import packed_cells
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.synth.timing import SEEDS, on_three_pins, timing_of
from fsm2hdl.tools.workers import pool, run_all
from fsm2hdl.verify.proof.prove import prove_emitted

from .common import timed

CASES = Path(__file__).parent.parent / "tests" / "cases" / "streams"
MODES = ("plain", "area", "speed")


class Size(NamedTuple):
    cells: int
    rams: int
    mhz: float


def size_of(module: Module, text: str) -> Size:
    """`text` has the module's name and ports."""
    synthesis = synthesize(text, module.name)
    mhz = timing_of(text + on_three_pins(module), f"{module.name}_timed", SEEDS, "ice40").mhz
    return Size(packed_cells(synthesis.netlist_json), synthesis.blocks, mhz or 0)


def row_of(path: Path, mode: str, executor: Executor | None) -> dict[str, Any]:
    options = HardwareOptions(goal=None if mode == "plain" else Goal(mode))

    def build() -> Any:
        hardware = hardware_for(load_file(str(path)), options, executor)
        assert self_check_report(hardware, options)["status"] == "proven"
        assert prove_emitted(hardware, emit(hardware.module, "verilog")).proven
        return hardware.module

    seconds, module = timed(build)
    texts = [
        emit(module, "verilog"),
        *(file.read_text() for file in sorted(CASES.glob(f"usual/{path.stem}.*.v"))),
    ]
    ours, *usual = run_all(executor, size_of, [module] * len(texts), texts)
    smallest, mhz = min(usual), max(size.mhz for size in usual)
    return {
        "design": path.stem,
        "cells": ours.cells,
        "usual cells": smallest.cells,
        "RAMs": f"{ours.rams} of {smallest.rams}",
        "MHz": ours.mhz,
        "usual MHz": mhz,
        "seconds": round(seconds, 1),
    }


def compare(mode: str, names: Sequence[str], executor: Executor | None) -> None:
    paths = [path for path in sorted(CASES.glob("*.yaml")) if not names or path.stem in names]
    rows = []
    for path in paths:
        rows.append(row_of(path, mode, executor))
        print(rows[-1], file=sys.stderr, flush=True)
    print(f"\n{mode}\n{table(list(rows[0]), (list(row.values()) for row in rows))}")
    cells = [row["cells"] / row["usual cells"] for row in rows]
    speeds = [row["MHz"] / row["usual MHz"] for row in rows]
    print(f"cells: {geometric_mean(cells):.2f} of the usual, {max(cells):.2f} at worst")
    print(f"Fmax: {geometric_mean(speeds):.2f} of the usual, {min(speeds):.2f} at worst", flush=True)


def tree() -> None:
    """Random tables of 4 states at 64 lanes."""
    print()
    for seed in range(3):
        random = Random(seed)
        rows = {f"s{n}": [f"s{random.randrange(4)}/{random.randrange(2)}" for _ in "01"] for n in range(4)}
        # A cycle through all states keeps every one of them reachable.
        for number, row in enumerate(rows.values()):
            row[0] = f"s{(number + 1) % 4}/{int(number == 0)}"
        machine = fsm2hdl.from_dict({"lanes": 64, "inputs": {"x": 1}, "outputs": {"z": 1}, "table": rows})
        modules = [machine.compile(circuit=circuit)._hardware.module for circuit in ("auto", "unrolled")]
        chosen = size_of(modules[0], emit(modules[0], "verilog"))
        try:
            chain = size_of(modules[1], emit(modules[1], "verilog"))
        except ToolError:
            print(f"table {seed}: {chosen.mhz} MHz in {chosen.cells} cells; Yosys fails on its unrolled form")
            continue
        print(
            f"table {seed}: {chosen.mhz} MHz in {chosen.cells} cells, and unrolled {chain.mhz} MHz in "
            f"{chain.cells}: {chosen.mhz / chain.mhz:.1f} times",
            flush=True,
        )


def main(arguments: Sequence[str]) -> None:
    with pool(None) as executor:
        for mode in arguments[:1] or [*MODES, "tree"]:
            if mode == "tree":
                tree()
            else:
                compare(mode, arguments[1:], executor)


if __name__ == "__main__":
    main(sys.argv[1:])
