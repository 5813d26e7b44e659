"""Fmax from nextpnr on an iCE40 HX8K, with one register on the reset, on every input and on every output."""

from __future__ import annotations

import json
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ..model.errors import DesignError
from ..rtl.names import Names
from ..rtl.tree import Module
from ..tools.process import scratch
from ..tools.yosys import nextpnr
from .synthesize import synthesize

SEEDS = (1, 2, 3)
DEVICE = ("--hx8k", "--package", "ct256")
PACKAGE_PINS = 206


def registered(module: Module) -> str:
    """A top module `timed`, in which every path through the design starts and ends at a flip-flop."""
    names, (clock, *inputs) = Names(module, "verilog"), module.pins
    ports, body, links = ["input clk"], [], [f".{names.verilog(clock.name)}(clk)"]
    for number, signal in enumerate(inputs):
        ports.append(f"input [{signal.width - 1}:0] i{number}")
        body.append(f"reg [{signal.width - 1}:0] r{number}; always @(posedge clk) r{number} <= i{number};")
        links.append(f".{names.verilog(signal.name)}(r{number})")
    for number, signal in enumerate(module.outputs):
        ports.append(f"output reg [{signal.width - 1}:0] o{number}")
        body.append(f"wire [{signal.width - 1}:0] w{number}; always @(posedge clk) o{number} <= w{number};")
        links.append(f".{names.verilog(signal.name)}(w{number})")
    instance = f"{names.module} dut ({', '.join(links)});"
    return "\n".join([f"module {module.name}_timed({', '.join(ports)});", *body, instance, "endmodule", ""])


class Timing(NamedTuple):
    """`mhz` is the median over the seeds; None if no path runs from one flip-flop to another."""

    mhz: float | None
    blocks: int


def fmax(module: Module, text: str) -> float | None:
    return place_and_route(module, text, SEEDS).mhz


def place_and_route(module: Module, text: str, seeds: Sequence[int]) -> Timing:
    pins = sum(signal.width for signal in (*module.pins, *module.outputs))
    if pins > PACKAGE_PINS:
        raise DesignError(
            f"timing needs a pin for each of the {pins} port bits, and the HX8K has {PACKAGE_PINS}"
        )
    synthesis = synthesize(text + registered(module), f"{module.name}_timed")
    found = []
    with scratch({"netlist.json": synthesis.netlist_json}) as folder:
        for seed in seeds:
            options = [
                "--json",
                "netlist.json",
                "--seed",
                str(seed),
                "--report",
                "report.json",
                "--timing-allow-fail",
                "-q",
            ]
            nextpnr([*DEVICE, *options], folder).check("nextpnr")
            found += [
                clock["achieved"]
                for clock in json.loads((folder / "report.json").read_text())["fmax"].values()
            ]
    return Timing(round(median(found), 2) if found else None, synthesis.blocks)
