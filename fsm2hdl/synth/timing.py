"""Fmax from nextpnr, with one register on the reset, on every input and on every output."""

from __future__ import annotations

import json
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from ..rtl.names import Names
from ..rtl.tree import Module
from ..tools.process import scratch
from ..tools.wasm import run_program
from .synthesize import synthesize
from .targets import placer_of

SEEDS = (1, 2, 3)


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


def on_three_pins(module: Module) -> str:
    """Like `registered`, for any number of ports.

    One shift register feeds them, and another reads them out.
    """
    names, (clock, *inputs) = Names(module, "verilog"), module.pins
    links, sizes = [f".{names.verilog(clock.name)}(clk)"], []
    for bus, signals in (("x", inputs), ("y", module.outputs)):
        low = 0
        for signal in signals:
            links.append(f".{names.verilog(signal.name)}({bus}[{low + signal.width - 1}:{low}])")
            low += signal.width
        sizes.append(max(low, 1))
    return f"""module {module.name}_timed(input clk, input serial_in, output serial_out);
reg [{sizes[0] - 1}:0] s, x; wire [{sizes[1] - 1}:0] y; reg [{sizes[1] - 1}:0] q, z;
always @(posedge clk) begin s <= s << 1 | serial_in; x <= x ^ s; q <= y; z <= z << 1 ^ q; end
assign serial_out = z[{sizes[1] - 1}];
{names.module} dut ({", ".join(links)});
endmodule
"""


class Timing(NamedTuple):
    """`mhz` is the median over the seeds; None if no path runs from one flip-flop to another."""

    mhz: float | None
    blocks: int


def fmax(module: Module, text: str, target: str = "ice40") -> float | None:
    return place_and_route(module, text, SEEDS, target).mhz


def place_and_route(
    module: Module, text: str, seeds: Sequence[int], target: str, *, inside: bool = False
) -> Timing:
    """`inside` keeps the ports away from the device's pins, as those of a part of a larger design are."""
    pins = sum(signal.width for signal in (*module.pins, *module.outputs))
    harness = on_three_pins if inside or pins > placer_of(target).pins else registered
    return timing_of(text + harness(module), f"{module.name}_timed", seeds, target)


def timing_of(text: str, top: str, seeds: Sequence[int], target: str) -> Timing:
    synthesis = synthesize(text, top, target)
    return Timing(median_mhz(synthesis.netlist_json, seeds, target), synthesis.blocks)


def median_mhz(netlist_json: str, seeds: Sequence[int], target: str) -> float | None:
    placer, found = placer_of(target), []
    with scratch({"netlist.json": netlist_json}) as folder:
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
            run_program(placer.program, [*placer.device, *options], folder).check("nextpnr")
            found += [
                clock["achieved"]
                for clock in json.loads((folder / "report.json").read_text())["fmax"].values()
            ]
    return round(median(found), 2) if found else None
