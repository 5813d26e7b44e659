"""The logic cells that a netlist takes on an iCE40. Each holds a LUT, a carry and a flip-flop."""

from __future__ import annotations

import re

from ..model.errors import ToolError
from ..tools.process import scratch
from ..tools.wasm import run_program
from .targets import ICE40_PLACER


def packed_cells(netlist_json: str) -> int:
    with scratch({"netlist.json": netlist_json}) as folder:
        options = [*ICE40_PLACER.device, "--json", "netlist.json", "--pack-only", "--log", "pack.log"]
        printed = run_program(ICE40_PLACER.program, options, folder).check("nextpnr")
        printed += (folder / "pack.log").read_text(errors="replace")
    if not (found := re.search(r"ICESTORM_LC:\s*(\d+)", printed)):
        raise ToolError("nextpnr did not say how many logic cells it used")
    return int(found[1])
