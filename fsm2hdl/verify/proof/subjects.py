"""What a proof can be about: emitted text in each language, a netlist, or Verilog from elsewhere."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, takewhile
from typing import Any, NamedTuple

from ...hdl.ghdl import VhdlFiles, as_verilog
from ...lazy import lazy_import
from ...rtl import keywords
from ...rtl.emit import emit
from ...rtl.lower.design import Hardware
from ...rtl.names import Names, Unique
from ...rtl.paths import banks_of
from ...rtl.ranging import with_parameters_as_inputs
from ...rtl.tree import Module
from ..simulation.amaranth import component_class
from .gates import FILE, Gates, read_gates

amaranth, rtlil = lazy_import("amaranth.hdl"), lazy_import("amaranth.back.rtlil")


class Subject(NamedTuple):
    """`names` maps the module's own signal names to those in `gates`.

    A netlist is real gates, where an X is just some value. `reader` names the tool whose reading this is.
    With `has_ranges`, the open parameters are input ports. The `source` of an import must not only do what
    the design says, but have no power-on value that the design lacks. Amaranth `fills_starts`: every signal
    there powers on at its reset value.
    """

    gates: Gates
    names: Mapping[str, str]
    is_netlist: bool = False
    is_reset_high: bool = False
    allows_latches: bool = False
    reader: str = ""
    has_ranges: bool = False
    is_foreign: bool = False
    is_source: bool = False
    fills_starts: bool = False

    def width_of(self, name: str) -> int:
        return len(self.gates.module["netnames"].get(self.names.get(name), {}).get("bits", ()))

    def wire(self, name: str, width: int) -> str | None:
        """The wire that is the module's signal `name`, if there is one of that width."""
        found = self.gates.module["netnames"].get(self.names.get(name))
        return self.names[name] if found and len(found["bits"]) == width else None


def netlist_subject(hardware: Hardware, text: str, cells: Sequence[str]) -> Subject:
    """`cells` are the commands that read the models of the target's cells."""
    names = Names(hardware.module, "verilog")
    gates = read_gates({FILE: text}, [*cells, f"read_verilog {FILE}"], names.module, "the netlist")
    return Subject(gates, names | names.nested, is_netlist=True)


def ranging_subject(hardware: Hardware, language: str) -> Subject:
    """The emitted code, but with the wire that carries each parameter's value as an input port."""
    module = with_parameters_as_inputs(hardware.module)
    subject = emitted_subject(hardware._replace(module=module), emit(module, language), language)
    return subject._replace(has_ranges=True)


def emitted_subject(hardware: Hardware, text: str, language: str) -> Subject:
    """Our own text has no macro. Its only pragmas claim that case items exclude each other, and a proof
    counts it as X when they do not. So one reading stands for all."""
    names = Names(hardware.module, language)
    if language == "amaranth":
        return _amaranth_subject(hardware, text, names)
    if language == "vhdl":
        return _with_whole_arrays(_vhdl_subject(text, names), hardware.module)
    reader = f"read_verilog {'-sv ' if language == 'sv' else ''}{FILE}"
    return Subject(
        read_gates({FILE: text}, [reader], names.module, "the emitted Verilog"), names | names.nested
    )


def _amaranth_subject(hardware: Hardware, text: str, names: Names) -> Subject:
    clocking, component, top = hardware.design.clocking, component_class(hardware, text)(), amaranth.Module()
    top.domains.sync = domain = amaranth.ClockDomain(
        async_reset=bool(clocking.reset and clocking.reset.asynchronous)
    )
    top.submodules.dut = component
    signals = {name: getattr(component, names[name], None) for name in names.ports}
    signals[clocking.clock] = domain.clk
    if clocking.reset:
        signals[clocking.reset.name] = domain.rst
    inside = {name: f"dut.{spelling}" for name, spelling in (names | names.nested).items()}
    outside = {name: f"port{number}" for number, name in enumerate(signals)}
    ports = [(outside[name], signal, None) for name, signal in signals.items()]
    design = rtlil.convert(top, name="top", ports=ports, emit_src=False)
    gates = read_gates({"design.il": design}, ["read_rtlil design.il"], "top", "the emitted Amaranth")
    return Subject(gates, inside | outside, is_reset_high=True, fills_starts=True)


def _vhdl_subject(text: str, names: Names) -> Subject:
    """GHDL copies names into its Verilog, so those that would clash there are changed first."""
    every = names | names.nested
    unique, spellings = Unique(), set(".".join([names.module, *every.values()]).lower().split("."))
    for word in re.findall(r"\w+", text.lower()):
        unique.take(word)
    # It also names a wire `label_port` for each output of an instance.
    labels = {label for spelling in names.nested.values() for label in spelling.lower().split(".")[:-1]}
    renamed = {name: unique.take(f"{name}_v") for name in sorted({*_clashing(spellings), *labels})}
    text = re.sub(r"(?<![\w'\"])\w+", lambda word: renamed.get(word[0].lower(), word[0]), text)
    top = renamed.get(names.module.lower(), names.module)
    verilog = as_verilog(VhdlFiles({"design.vhd": text}, top))
    gates = read_gates({FILE: verilog}, [f"read_verilog {FILE}"], top, "the emitted VHDL")
    found = {wire.lower(): wire for wire in gates.module["netnames"]}
    lowered = {
        name: ".".join(renamed.get(word, word) for word in spelling.lower().split("."))
        for name, spelling in every.items()
    }
    return Subject(gates, {name: found.get(wire, wire) for name, wire in lowered.items()}, is_netlist=True)


def _with_whole_arrays(subject: Subject, module: Module) -> Subject:
    """Gives each array one wire with all its words."""
    gates = subject.gates.module
    wires, names = dict(gates["netnames"]), dict(subject.names)
    for name, bank in banks_of(module):
        if bank.q.depth and not bank.spare and (words := _words_in(gates, names[name], bank.q.depth)):
            names[name] = f"{name} whole"
            wires[names[name]] = {"bits": [net for word in words for net in word], "attributes": {}}
    return subject._replace(gates=subject.gates._replace(module={**gates, "netnames": wires}), names=names)


def _words_in(gates: Mapping[str, Any], array: str, depth: int) -> list[list[int | str]]:
    """Where parts of words are read or written, GHDL makes a memory of each lane: `ram_n1`, `ram_n2`."""
    wires = gates["netnames"]
    lanes = takewhile(wires.__contains__, (f"{array}_n{number}" for number in count(1)))
    words: list[list[int | str]] = [[] for _ in range(depth)]
    for lane in [array] if array in wires else lanes:
        bits = wires[lane]["bits"]
        width = len(bits) // depth
        for index, word in enumerate(words):
            word += bits[index * width : (index + 1) * width]
    return words if words[0] else []


def _clashing(names: set[str]) -> Iterator[str]:
    return (name for name in names if name in keywords.SYSTEMVERILOG or re.fullmatch(r"n\d+_\w", name))
