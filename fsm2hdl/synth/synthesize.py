"""Synthesis with Yosys, for each supported family."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..model.errors import DesignError, suggestion
from ..tools.process import scratch
from ..tools.yosys import yosys
from .targets import TARGETS

# Cells that join LUTs, and cells that are no logic at all. Any other kind is a block, such as a RAM or a DSP.
GLUE = r"SB_CARRY|CARRY\d|CCU2C|PFUMX|L6MUX21|MUXF\d|MUX2_LUT\d"
TIES = "GND|VCC"


class Synthesis(NamedTuple):
    target: str
    cells: dict[str, int]
    nets: frozenset[str]
    netlist: str
    netlist_json: str
    log: str

    def _count(self, pattern: str) -> int:
        return sum(count for kind, count in self.cells.items() if re.fullmatch(pattern, kind))

    @property
    def luts(self) -> int:
        # An ECP5 carry cell takes the place of two LUTs.
        return self._count(TARGETS[self.target].luts) + 2 * self._count("CCU2C")

    @property
    def flip_flops(self) -> int:
        return self._count(TARGETS[self.target].flip_flops)

    @property
    def other_cells(self) -> dict[str, int]:
        counted = "|".join([TARGETS[self.target].luts, TARGETS[self.target].flip_flops, TIES])
        return {kind: count for kind, count in self.cells.items() if not re.fullmatch(counted, kind)}

    @property
    def blocks(self) -> int:
        return sum(self.other_cells.values()) - self._count(GLUE)

    @property
    def area(self) -> tuple[int, int]:
        """A cost that counts every cell that holds logic. One block outweighs any number of LUTs."""
        return self.blocks, self.luts + self._count(GLUE)

    def to_json(self) -> dict[str, object]:
        counts = {"luts": self.luts, "flip_flops": self.flip_flops}
        return {"target": self.target, **counts, "other_cells": self.other_cells, "cells": self.cells}


def synthesize(text: str, top: str, target: str = "ice40", *, keep: Sequence[str] = ()) -> Synthesis:
    """If LUT mapping drops a net in `keep`, runs again with them kept. All names are plain identifiers."""
    if target not in TARGETS:
        raise DesignError(f"unknown target {target!r}{suggestion(target, TARGETS)}")
    command = f"{TARGETS[target].command} -top {top}"
    result = _run(text, top, target, [command])
    if result.nets.issuperset(keep) or target == "generic":  # Plain `synth` has no `map_luts` stage.
        return result
    marks = [f"setattr -set keep 1 w:{name}" for name in keep]
    return _run(text, top, target, [f"{command} -run :map_luts", *marks, f"{command} -run map_luts:"])


def _run(text: str, top: str, target: str, steps: Sequence[str]) -> Synthesis:
    script = [
        "read_verilog design.v",
        *steps,
        *TARGETS[target].afterwards,
        # Mapping is done, so the boundaries that protected it can go.
        "setattr -mod -unset keep_hierarchy",
        "flatten -noscopeinfo",
        f"hierarchy -top {top} -purge_lib",
        "opt_clean",
        "write_json netlist.json",
        "write_verilog -noattr netlist.v",
    ]
    with scratch({"design.v": text}) as folder:
        yosys(script, folder).check("Yosys")
        netlist, netlist_json, log = (
            (folder / name).read_text(errors="replace") for name in ("netlist.v", "netlist.json", "yosys.log")
        )
    return synthesis_of(netlist_json, top, target)._replace(netlist=netlist, log=_reproducible(log))


def synthesis_of(netlist_json: str, top: str, target: str) -> Synthesis:
    module = json.loads(netlist_json, strict=False)["modules"][top]
    cells = Counter(cell["type"] for cell in module["cells"].values())
    return Synthesis(
        target,
        {kind: cells[kind] for kind in sorted(cells) if kind != "$scopeinfo"},
        frozenset(module["netnames"]),
        "",
        netlist_json,
        "",
    )


def _reproducible(log: str) -> str:
    """The log without its closing timings, so that equal input gives equal bytes."""
    return log.partition("\nEnd of script.")[0]
