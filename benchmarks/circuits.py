"""LUTs and Fmax of our circuits against the best that Yosys and nextpnr make of a plain `case` statement.

python -m benchmarks.circuits [--goals readable,area,shuffled,speed] [--effort 1] [NAME...]
"""

from __future__ import annotations

import argparse
import os
import re
import tempfile
from concurrent.futures import Executor
from random import Random
from statistics import geometric_mean, median
from typing import Any

import fsm2hdl
from fsm2hdl.model.ports import Clocking
from fsm2hdl.report.tables import table
from fsm2hdl.rtl.tree import Module, Signal
from fsm2hdl.synth.timing import fmax
from fsm2hdl.tools.process import scratch
from fsm2hdl.tools.workers import pool, run_all
from fsm2hdl.tools.yosys import yosys

from .common import STYLES, Kiss, corpus, expected, lut_ratio, timed

CELLS = {"ice40": ("SB_LUT4", r"SB_DFF\w*", r"SB_RAM\w*"), "ecp5": ("LUT4", "TRELLIS_FF", r"P?DP\w*KD")}


def cells(text: str, top: str, family: str) -> tuple[int, int]:
    """LUTs and flip-flops after the plain synthesis command. Block RAM counts as a failure to fit."""
    with scratch({"design.v": text}) as folder:
        yosys(["read_verilog design.v", f"synth_{family} -top {top}", "tee -o stat.txt stat"], folder).check(
            "Yosys"
        )
        totals = (folder / "stat.txt").read_text().split("=== design hierarchy ===")[-1]
    luts, flip_flops, memories = (
        sum(map(int, re.findall(rf"(\d+) +{kind}$", totals, re.MULTILINE))) for kind in CELLS[family]
    )
    return 10**6 if memories else luts + 2 * sum(map(int, re.findall(r"(\d+) +CCU2C", totals))), flip_flops


def measure(name: str, goals: list[str], effort: float, executor: Executor | None) -> dict[str, Any]:
    machine = Kiss.read((corpus("lgsynth91") / f"{name}.kiss2").read_text())
    design = fsm2hdl.load(corpus("lgsynth91") / f"{name}.kiss2")
    texts = {style: machine.verilog(name, style) for style in STYLES}
    row: dict[str, Any] = {"machine": name}
    for goal in goals:
        source = (
            fsm2hdl.loads(machine.shuffled(Random(1)).text(), format="kiss2", name=name)
            if goal == "shuffled"
            else design
        )
        aim = {"readable": None, "shuffled": "area"}.get(goal, goal)
        seconds, circuit = timed(source.compile, optimize=aim, effort=effort, executor=executor)
        texts[goal], row[f"{goal}_seconds"] = circuit.emit(), round(seconds, 1)
    jobs = [(key, "ice40") for key in texts if set(goals) != {"speed"} or key == "speed"]
    jobs += [(key, "ecp5") for key in (*STYLES, "area") if "area" in goals]
    counts = dict(
        zip(
            jobs,
            run_all(
                executor, cells, [texts[key] for key, _ in jobs], [name] * len(jobs), [f for _, f in jobs]
            ),
        )
    )
    for goal in goals:
        row[goal], row[f"{goal}_ffs"] = counts[goal, "ice40"]
    if set(goals) != {"speed"}:
        row["default"] = counts["default", "ice40"][0]
        row["best"], row["best_ffs"] = min(counts[style, "ice40"] for style in STYLES)
    if "area" in goals:
        row["ecp5"], row["ecp5_best"] = (
            counts["area", "ecp5"][0],
            min(counts[style, "ecp5"] for style in STYLES)[0],
        )
    if "speed" in goals:
        ports = [Signal("x", design.inputs["x"])], [Signal("y", design.outputs["y"])]
        module = Module(name, (), Clocking(), *ports, (), (), (), ())
        *baselines, row["mhz"] = run_all(
            executor, fmax, [module] * 4, [texts[key] for key in (*STYLES[1:], "speed")]
        )
        row["mhz_best"] = max(filter(None, baselines))
    return row


def summarize(rows: list[dict[str, Any]], goals: list[str]) -> None:
    published = expected("lgsynth91")
    for goal in (goal for goal in goals if goal != "speed"):
        against = "default" if goal == "readable" else "best"
        worst = max((row[goal] + 1) / (row[against] + 1) for row in rows)
        recorded = lut_ratio((row[goal], int(published[row["machine"]][f"luts_{against}"])) for row in rows)
        print(
            f"{goal}: {lut_ratio((row[goal], row[against]) for row in rows):.3f} of the {against} "
            f"baseline's LUTs, worst {worst:.2f}; {recorded:.3f} of expected.csv"
        )
    if "area" in goals:
        print(
            f"ecp5: {lut_ratio((row['ecp5'], row['ecp5_best']) for row in rows):.3f} of the best baseline's "
            "LUTs"
        )
    if "speed" in goals:
        recorded = geometric_mean(row["mhz"] / float(published[row["machine"]]["mhz_best"]) for row in rows)
        print(
            f"speed: {geometric_mean(row['mhz'] / row['mhz_best'] for row in rows):.3f} times the best "
            f"baseline's Fmax; {recorded:.3f} of expected.csv"
        )
    for goal in goals:
        seconds = [row[f"{goal}_seconds"] for row in rows]
        print(f"{goal}: median {median(seconds):.1f} s a machine, longest {max(seconds):.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--goals", default="readable,area,shuffled,speed")
    parser.add_argument("--effort", type=float, default=1)
    arguments = parser.parse_args()
    names = arguments.names or [
        name for name, row in expected("lgsynth91").items() if int(row["min_states"]) > 1
    ]
    goals, rows = arguments.goals.split(","), []
    with tempfile.TemporaryDirectory() as os.environ["FSM2HDL_CACHE"], pool(None) as executor:
        for name in names:
            rows.append(measure(name, goals, arguments.effort, executor))
            print(rows[-1], flush=True)
    print(table(list(rows[0]), (list(row.values()) for row in rows)))
    summarize(rows, goals)


if __name__ == "__main__":
    main()
