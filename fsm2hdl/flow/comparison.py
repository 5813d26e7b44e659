"""An imported or optimized circuit beside what it replaces: its source, or else the readable circuit."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

from ..hdl.sources import Sources
from ..rtl.compile import compile_design
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware
from ..synth.targets import TARGETS
from ..tools.process import scratch
from ..tools.progress import progress
from ..tools.yosys import yosys
from ..verify.proof.foreign import foreign_subjects
from .hardware import HardwareOptions
from .synth import measure


def _plain_verilog(hardware: Hardware, sources: Sources) -> str:
    """The source as Yosys reads it, as one module under the name of ours."""
    module = foreign_subjects(hardware, sources)[0].gates.module
    with scratch({"source.json": json.dumps({"modules": {hardware.module.name: module}})}) as folder:
        yosys(["read_json source.json", "opt_clean", "write_verilog -noattr source.v"], folder).check("Yosys")
        return (folder / "source.v").read_text(errors="replace")


def compare_with_original(
    hardware: Hardware, options: HardwareOptions, target: str | None, report: Mapping[str, Any]
) -> dict[str, Any]:
    design, module, goal = hardware.design, hardware.module, options.goal
    target = target or (goal.target if goal else "ice40")
    progress(f"{module.name}: measuring the circuit before and after")
    proven = []
    if isinstance(design.imported_from, Sources):
        source = os.path.basename(report["source"] or "the source")
        title, before = source, _plain_verilog(hardware, design.imported_from)
        proven.append(f"The imported design is proven equal to {source}, from reset on.")
    else:
        title, before = "readable", emit(compile_design(design, options.choices).module, "verilog")
    if goal or report["proof"]:
        proven.append("The emitted Verilog is proven equal to the design, for every input sequence.")
    else:
        proven.append("The emitted Verilog is not proven in this build; add --prove.")
    if "netlist" in (report["proofs"] or ()):
        proven.append("The synthesized netlist is proven too.")
    timing = TARGETS[target].placer is not None
    after = measure(target, timing, module, emit(module, "verilog"))
    return {
        "target": target,
        "before": {"title": title, **measure(target, timing, module, before)},
        "after": {"title": f"optimized for {goal.aim}" if goal else "rebuilt", **after},
        "proven": proven,
    }
