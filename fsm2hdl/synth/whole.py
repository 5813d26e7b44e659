"""Somebody's whole design through Yosys and nextpnr: its cells, its Fmax, and its critical paths."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from ..hdl.elaborate import number_text
from ..hdl.plain import plain_text
from ..hdl.readings import YOSYS, Parsed
from ..hdl.sources import Sources
from ..model.errors import DesignError, ToolError
from ..tools.files import cache_folder, write_files
from ..tools.process import scratch
from ..tools.wasm import run_program, versions
from ..tools.yosys import yosys
from ..verify.proof.foreign import BEYOND_YOSYS, SLANG_OPTIONS
from .packing import packed_cells
from .synthesize import synthesis_of
from .targets import TARGETS, placer_of

HARNESS = "fsm2hdl_timed"
# Timing reports use others.
PLACEMENT_SEED = 101


class Whole(NamedTuple):
    """A design as one text that Yosys can read. `data` are the files that it reads in turn."""

    top: str
    text: str
    data: Mapping[str, str]
    parameters: Mapping[str, str]
    is_system_verilog: bool

    @staticmethod
    def of(sources: Sources) -> Whole:
        plain = plain_text(Parsed(sources, YOSYS), to_synthesize=True)
        values = {name: number_text(value) for name, value in sources.parameters.items()}
        for name in (sources.top or "", *values):
            if not re.fullmatch(r"[A-Za-z_][\w$]*", name, re.ASCII):
                raise DesignError(f"{name!r} is not a plain Verilog name")
        return Whole(sources.top or "", plain.text, plain.data, values, sources.is_system_verilog)

    def run(self, steps: Sequence[str], outputs: Sequence[str], harness: str = "") -> list[str]:
        """Reads the design, runs these commands, and returns the files that they write."""
        own = [f"read_verilog {'-sv ' * self.is_system_verilog}design.v"]
        own += [f"chparam -set {name} {value} {self.top}" for name, value in self.parameters.items()]
        settings = "".join(f" -G {name}={value}" for name, value in self.parameters.items())
        # Left to itself, slang dissolves the modules that keep a searched circuit as it is.
        slang = [
            f"read_slang -j 1 {SLANG_OPTIONS} --best-effort-hierarchy --top {self.top}{settings} design.v"
        ]
        readers = [slang] if self.is_system_verilog and BEYOND_YOSYS.search(self.text) else [own, slang]
        with scratch({"design.v": self.text, "harness.v": harness, **self.data}) as folder:
            for reader in readers:
                finished = yosys([*reader, "read_verilog harness.v", *steps], folder)
                if not finished.status:
                    break
            finished.check("Yosys")
            return [(folder / name).read_text(errors="replace") for name in outputs]


class Size(NamedTuple):
    """`blocks` are RAMs and DSPs. `cells` are logic cells where the target packs them, and else LUTs."""

    blocks: int
    cells: int


class Speed(NamedTuple):
    """`mhz` is that of the slowest clock. `nets` are the names on its critical path."""

    mhz: float
    nets: Sequence[str]


def _remembered(key: object, measure: Any) -> Any:
    """Measurements are repeatable, so a design that has not changed is not measured again."""
    place = Path(
        cache_folder(), "sizes", hashlib.sha256(repr((key, versions())).encode()).hexdigest() + ".json"
    )
    with suppress(OSError, ValueError):
        return json.loads(place.read_text())
    result = measure()
    with suppress(DesignError):
        write_files({str(place): json.dumps(result)})
    return result


def _netlist(whole: Whole, target: str, top: str, harness: str = "") -> str:
    steps = [f"{TARGETS[target].command} -top {top}", *TARGETS[target].afterwards]
    steps += ["setattr -mod -unset keep_hierarchy", "setattr -unset keep_hierarchy", "flatten -noscopeinfo"]
    steps += [f"hierarchy -top {top} -purge_lib", "opt_clean", "write_json netlist.json"]
    return whole.run(steps, ["netlist.json"], harness)[0]


def size_of(whole: Whole, target: str) -> Size:
    def measure() -> list[int]:
        netlist = _netlist(whole, target, whole.top)
        blocks, luts = synthesis_of(netlist, whole.top, target).area
        return [blocks, packed_cells(netlist) if TARGETS[target].shares_cells else luts]

    return Size(*_remembered((whole, target), measure))


def harness_for(
    top: str, inputs: Mapping[str, int], outputs: Mapping[str, int], clocks: Sequence[str]
) -> str:
    """Each clock has a pin. One shift register feeds the other inputs, and another reads the outputs out.

    The outputs pass a kept boundary. One that is X would else make all the others X, and remove the design.
    """
    links, sizes = [f".\\{clock} (clocks[{number}])" for number, clock in enumerate(clocks)], []
    for bus, ports in (("x", {name: inputs[name] for name in inputs if name not in clocks}), ("y", outputs)):
        low = 0
        for name, width in ports.items():
            links.append(f".\\{name} ({bus}[{low + width - 1}:{low}])")
            low += width
        sizes.append(max(low, 1))
    return f"""(* keep_hierarchy *)
module {HARNESS}_keep(input [{sizes[1] - 1}:0] i, output [{sizes[1] - 1}:0] o); assign o = i; endmodule
module {HARNESS}(input [{len(clocks) - 1}:0] clocks, input serial_in, output serial_out);
reg [{sizes[0] - 1}:0] s, x; wire [{sizes[1] - 1}:0] y, kept; reg [{sizes[1] - 1}:0] q, z;
always @(posedge clocks[0]) begin s <= s << 1 | serial_in; x <= x ^ s; q <= kept; z <= z << 1 ^ q; end
{HARNESS}_keep boundary (y, kept);
assign serial_out = z[{sizes[1] - 1}];
{top} dut ({", ".join(links)});
endmodule
"""


def speed_of(whole: Whole, target: str, harness: str) -> Speed | None:
    """None if the design cannot be placed on the target's device."""

    def measure() -> list[Any]:
        placer = placer_of(target)
        options = ["--json", "netlist.json", "--seed", str(PLACEMENT_SEED), "--report", "report.json"]
        options += ["--timing-allow-fail", "--ignore-loops", "-q"]
        with scratch({"netlist.json": _netlist(whole, target, HARNESS, harness)}) as folder:
            run_program(placer.program, [*placer.device, *options], folder).check("nextpnr")
            report = json.loads((folder / "report.json").read_text())
        if not report["fmax"]:
            return []
        clock = min(report["fmax"], key=lambda name: report["fmax"][name]["achieved"])
        paths = (
            path["path"] for path in report["critical_paths"] if clock in path["from"] and clock in path["to"]
        )
        nets = [step["net"] for path in paths for step in path if "net" in step]
        return [round(report["fmax"][clock]["achieved"], 2), nets]

    with suppress(ToolError):
        if found := _remembered((whole, target, harness), measure):
            return Speed(*found)
    return None
