"""`--optimize area` on whole public designs, beside the best that Yosys makes of their sources.

python -m benchmarks.whole [NAME...]
"""

from __future__ import annotations

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from fsm2hdl.hdl.sources import Sources
from fsm2hdl.report.tables import table
from fsm2hdl.search.kernel.compiled import compiled_run

from . import baselines
from .common import FSM2HDL, Measured, run_measured
from .corpus import rows, sources_of
from .lockstep import printed_by, replacement_beside
from .processor import program_bench


def optimized(sources: Sources, folder: Path) -> tuple[Measured, dict[str, Any], list[str]]:
    """The run, its report, and the files of its replacement."""
    options = [*(f"-I{own}" for own in sources.includes), *(f"-D{macro}" for macro in sources.defines)]
    run = run_measured(
        [*FSM2HDL, "build", *sources.files, *options, "--top", sources.top, "--optimize", "area"], folder
    )
    print(run.output, file=sys.stderr, flush=True)
    place = folder / "build" / sources.top
    report = json.loads((place / "report.json").read_text())
    return run, report, [str(place / name) for name in report["replacement"]]


def _simulated(sources: Sources, files: Sequence[str]) -> str:
    outcome = replacement_beside(sources, files, cycles=20_000, simulators=["Verilator"])
    if sources.top != "picorv32":
        return outcome
    bench, result = program_bench()
    printed = [printed_by(bench, own, sources, "Verilator") for own in (sources.files, files)]
    return (
        f"{outcome}, and a program"
        if printed[0] == printed[1] and printed[0][-1].split()[1] == str(result)
        else "THE PROGRAM DIFFERS"
    )


def row_of(sources: Sources, folder: Path) -> dict[str, Any]:
    run, report, files = optimized(sources, folder)
    best, newest, default, _ = baselines.best_cells(sources)
    before, after = report["whole"]["before"], report["whole"]["after"]
    # The baselines are read by slang. The build's own figures are from Yosys's reader, where that can do it.
    ours, best, newest = after["cells"], min(best, before["cells"]), min(newest, before["cells"])
    facts = {"design": sources.top, "default": default, "best": best, "all flows": newest, "ours": ours}
    facts |= {
        "RAMs": f"{after['blocks']} of {before['blocks']}",
        "MHz": f"{after['fmax_mhz']} of {before['fmax_mhz']}",
    }
    return facts | {
        "seconds": round(run.seconds),
        "MB": run.megabytes,
        "matches in": _simulated(sources, files),
    }


def copied(sources: Sources, folder: Path) -> Sources:
    copy = shutil.copytree(sources.includes[0], folder / "rtl")
    files = [str(copy / Path(file).name) for file in sources.files]
    return sources._replace(files=files, includes=[str(copy)])


def seconds_after_an_edit(sources: Sources, folder: Path) -> float:
    """A second run of `uart_top`, after a change to the logic of one module."""
    file = Path(sources.includes[0], "uart_transmitter.v")
    file.write_text(file.read_text().replace("5'b01101", "5'b01100"))
    return optimized(sources, folder)[0].seconds


def measured(row: dict[str, str], folder: Path) -> dict[str, Any]:
    if row["top"] != "uart_top":
        return row_of(sources_of(row), folder) | {"after an edit": "-"}
    sources = copied(sources_of(row), folder)
    return row_of(sources, folder) | {"after an edit": round(seconds_after_an_edit(sources, folder))}


def main(names: Sequence[str]) -> None:
    compiled_run()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["FSM2HDL_CACHE"] = folder
        results = []
        for row in (row for row in rows("designs.csv") if row["top"] in names or not names):
            results.append(measured(row, Path(folder)))
            print(results[-1], file=sys.stderr, flush=True)
    print(table(list(results[0]), (list(facts.values()) for facts in results)))
    for baseline in ("best", "all flows"):
        print(
            f"cells: {geometric_mean(facts['ours'] / facts[baseline] for facts in results):.3f} of {baseline}"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
