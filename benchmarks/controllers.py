"""Public hand-written controllers: imported, rebuilt and optimized, beside Yosys on their authors' sources.

python -m benchmarks.controllers [imports|simulations|area|speed [NAME...]]
"""

from __future__ import annotations

import os
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from fsm2hdl.flow.importing import import_module, open_module
from fsm2hdl.report.tables import table
from fsm2hdl.rtl.compile import compile_design
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.lower.design import Hardware
from fsm2hdl.rtl.planning import Choices
from fsm2hdl.search.contest import optimize
from fsm2hdl.search.goal import Goal
from fsm2hdl.search.kernel.compiled import compiled_run
from fsm2hdl.synth.packing import packed_cells
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.synth.timing import SEEDS, on_three_pins, timing_of
from fsm2hdl.tools.workers import pool

from . import baselines
from .common import timed
from .corpus import rows, sources_of
from .lockstep import simulate_beside

Row = dict[str, Any]
# The harness itself tops out near 325 MHz, so faster modules say little.
FASTEST_COUNTED = 250


def cells_of(hardware: Hardware) -> int:
    return packed_cells(synthesize(emit(hardware.module, "verilog"), hardware.module.name).netlist_json)


def design_of(row: Row) -> Any:
    return open_module(sources_of(row), (), to_look_at=False)


def code_lines(text: str) -> int:
    return sum(
        bool(line.strip()) for line in re.sub(r"/\*.*?\*/|//[^\n]*", "", text, flags=re.DOTALL).split("\n")
    )


def imports(row: Row) -> Row:
    _, log, _ = baselines.run_on_source(
        sources_of(row), ["proc", "flatten", "opt -nodffe -nosdff", "fsm_detect"]
    )
    found = sum(len(chart.leaves) > 1 for chart in open_module(sources_of(row), (), to_look_at=True).charts)
    facts: Row = {
        "module": row["top"],
        "machines": found,
        "fsm_detect": log.count("Found FSM state register"),
    }
    if "obstacle" in row:
        return facts
    seconds, answer = timed(import_module, sources_of(row), (), "-")
    assert answer.facts["proof"]["proven"]
    assert set(row["state_registers"].split()) <= {
        machine["register"] for machine in answer.facts["machines"]
    }
    source = next(
        file
        for file in sources_of(row).files
        if re.search(rf"module\s+{row['top']}\b", Path(file).read_text())
    )
    written = re.sub(r"(?m)^license: \|\n(  .*\n|\n)*|^ *(#|description:).*\n", "", answer.facts["text"])
    default, synthesis = baselines.cells(sources_of(row), "default")
    facts |= {"time": seconds / synthesis}
    facts |= {"lines": written.count("\n") / code_lines(Path(source).read_text())}
    if not row["hardened"]:
        facts["cells"] = cells_of(compile_design(design_of(row), Choices())) / default
    return facts


def simulations(row: Row) -> Row:
    module = compile_design(design_of(row), Choices()).module
    return {"module": row["top"], "matches in": simulate_beside(module, sources_of(row))}


def area(row: Row) -> Row:
    seconds, hardware = timed(optimize, design_of(row), Choices(), Goal("area"))
    best, newest, _, synthesis = baselines.best_cells(sources_of(row))
    cells = cells_of(hardware)
    facts = {"module": row["top"], "best": best, "ours": cells, "cells": cells / best}
    return facts | {"of all flows": cells / newest, "seconds": round(seconds), "time": seconds / synthesis}


def speed(row: Row) -> Row:
    design = design_of(row)
    best = baselines.best_mhz(sources_of(row), compile_design(design, Choices()).module)
    if best >= FASTEST_COUNTED:
        return {"module": row["top"], "best": round(best)}
    module = optimize(design, Choices(), Goal("speed")).module
    text = emit(module, "verilog") + on_three_pins(module)
    mhz = timing_of(text, f"{module.name}_timed", SEEDS, "ice40").mhz
    return {"module": row["top"], "best": round(best), "ours": round(mhz), "fmax": mhz / best}


SECTIONS = {"imports": imports, "simulations": simulations, "area": area, "speed": speed}


def run_section(section: str, names: Sequence[str]) -> list[Row]:
    chosen = rows()
    if section == "imports":
        chosen += rows("draw_only.csv")
    if section in ("area", "speed"):
        chosen = [row for row in chosen if not row["hardened"]]
        compiled_run()
    chosen = [row for row in chosen if row["top"] in names or not names]
    results = []
    with tempfile.TemporaryDirectory() as os.environ["FSM2HDL_CACHE"], pool(None) as executor:
        for facts in (executor.map if executor else map)(SECTIONS[section], chosen):
            print(facts, file=sys.stderr, flush=True)
            results.append(facts)
    return results


def ratios(results: Sequence[Row], key: str) -> list[float]:
    return [facts[key] for facts in results if isinstance(facts.get(key), float)]


def show(results: Sequence[Row]) -> None:
    keys, lines = list(max(results, key=len)), []
    for facts in results:
        values = (facts.get(key, "-") for key in keys)
        lines.append([f"{value:.2f}" if isinstance(value, float) else value for value in values])
    print(table(keys, lines))
    for key in keys:
        if own := ratios(results, key):
            print(
                f"{key}: geometric mean {geometric_mean(own):.3f} over {len(own)} modules, "
                f"median {median(own):.2f}, from {min(own):.2f} to {max(own):.2f}"
            )


def main(section: str | None = None, *names: str) -> None:
    if section:
        show(run_section(section, names))
        return
    results = {section: run_section(section, ()) for section in ("imports", "area", "speed")}
    for own in results.values():
        show(own)
    cells, fmax = ratios(results["area"], "cells"), ratios(results["speed"], "fmax")
    print(f"\nimport: all {len(ratios(results['imports'], 'time'))} modules are proven equal to their source")
    print(f"area: {geometric_mean(cells):.2f} times the cells of {len(cells)}, {max(cells):.2f} at worst")
    print(f"speed: {geometric_mean(fmax):.2f} times the Fmax of {len(fmax)}, {min(fmax):.2f} at worst")


if __name__ == "__main__":
    main(*sys.argv[1:])
