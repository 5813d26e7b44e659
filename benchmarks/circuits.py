"""Our circuits for LGSynth's flat tables, against the best that Yosys makes of a plain `case` statement.

python -m benchmarks.circuits FOLDER [--goals readable,area,speed,xilinx,shuffled] [--effort 1] [NAME...]

FOLDER holds the KISS2 files, at any depth, as the collection ispras/hdl-benchmarks does under lgsynth91.
"""

from __future__ import annotations

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path
from random import Random
from statistics import geometric_mean, median
from typing import Any

import fsm2hdl
from fsm2hdl.model.ports import Clocking
from fsm2hdl.report.tables import table
from fsm2hdl.rtl.tree import Module, Signal
from fsm2hdl.search.kernel.compiled import compiled_run
from fsm2hdl.synth.packing import packed_cells
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.synth.timing import fmax
from fsm2hdl.tools.workers import pool, run_all

from .common import STYLES, Kiss, lut_ratio, timed

# A circuit that is put into a block RAM has failed to fit.
NO_FIT = 10**6
OPTIONS = {
    "readable": {},
    "area": {"optimize": "area"},
    "shuffled": {"optimize": "area"},
    "speed": {"optimize": "speed"},
    "xilinx": {"optimize": "area", "target": "xilinx"},
}


def counts(text: str, top: str, target: str) -> tuple[int, int]:
    """LUTs, and on iCE40 logic cells, after the plain synthesis command."""
    result = synthesize(text, top, target)
    if result.blocks:
        return NO_FIT, NO_FIT
    return result.luts, packed_cells(result.netlist_json) if target == "ice40" else 0


def measure(goals: list[str], effort: float, path: Path) -> dict[str, Any]:
    name, row = path.stem, dict[str, Any](machine=path.stem)
    machine, design = Kiss.read(path.read_text()), fsm2hdl.load(path)
    for target, key in (("ice40", "best"), ("xilinx", "xilinx_best")):
        if any(goal != "speed" and OPTIONS[goal].get("target", "ice40") == target for goal in goals):
            luts, cells = zip(*(counts(machine.verilog(name, style), name, target) for style in STYLES))
            row |= {key: min(luts)} | (
                {"best_cells": min(cells), "default": luts[0]} if target == "ice40" else {}
            )
    for goal in goals:
        source = design
        if goal == "shuffled":
            source = fsm2hdl.loads(machine.shuffled(Random(1)).text(), format="kiss2", name=name)
        seconds, circuit = timed(source.compile, effort=effort, **OPTIONS[goal])
        row[f"{goal}_seconds"] = round(seconds, 1)
        if goal == "speed":
            ports = [Signal("x", design.inputs["x"])], [Signal("y", design.outputs["y"])]
            module = Module(name, (), Clocking(), *ports, (), (), (), ())
            row["mhz"] = fmax(module, circuit.emit())
            row["mhz_best"] = max(fmax(module, machine.verilog(name, style)) or 0 for style in STYLES[1:])
        else:
            row[goal], row[f"{goal}_cells"] = counts(
                circuit.emit(), name, OPTIONS[goal].get("target", "ice40")
            )
    print(row, flush=True)
    return row


def summarize(rows: list[dict[str, Any]], goal: str) -> str:
    seconds = f"median {median(row[f'{goal}_seconds'] for row in rows):.1f} s on one core"
    if goal == "speed":
        ratios = [row["mhz"] / row["mhz_best"] for row in rows]
        return f"{geometric_mean(ratios):.3f} times the best Fmax, worst {min(ratios):.2f}; {seconds}"
    against = {"readable": "default", "xilinx": "xilinx_best"}.get(goal, "best")
    worst = max((row[goal] + 1) / (row[against] + 1) for row in rows)
    text = (
        f"{lut_ratio((row[goal], row[against]) for row in rows):.3f} of the {against} LUTs, worst {worst:.2f}"
    )
    if goal != "xilinx":
        cells = geometric_mean(row[f"{goal}_cells"] / row["best_cells"] for row in rows)
        text += f"; {cells:.3f} of the best cells"
    return f"{text}; {seconds}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--goals", default="readable,area,speed,xilinx")
    parser.add_argument("--effort", type=float, default=1)
    arguments = parser.parse_intermixed_args()
    by_name = {path.stem: path for path in sorted(arguments.folder.rglob("*.kiss2"))}
    paths = [by_name[name] for name in arguments.names or by_name]
    paths = [path for path in paths if fsm2hdl.load(path).minimize().states_after > 1]
    goals = arguments.goals.split(",")
    compiled_run()
    with tempfile.TemporaryDirectory() as os.environ["FSM2HDL_CACHE"], pool(None) as executor:
        rows = run_all(executor, partial(measure, goals, arguments.effort), paths)
    print(table(list(rows[0]), (list(row.values()) for row in rows)))
    for goal in goals:
        print(f"{goal}: {summarize(rows, goal)}")


if __name__ == "__main__":
    main()
