"""Verilog from elsewhere, as one subject for each way in which tools read it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager

from pyslang import ast

from ...hdl.audit import audit
from ...hdl.elaborate import Elaborated, members, number_text
from ...hdl.parameters import as_ports, pin_of
from ...hdl.plain import Plain, plain_text
from ...hdl.readings import YOSYS, Parsed, each_reading
from ...hdl.sources import Core, Sources
from ...model.errors import DesignError, Problem
from ...model.expr import Slot
from ...rtl.lower.design import Hardware
from ...rtl.names import Names
from ...rtl.tree import base
from .gates import FILE, Gates, Net, pins_of, read_gates, rewired
from .netlist import MEMORY_READS
from .subjects import Subject

# SystemVerilog that Yosys's own front end refuses or misreads.
BEYOND_YOSYS = re.compile(
    r"\b(?:package|struct|union|interface|inside|typedef|return|break|foreach|int\s+unsigned)\b|'\s*[{(]"
)
# Yosys's own front end can take many minutes to evaluate a function with nested loops, such as a CRC's masks.
LOOP_IN_FUNCTION = re.compile(r"\bfunction\b(?:(?:(?!\bendfunction\b).)*?\bfor\b){2}", re.DOTALL)
# That no two arms match, or that one always does.
CASE_PROMISE = re.compile(r"\b(?:unique0?|priority)(?=\s+(?:case[xz]?|if)\b)|\b(parallel|full)_case\b")
SLANG_OPTIONS = (
    "--ignore-assertions --ignore-timing --allow-use-before-declare --relax-enum-conversions "
    "--no-synthesis-define --no-default-translate-off-format --unroll-limit 65536"
)
# Endings that authors give the flip-flops of a signal.
REGISTER_ENDINGS = ("", "_q", "_r", "_reg")
AS_WRITTEN = " as written"
# Yosys's cell for some bits at a variable place. Past the ends it gives X.
SELECT = "$shiftx"


def doubts_about(sources: Sources) -> list[Problem]:
    """Such as an included file that tools find in different places."""
    return Parsed(sources, YOSYS).notes


def has_case_promises(design: Elaborated) -> bool:
    return any(CASE_PROMISE.search(source.text) for source in design.parsed.loaded.values())


def foreign_subjects(
    hardware: Hardware, sources: Sources, kept: Collection[str] = (), *, takes_first_match: bool = False
) -> list[Subject]:
    """The parameters in `kept` become inputs, so that the proof covers their ranges.

    Where a `case` breaks its promise, synthesis may do anything. With `takes_first_match`, it does what a
    simulator does.
    """
    names = dict(Names(hardware.module, "sv" if sources.is_system_verilog else "verilog"))
    names |= {
        wire.name: pin_of(parameter.name) for parameter, wire in hardware.module.generics if wire and kept
    }
    readings: dict[str, Parsed] = {}
    simulated: set[Parsed] = set()
    every = each_reading(sources._replace(top=sources.top or hardware.module.name))
    for parsed in every:
        first = readings.setdefault(
            " ".join(plain_text(parsed).text.split()) if len(every) > 1 else "", parsed
        )
        if not parsed.tool.pragmas and sources.text is None:  # A tool's own netlist is never simulated.
            simulated.add(first)
    subjects = []
    for parsed in readings.values():
        reader = parsed.tool.name if len(readings) > 1 else ""
        with _as_read_by(reader):
            design = Elaborated(parsed)
            if parsed in simulated:
                audit(design)
            plain = plain_text(parsed, {**as_ports(design, kept), **design.type_edits()})
            if takes_first_match:
                plain = plain._replace(text=without_case_promises(plain.text))
            gates = _gates(design, plain, kept)
        gates = _with_arrays_as_written(gates, design)
        if sources.core:
            gates = _with_ports_of(sources.core, gates, kept)
        # A reserved word that the compiler avoids can still be a port, as an escaped name.
        escaped = {name: name for name in hardware.design.pin_names if name in gates.module["ports"]}
        known = names | escaped | _register_names(hardware, gates)
        subjects.append(
            Subject(
                gates,
                known,
                allows_latches=takes_first_match or not parsed.tool.pragmas,
                reader=reader,
                has_ranges=bool(kept),
                is_foreign=True,
            )
        )
    return subjects


def without_case_promises(text: str) -> str:
    """An attribute keeps its place, under a name that means nothing."""
    return CASE_PROMISE.sub(lambda promise: f"no_{promise[1]}" if promise[1] else "", text)


def _with_arrays_as_written(gates: Gates, design: Elaborated) -> Gates:
    """Yosys has word 0 lowest. As the bits of one value, an array has its leftmost word highest."""
    wires = dict(gates.module["netnames"])
    for member in members(design.top):
        if member.kind != ast.SymbolKind.Variable or not member.type.isUnpackedArray:
            continue
        path = member.hierarchicalPath.removeprefix(f"{design.top.hierarchicalPath}.")
        is_memory = path in gates.module.get("memories", {})
        if path not in wires or not (is_memory or any(name.startswith(f"{path}[") for name in wires)):
            continue
        span, bits = member.type.fixedRange, wires[path]["bits"][-member.type.bitstreamWidth :]
        size = member.type.bitstreamWidth // span.width
        words = [bits[low : low + size] for low in range(0, len(bits), size)]
        in_order = words if span.isDescending else words[::-1]
        wires[path + AS_WRITTEN] = {"bits": [bit for word in in_order for bit in word], "attributes": {}}
    return gates._replace(module={**gates.module, "netnames": wires})


def _with_ports_of(core: Core, gates: Gates, kept: Collection[str]) -> Gates:
    """The module's other ports are plain wires. A wire of a crossing signal's name gives way to the port."""
    ports = {pin_of(name): gates.module["ports"][pin_of(name)] for name in kept}
    wires = dict(gates.module["netnames"])
    for signal, crossing in core.crossings.items():
        wires[f"{signal} inside"] = wires.get(signal, wires[crossing.port])  # It has the power-on value.
        ports[signal], wires[signal] = gates.module["ports"][crossing.port], wires[crossing.port]
    levels = {
        net: str(crossing.tied[1] >> bit & 1)
        for signal, crossing in core.crossings.items()
        for bit, net in enumerate(ports[signal]["bits"])
        if crossing.tied[0] >> bit & 1
    }
    cells = {
        name: rewired(cell, lambda net: levels.get(net, net)) for name, cell in gates.module["cells"].items()
    }
    return gates._replace(module={**gates.module, "ports": ports, "netnames": wires, "cells": cells})


def with_zero_for_x(subject: Subject) -> Subject:
    """The source with 0 wherever it assigns an X, reads past an end or drives nothing, as synthesis may."""
    cells, ports = dict(subject.gates.module["cells"]), subject.gates.module["ports"].values()
    driven: set[Net] = {"0", "1", "z"}
    driven.update(net for port in ports if port["direction"] != "output" for net in port["bits"])
    driven.update(net for cell in cells.values() for net in pins_of(cell, "output"))
    for name, cell in cells.items():
        if cell["type"] not in ("$eqx", "$nex") and not cell["type"].startswith("$meminit"):
            cells[name] = rewired(cell, lambda net: net if net in driven else "0")
        if cell["type"] == SELECT:
            cells[name] = {**cells[name], "type": "$shift"}
    gates = subject.gates._replace(module={**subject.gates.module, "cells": cells}, is_zero_past_ends=True)
    return subject._replace(gates=gates)


def has_variable_index(subject: Subject) -> bool:
    kinds = (cell["type"] for cell in subject.gates.module["cells"].values())
    return any(kind in (SELECT, *MEMORY_READS) for kind in kinds)


def _gates(design: Elaborated, plain: Plain, kept: Collection[str]) -> Gates:
    # Yosys refuses an `always_comb` that can hold a value, even if only in a code that never comes.
    sources, text = design.parsed.sources, re.sub(r"\balways_comb\b", "always @*", plain.text)
    files = {FILE: text, **plain.data}
    values = {name: number_text(value) for name, value in design.values.items() if name not in kept}
    origin, is_sv = design.name if sources.core else ", ".join(sources.files), sources.is_system_verilog
    is_sv |= design.lacks_defaults  # Yosys allows that only in SystemVerilog.
    if not (is_sv and BEYOND_YOSYS.search(plain.text)) and not LOOP_IN_FUNCTION.search(plain.text):
        try:
            reader = f"read_verilog -noblackbox {'-sv ' if is_sv else ''}{FILE}"
            return read_gates(files, [reader], design.name, origin, plain.lines, values)
        except DesignError:
            if not is_sv:
                raise
    settings = "".join(f" -G {name}={value}" for name, value in values.items())
    reader = f"read_slang -j 1 {SLANG_OPTIONS} --top {design.name}{settings} {FILE}"
    return read_gates(
        files,
        [reader, "bwmuxmap", "bmuxmap", "demuxmap", "dffunmap"],
        design.name,
        origin,
        plain.lines,
        also_named=values,
    )


def _register_names(hardware: Hardware, gates: Gates) -> dict[str, str]:
    """For each of the compiler's registers, the wire that seems to be it."""
    wires, found = gates.module["netnames"], {}
    for name in (bank.q.name for bank in hardware.module.flip_flops):
        stem = name.removesuffix("_q")
        options = (name, *(stem + ending for ending in REGISTER_ENDINGS))
        if name not in hardware.design.pin_names:
            found[name] = next((option for option in options if option in wires), name)
    return found


def as_source(subject: Subject, hardware: Hardware, source_wires: Mapping[Slot, tuple[str, int]]) -> Subject:
    """`source_wires` has the wire and the lowest bit at which an import's source keeps each register."""
    wires, names = dict(subject.gates.module["netnames"]), dict(subject.names)
    for name, wire in wires.items():
        start = wire["attributes"].get("init", "")
        if "x" in start and start.strip("x"):  # The import gives the other bits 0, as an FPGA does.
            wires[name] = {**wire, "attributes": wire["attributes"] | {"init": start.replace("x", "0")}}
    for slot, held in hardware.bindings[-1].registers.items():
        wire, low = source_wires.get(slot, ("", 0))
        if wire in wires:
            names[base(held)] = alias = f"{wire} from {low}"
            wires[alias] = {
                "bits": wires.get(wire + AS_WRITTEN, wires[wire])["bits"][low : low + held.width],
                "attributes": {},
            }
    gates = subject.gates._replace(module={**subject.gates.module, "netnames": wires})
    return subject._replace(gates=gates, names=names, allows_latches=True, is_source=True)


@contextmanager
def _as_read_by(reader: str) -> Iterator[None]:
    try:
        yield
    except DesignError as error:
        if reader:
            error.problems = [
                p._replace(message=f"{p.message} (as {reader} reads it)") for p in error.problems
            ]
        raise
