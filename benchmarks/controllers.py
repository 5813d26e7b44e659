"""The corpus's hand-written controllers: imported, rebuilt and optimized, against the recorded figures.

python -m benchmarks.controllers imports|simulations|area|speed [NAME...]
"""

from __future__ import annotations

import os
import re
import sys
import tempfile
from concurrent.futures import Executor
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from fsm2hdl.flow.importing import import_module, open_module
from fsm2hdl.hdl.plain import plain_text
from fsm2hdl.hdl.readings import YOSYS, Parsed
from fsm2hdl.report.tables import table
from fsm2hdl.rtl.compile import Choices, compile_design
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.lower.design import Hardware
from fsm2hdl.search.contest import optimize
from fsm2hdl.search.goal import Goal
from fsm2hdl.search.kernel.compiled import compiled_run
from fsm2hdl.synth.packing import packed_cells
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.synth.timing import SEEDS, on_three_pins, timing_of
from fsm2hdl.tools.process import scratch
from fsm2hdl.tools.workers import pool
from fsm2hdl.tools.yosys import yosys
from fsm2hdl.verify.proof.foreign import SLANG_OPTIONS

from .common import timed
from .corpus import rows, sources_of
from .lockstep import simulate_beside

Row = dict[str, Any]
# The harness itself tops out near 325 MHz, so faster modules say little.
FASTEST_COUNTED = 250


def run_on_source(row: Row, *commands: str) -> tuple[float, str]:
    """The time and the log of Yosys on the original."""
    plain = plain_text(Parsed(sources_of(row), YOSYS))
    with scratch({"design.v": plain.text, **plain.data}) as folder:
        reader = f"read_slang -j 1 {SLANG_OPTIONS} --top {row['top']} design.v"
        seconds, finished = timed(yosys, [reader, *commands], folder)
        return seconds, "" if finished.status else (folder / "yosys.log").read_text(errors="replace")


def cells_of(hardware: Hardware) -> int:
    return packed_cells(synthesize(emit(hardware.module, "verilog"), hardware.module.name).netlist_json)


def design_of(row: Row) -> Any:
    return open_module(sources_of(row), (), to_look_at=False)


def code_lines(text: str) -> int:
    return sum(
        bool(line.strip()) for line in re.sub(r"/\*.*?\*/|//[^\n]*", "", text, flags=re.DOTALL).split("\n")
    )


def imports(row: Row) -> Row:
    _, log = run_on_source(row, "proc", "flatten", "opt -nodffe -nosdff", "fsm_detect")
    looked_at = open_module(sources_of(row), (), to_look_at=True)
    charts = getattr(looked_at.body, "charts", None)
    found = sum(len(chart.leaves) > 1 for chart in charts) if charts else 1
    facts: Row = {
        "module": row["top"],
        "machines": found,
        "fsm_detect": log.count("Found FSM state register"),
    }
    if "cells_default" not in row:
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
    facts |= {"time": seconds / run_on_source(row, f"synth_ice40 -top {row['top']}")[0]}
    facts |= {"lines": written.count("\n") / code_lines(Path(source).read_text())}
    if not row["hardened"]:
        facts["cells"] = cells_of(compile_design(design_of(row), Choices())) / int(row["cells_default"])
    return facts


def simulations(row: Row) -> Row:
    module = compile_design(design_of(row), Choices()).module
    return {"module": row["top"], "matches in": simulate_beside(module, sources_of(row))}


def area(row: Row, executor: Executor | None) -> Row:
    seconds, hardware = timed(optimize, design_of(row), Choices(), Goal("area"), executor)
    cells, baseline = cells_of(hardware), run_on_source(row, f"synth_ice40 -top {row['top']}")[0]
    best = int(row["cells_best"])
    return {
        "module": row["top"],
        "best": best,
        "ours": cells,
        "cells": cells / best,
        "seconds": round(seconds),
        "time": seconds / baseline,
    }


def speed(row: Row) -> Row:
    module, best = optimize(design_of(row), Choices(), Goal("speed")).module, float(row["mhz_best"])
    mhz = timing_of(
        emit(module, "verilog") + on_three_pins(module), f"{module.name}_timed", SEEDS, "ice40"
    ).mhz
    return {"module": row["top"], "best": round(best), "ours": round(mhz), "fmax": mhz / best}


def shown(facts: Row) -> Row:
    print(facts, file=sys.stderr, flush=True)
    return facts


def main(section: str, *names: str) -> None:
    chosen = [*rows(), *(rows("draw_only.csv") if section == "imports" else ())]
    chosen = [row for row in chosen if row["top"] in names or not names]
    if section in ("area", "speed"):
        chosen = [row for row in chosen if not row["hardened"]]
        compiled_run()
    with tempfile.TemporaryDirectory() as os.environ["FSM2HDL_CACHE"], pool(None) as executor:
        if section == "area":  # One at a time, since its time on all cores is measured.
            results = [shown(area(row, executor)) for row in chosen]
        else:
            chosen = [row for row in chosen if section != "speed" or float(row["mhz_best"]) < FASTEST_COUNTED]
            work = {"imports": imports, "simulations": simulations, "speed": speed}[section]
            results = list(map(shown, (executor.map if executor else map)(work, chosen)))
    keys = list(max(results, key=len))
    cells = (
        [f"{value:.2f}" if isinstance(value := facts.get(key, "-"), float) else value for key in keys]
        for facts in results
    )
    print(table(keys, cells))
    for key in keys:
        if ratios := [facts[key] for facts in results if isinstance(facts.get(key), float)]:
            print(
                f"{key}: geometric mean {geometric_mean(ratios):.3f}, median {median(ratios):.2f}, "
                f"from {min(ratios):.2f} to {max(ratios):.2f}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
