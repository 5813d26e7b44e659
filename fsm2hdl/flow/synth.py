"""`synth`: a netlist with its cells, its speed and its proof, or a comparison of the encodings."""

from __future__ import annotations

import os
import re
from functools import partial
from typing import Any, NamedTuple

from ..model.errors import DesignError
from ..report.results import proof_json, proof_text
from ..report.tables import cells_text, table
from ..rtl.compile import compile_design
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware
from ..rtl.names import Names
from ..rtl.paths import banks_of
from ..rtl.tree import Module, base
from ..synth.packing import packed_cells
from ..synth.synthesize import Synthesis, synthesize
from ..synth.targets import TARGETS, placer_of
from ..synth.timing import fmax
from ..tools.files import write_files
from ..tools.progress import progress, warn
from ..tools.wasm import prepare
from ..tools.workers import pool, run_all
from ..verify.proof.checker import DEFAULT_EFFORT, Effort
from ..verify.proof.prove import Proof, prove_with_upsets
from ..verify.proof.subjects import netlist_subject
from .answer import Answer
from .hardware import HardwareOptions

RAM_CELLS = r"RAM|DP16K|DPR16|DPX?9?B\b"
COMPARED_ENCODINGS = ("binary", "gray", "onehot", "johnson", "output", "hamming2", "hamming3")


class MadeNetlist(NamedTuple):
    facts: dict[str, Any]
    files: dict[str, str]
    proof: Proof | None


def synthesize_for_proof(hardware: Hardware, text: str, target: str) -> Synthesis:
    """Keeps the names of the registers, which induction needs."""
    module, names = hardware.module, Names(hardware.module, "verilog")
    # A power-on value of 1 becomes an inverted flip-flop, and Yosys 0.71 can turn its kept name into an X.
    if module.clocking.powers_on:
        return synthesize(text, module.name, target)
    held = {base(bits) for binding in hardware.bindings for bits in binding.registers.values()}
    held |= {bank.q.name for bank in module.flip_flops}
    held -= {bank.q.name for bank in module.flip_flops if module.start_of(bank)}
    held -= {name for name, bank in banks_of(module) if bank.q.depth}
    return synthesize(text, module.name, target, keep=sorted(map((names | names.nested).__getitem__, held)))


def prove_netlist(hardware: Hardware, result: Synthesis, effort: Effort = DEFAULT_EFFORT) -> Proof:
    subject = netlist_subject(hardware, result.netlist, TARGETS[result.target].cells)
    return prove_with_upsets(hardware, subject, effort)


def _logic_cells(result: Synthesis) -> int | None:
    return packed_cells(result.netlist_json) if TARGETS[result.target].shares_cells else None


def make_netlist(
    hardware: Hardware, text: str, target: str, *, timing: bool, prove: bool, effort: Effort = DEFAULT_EFFORT
) -> MadeNetlist:
    name = hardware.module.name
    result = synthesize_for_proof(hardware, text, target) if prove else synthesize(text, name, target)
    if prove and (rams := [kind for kind in result.other_cells if re.search(RAM_CELLS, kind)]):
        warn(f"{name}: warning: the netlist is not proven, because a proof cannot cover its {rams[0]}")
        prove = False
    proof = prove_netlist(hardware, result, effort) if prove else None
    facts = {
        **result.to_json(),
        "logic_cells": _logic_cells(result),
        "fmax_mhz": fmax(hardware.module, text, target) if timing else None,
        "proof": proof and proof_json(hardware.design, proof),
    }
    files = {
        f"{name}_netlist.v": result.netlist,
        f"{name}_netlist.json": result.netlist_json,
        f"{name}_synth.log": result.log,
    }
    return MadeNetlist(facts, files, proof)


def synthesize_hardware(hardware: Hardware, target: str, folder: str, *, timing: bool, prove: bool) -> Answer:
    name = hardware.module.name
    made = make_netlist(hardware, emit(hardware.module, "verilog"), target, timing=timing, prove=prove)
    facts = {"name": name, **made.facts}
    lines = [f"{name} on {target}: {facts['luts']} LUTs, {facts['flip_flops']} flip-flops"]
    if facts["other_cells"]:
        lines[0] += f", {cells_text(facts['other_cells'])}"
    if facts["logic_cells"]:
        lines[0] += f", in {facts['logic_cells']} logic cells"
    if facts["fmax_mhz"]:
        lines[0] += f", {facts['fmax_mhz']} MHz"
    if made.proof:
        lines.append(f"netlist: {proof_text(hardware.design, made.proof)}")
        if not made.proof.proven:
            return Answer(facts, "\n".join(lines), 1)
    place = os.path.join(folder, name)
    files = {os.path.join(place, file): content for file, content in made.files.items()}
    write_files(files)
    return Answer(facts | {"files": list(files)}, "\n".join([*lines, f"netlist and log in {place}"]))


def measure(target: str, timing: bool, module: Module, text: str) -> dict[str, Any]:
    """`text` is Verilog with the module's name and ports."""
    result = synthesize(text, module.name, target)
    speed = fmax(module, text, target) if timing else None
    return result.to_json() | {"logic_cells": _logic_cells(result), "fmax_mhz": speed}


def compare_encodings(hardware: Hardware, options: HardwareOptions, target: str, *, timing: bool) -> Answer:
    modules = {f"optimized for {options.goal.aim}": hardware.module} if options.goal else {}
    for encoding in COMPARED_ENCODINGS:
        try:
            modules[encoding] = compile_design(
                hardware.design, options.choices._replace(encoding=encoding)
            ).module
        except DesignError:
            progress(f"encoding {encoding} does not suit this design")
    timing, texts = timing or target == "ice40", [emit(module, "verilog") for module in modules.values()]
    prepare("yosys")
    if timing:
        prepare(placer_of(target).program)
    with pool(options.jobs) as executor:
        results = run_all(executor, partial(measure, target, timing), modules.values(), texts)
    rows = [{"encoding": name, **result} for name, result in zip(modules, results)]
    cells = (
        [
            row["encoding"],
            row["luts"],
            row["flip_flops"],
            row["logic_cells"] or "-",
            row["fmax_mhz"] or "-",
            cells_text(row["other_cells"]) or "-",
        ]
        for row in rows
    )
    text = table(["encoding", "LUTs", "FFs", "cells", "MHz", "other cells"], cells)
    return Answer({"name": hardware.module.name, "target": target, "encodings": rows}, text)
