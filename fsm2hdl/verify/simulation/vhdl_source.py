"""Runs somebody's VHDL in GHDL's simulator, beside the design that was imported from it.

The proof of such an import is against GHDL's synthesis. This check is all that looks at the text itself, so
it is what finds a fault of that synthesis, or a process that a simulator reads in another way.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...hdl.ghdl import VhdlFiles
from ...model.design import Design
from ...model.errors import VerificationError
from ...model.ports import Port, widths
from ...tools.process import find, run, scratch
from ..cycles import Cycle, driven_ports, vectors
from .simulate import split_bits
from .testbench import spans

HELPERS = Path(__file__).with_name("vhdl_source.vhd")
# A process that never settles is stopped by GHDL itself; this is for one that never waits.
MOST_SECONDS = 300
ENTITY = re.compile(r"((?:^(?:library|use|context) .*\n)*)^entity (\w+) is\n((?: .*\n)*)end", re.MULTILINE)
CLAUSE = re.compile(r"^  (generic|port) \(\n(.*?)\n  \);", re.MULTILINE | re.DOTALL)


class _Ports:
    """Reads how each port becomes bits from the VHDL that GHDL's synthesis wraps around its netlist."""

    def __init__(self, wrapper: str) -> None:
        self._wrapper = wrapper.lower()
        self._fields = {path.replace(".", "_"): path for path in re.findall(r"\w+(?:\.\w+)+", self._wrapper)}

    def _path(self, port: Port) -> str:
        return self._fields.get(port.name.lower(), port.name.lower())

    def driven(self, port: Port, bits: str) -> str:
        path = self._path(port)
        if found := re.search(rf"(\w+)'pos \({re.escape(path)}\)", self._wrapper):
            return f"{path} <= {found[1]}'val(integer'(fsm2hdl_typed({bits})));"
        is_signed = f"to_signed({path}," in self._wrapper
        return f"{path} <= fsm2hdl_{'signed' if is_signed else 'typed'}({bits});"

    def observed(self, port: Port) -> str:
        path = self._path(port)
        if found := re.search(rf" {re.escape(path)} <= (\w+)'val", self._wrapper):
            path = f"{found[1]}'pos({path})"
        return f"fsm2hdl_bits_of({path}, {port.width})"


def _names_in(clause: str) -> Iterator[str]:
    for names in re.findall(r"^ +(?:signal |constant )?([\w, ]+):", clause, re.MULTILINE):
        yield from re.findall(r"\w+", names)


def _bench(design: Design, files: VhdlFiles) -> str:
    """It has the entity's generics, and a signal for each port, of the port's own type."""
    wrapper = files.wrapper()
    context, _, header = next(e for e in ENTITY.findall(wrapper) if e[1].lower() == files.top.lower())
    clauses, ports, driven = dict(CLAUSE.findall(header)), _Ports(wrapper), driven_ports(design)
    generics = f"generic ({clauses['generic']});" if "generic" in clauses else ""
    signals = re.sub(
        r"(?m)^ +(?:signal )?([\w, ]+): (?:(?:in|out|buffer) )?", r"signal \1: ", clauses["port"]
    )
    maps = (
        f"{kind} map ({', '.join(f'{name} => {name}' for name in _names_in(clause))})"
        for kind, clause in clauses.items()
    )
    clock = Port(design.clocking.clock, 1)
    drives = (
        ports.driven(port, f"fsm2hdl_row({high} downto {low})")
        for port, (_, high, low) in zip(driven, spans(driven))
    )
    return f"""{context} use work.fsm2hdl_helpers.all;
        entity fsm2hdl_bench is {generics} end;
        architecture test of fsm2hdl_bench is {signals}; begin
          fsm2hdl_source: entity work.{files.top} {" ".join(maps)};
          process variable fsm2hdl_row: fsm2hdl_bits({sum(widths(driven))} downto 0); begin loop
            fsm2hdl_read(fsm2hdl_row);
            {ports.driven(clock, "fsm2hdl_low")} {" ".join(drives)}
            fsm2hdl_pause;
            {" ".join(f"fsm2hdl_show({ports.observed(port)});" for port in design.outputs)}
            fsm2hdl_end_row;
            {ports.driven(clock, "fsm2hdl_high")}
            fsm2hdl_pause;
          end loop; end process;
        end;"""


def compare_with_source(design: Design, files: VhdlFiles, cycles: Sequence[Cycle]) -> str | None:
    """Raises if an output differs. If some cycles could not be compared, returns why."""
    width, rows = sum(widths(driven_ports(design))), vectors(design, cycles)
    texts = {**files.texts, "helpers.vhd": HELPERS.read_text(), "bench.vhd": _bench(design, files)}
    command = [find("ghdl", "ghdl"), "-c", "--std=08", *files.flags, *texts, "-r", "fsm2hdl_bench"]
    command += [*files.generics, "--assert-level=none", "--ieee-asserts=disable"]
    inputs = "".join(f"{pins:0{width + 1}b}\n" for pins, _, _ in rows)
    with scratch({**texts, "inputs.txt": inputs, "outputs.txt": ""}) as folder:
        try:
            log = run(command, folder, seconds=MOST_SECONDS).output
        except TimeoutError:
            log = "it does not end"
        lines = (folder / "outputs.txt").read_text().split("\n")[:-1]
    for number, (line, cycle) in enumerate(zip(lines, cycles)):
        columns = zip(design.outputs, split_bits(design.outputs, line), cycle.outputs, cycle.cares)
        for port, bits, value, care in columns:
            ones, zeros = (int("".join(str(int(bit == level)) for bit in bits), 2) for level in "10")
            if (ones & ~value | zeros & value) & care:
                raise VerificationError(
                    f"GHDL simulates and synthesizes {design.name} differently: in cycle {number} of a test, "
                    f"{port.name} is {bits} in simulation and {value:0{port.width}b} after synthesis; "
                    "look for a signal that a sensitivity list lacks",
                    design.location,
                )
    if len(lines) == len(rows):
        return None
    if "bench.vhd:" in log and not lines:
        return "the VHDL was not simulated, since a port has a type that the test cannot drive or read"
    cause = re.search(r"(?:error: ?|^)(.*(?:failure|bounds|overflow|delta|not end).*)", log, re.MULTILINE)
    return f"the VHDL was simulated for only {len(lines)} of {len(rows)} cycles" + (
        f": {re.sub(r'.*error: ?| at [a-z0-9]+.vhd:.*', '', cause[1])}" if cause else ""
    )
