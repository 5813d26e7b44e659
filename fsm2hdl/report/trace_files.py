"""A run into a deadlock as a table, a waveform and a testbench."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from vcd import VCDWriter

from ..hdl.elaborate import number_text
from ..model.findings import Finding, Trace
from ..rtl.names import Unique, comment, identifier
from .tables import table

PERIOD, MOST_ROWS = 10, 24
# After the run, the testbench gives so many cycles of random inputs.
RANDOM_CYCLES = 1000


class Subject(NamedTuple):
    """What a testbench needs of a module: its inputs with their widths, and its stuck register and code.

    `forced` has the path of each signal that the run takes as free. Without a `register`, it only drives.
    """

    module: str
    inputs: Sequence[tuple[str, int]]
    parameters: Mapping[str, int] = {}
    register: str = ""
    code: int = 0
    forced: Mapping[str, str] = {}
    is_vhdl: bool = False
    # The module itself, if the user has it only as a design file.
    text: str = ""


def trace_text(trace: Trace) -> str:
    rows: list[list[object]] = []
    cycle = 0
    for row in trace.rows:
        when = str(cycle) if row.lasts == 1 else f"{cycle} to {cycle + row.lasts - 1}"
        rows.append(
            [
                "reset" if row.reset else when,
                *row.states,
                *(p.show(v) for p, v in zip(trace.inputs, row.inputs)),
            ]
        )
        cycle += 0 if row.reset else row.lasts
    if len(rows) > MOST_ROWS:
        rows[MOST_ROWS // 2 : -MOST_ROWS // 2] = [["..."] * len(rows[0])]
    names = [port.name + " (free)" * (port.name in trace.free) for port in trace.inputs]
    return table(["cycle", *trace.machines, *names], rows)


def _plain(text: str) -> str:
    return re.sub(r"[\s\\]|[^ -~]", "_", text)


def waveform(trace: Trace, module: str) -> str:
    """The clock stands still in a long wait."""
    file, (clock, reset, _) = io.StringIO(), trace.clocking
    with VCDWriter(file, timescale="1 ns", date="") as writer:
        scope = [_plain(module)]
        tick = writer.register_var(scope, _plain(clock), "wire", 1, 0)
        resets = [writer.register_var(scope, _plain(reset.name), "wire", 1)] if reset else []
        pins = [writer.register_var(scope, _plain(port.name), "wire", port.width) for port in trace.inputs]
        states = [writer.register_var([*scope, "states"], _plain(name), "string") for name in trace.machines]
        time = 0
        for row in trace.rows:
            levels = [row.reset != reset.active_low] if reset else []
            values: list[int | str] = [*levels, *row.inputs, *map(_plain, row.states)]
            for variable, value in zip([*resets, *pins, *states], values):
                writer.change(variable, time, value)
            for cycle in range(min(row.lasts, MOST_ROWS)):
                writer.change(tick, time + cycle * PERIOD + PERIOD // 2, 1)
                writer.change(tick, time + (cycle + 1) * PERIOD, 0)
            time += row.lasts * PERIOD
        writer.flush(time)
    return file.getvalue()


def _spelt(name: str) -> str:
    return f"\\{_plain(name)} " if not re.fullmatch(r"[A-Za-z_][\w$]*", name, re.ASCII) else name


def _levels(trace: Trace) -> Iterator[tuple[dict[str, int], int]]:
    """The value of each pin in each row, and the row's cycles."""
    _, reset, enable = trace.clocking
    for row in trace.rows:
        levels = {port.name: value for port, value in zip(trace.inputs, row.inputs)}
        levels |= {reset.name: int(row.reset != reset.active_low)} if reset else {}
        yield levels | ({enable: 1} if enable else {}), row.lasts


def verilog_bench(finding: Finding, subject: Subject) -> str:
    assert finding.trace is not None
    trace, clock = finding.trace, _spelt(finding.trace.clocking.clock)
    pins = {trace.clocking.clock: 1} | dict(subject.inputs)
    given = ", ".join(f".{_spelt(name)}({number_text(value)})" for name, value in subject.parameters.items())
    links = ", ".join(f".{_spelt(name)}({_spelt(name)})" for name, _ in subject.inputs)
    lines = [f"// {comment(finding.message)}", "module deadlock_tb;"]
    lines += [f"  reg [{width - 1}:0] {_spelt(name)} = 0;" for name, width in pins.items()]
    lines += [f"  {_spelt(subject.module)} {f'#({given}) ' if given else ''}dut ({links});"]
    lines += [f"  task fsm2hdl_tick; begin #5 {clock} = 1; #5 {clock} = 0; end endtask", "  initial begin"]
    for levels, cycles in _levels(trace):
        steps = [f"{_spelt(name)} = {number_text(value)};" for name, value in levels.items() if name in pins]
        steps += [
            f"force dut.{subject.forced[name]} = {number_text(levels[name])};"
            for name in levels
            if name in subject.forced
        ]
        lines.append(f"    {' '.join(steps)} {f'repeat ({cycles}) ' if cycles > 1 else ''}fsm2hdl_tick;")
    lines.append(f"    repeat ({RANDOM_CYCLES}) begin")
    data = [(name, width) for name, width in subject.inputs if name not in trace.clocking.names]
    lines += [
        f"      {_spelt(name)} = {{{', '.join(['$random'] * (width // 32 + 1))}}};" for name, width in data
    ]
    if subject.register:
        lines.append(
            f"      if (dut.{subject.register} !== {number_text(subject.code)})"
            ' begin $display("NO DEADLOCK"); $finish; end'
        )
    lines += [
        "      fsm2hdl_tick;",
        "    end",
        f'    $display("DEADLOCK: no exit in {RANDOM_CYCLES} cycles of random inputs");',
    ]
    return "\n".join([*lines, "    $finish;", "  end", "endmodule", ""])


def vhdl_bench(finding: Finding, subject: Subject) -> str:
    """VHDL cannot look inside an entity, so this one only drives the run. Its ports must be `std_logic`s."""
    assert finding.trace is not None
    trace, clock = finding.trace, finding.trace.clocking.clock
    pins = {clock: 1} | dict(subject.inputs)
    lines = [f"-- {comment(finding.message)}", "library ieee;", "use ieee.std_logic_1164.all;"]
    lines += ["entity deadlock_tb is end;", "architecture run of deadlock_tb is"]
    for name, width in pins.items():
        shape = (
            "std_logic := '0'" if width == 1 else f"std_logic_vector({width - 1} downto 0) := (others => '0')"
        )
        lines.append(f"  signal {name} : {shape};")
    links = ", ".join(f"{name} => {name}" for name, _ in subject.inputs)
    lines += ["begin", f"  dut : entity work.{subject.module} port map ({links});", "  process begin"]
    for levels, cycles in [*_levels(trace), ({}, RANDOM_CYCLES)]:
        for name in (name for name in levels if name in pins):
            quote = "'" if pins[name] == 1 else '"'
            lines.append(f"    {name} <= {quote}{levels[name]:0{pins[name]}b}{quote};")
        lines.append(
            f"    for n in 1 to {cycles} loop"
            f" wait for 5 ns; {clock} <= '1'; wait for 5 ns; {clock} <= '0'; end loop;"
        )
    return "\n".join([*lines, "    wait;", "  end process;", "end;", ""])


def files_of(deadlocks: Sequence[Finding], subjects: Mapping[str, Subject], folder: str) -> dict[str, str]:
    """`subjects` is by each finding's message."""
    files, unique = {}, Unique(str.lower)
    for finding in deadlocks:
        assert finding.trace is not None
        subject = subjects[finding.message]
        stem = os.path.join(folder, unique.take(identifier(f"{subject.module}_{finding.state}_deadlock")))
        files[f"{stem}.vcd"] = waveform(finding.trace, subject.module)
        if subject.is_vhdl:
            files[f"{stem}_tb.vhd"] = vhdl_bench(finding, subject)
        else:
            files[f"{stem}_tb.v"] = verilog_bench(finding, subject) + subject.text
    return files
