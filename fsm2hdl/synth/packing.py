"""The logic cells that a netlist takes on an iCE40. Each holds a LUT, a carry and a flip-flop."""

from __future__ import annotations

import re

from ..model.errors import ToolError
from ..tools.process import scratch
from ..tools.yosys import nextpnr

DEVICE = ("--hx8k", "--package", "ct256")


def packed_cells(netlist_json: str) -> int:
    with scratch({"netlist.json": netlist_json}) as folder:
        printed = nextpnr(
            [*DEVICE, "--json", "netlist.json", "--pack-only", "--log", "pack.log"], folder
        ).check("nextpnr")
        printed += (folder / "pack.log").read_text(errors="replace")
    if not (found := re.search(r"ICESTORM_LC:\s*(\d+)", printed)):
        raise ToolError("nextpnr did not say how many logic cells it used")
    return int(found[1])
