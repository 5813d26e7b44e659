"""Runs a rebuilt module beside its source in a real simulator, on random inputs and resets."""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path

from pyslang import ast

from fsm2hdl.flow.whole_plan import Plan
from fsm2hdl.hdl.elaborate import elaborated, number_text
from fsm2hdl.hdl.sources import Sources
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.tree import Module
from fsm2hdl.tools.process import scratch

CYCLES, RESET_PERIOD = 20_000, 2_500
RESET = re.compile(r"(?i)(?:^|_)(n)?[as]?(?:rst|reset)(_?[nl](?:i|$|_))?")
VERILATOR = ["verilator", "--binary", "-Wno-fatal", "-Wno-lint", "--top-module", "lockstep"]
VERILATOR += ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"]


def _bench(module: Module, original: str) -> str:
    """Wide inputs are mostly small, so that counters reach their limits.

    An X of the source matches anything.
    """
    clock, reset, _ = module.clocking
    lines, steps, checks = ["module lockstep;", "integer cycle, k;"], [], []
    for pin in module.pins:
        lines.append(f"reg [{pin.width - 1}:0] {pin.name} = 0;")
        words = "{" + ", ".join(["$urandom"] * (pin.width // 32 + 1)) + "}"
        if reset and pin.name == reset.name:
            steps.append(f"{pin.name} = (cycle % {RESET_PERIOD} < 3) != {int(reset.active_low)};")
        elif pin.name != clock:
            steps.append(f"if ($urandom % 4 == 0) {pin.name} = $urandom % 4 == 0 ? {words} : $urandom % 8;")
    for out in module.outputs:
        lines.append(f"wire [{out.width - 1}:0] a_{out.name}, b_{out.name};")
        differs = f"a_{out.name}[k] !== b_{out.name}[k] && (a_{out.name}[k] === 0 || a_{out.name}[k] === 1)"
        checks.append(f'for (k = 0; k < {out.width}; k = k + 1) if ({differs}) $fatal(1, "{out.name}");')
    for side, name in (("a", original), ("b", module.name)):
        links = [f".{p.name}({p.name})" for p in module.pins] + [
            f".{o.name}({side}_{o.name})" for o in module.outputs
        ]
        lines.append(f"{name} {side}({', '.join(links)});")
    loop = [*steps, "#4 if (cycle > 2) begin", *checks, f"end #1 {clock} = 1; #5 {clock} = 0;"]
    lines += [f"initial begin for (cycle = 0; cycle < {CYCLES}; cycle = cycle + 1) begin", *loop]
    return "\n".join([*lines, 'end $display("SAME"); $finish; end', "endmodule", ""])


def _printed(folder: Path, *commands: list[str]) -> str | None:
    """None if the code does not compile, and empty if its simulation never ends."""
    if subprocess.run(commands[0], cwd=folder, capture_output=True).returncode:
        return None
    try:
        return subprocess.run(
            commands[1], cwd=folder, capture_output=True, errors="replace", timeout=60
        ).stdout
    except subprocess.TimeoutExpired:
        return ""


def simulate_beside(module: Module, sources: Sources) -> str:
    """The simulator in which the two agree. Verilator takes what Icarus cannot."""
    ours = module._replace(name="rebuilt")
    # The simulators do not look for an included file beside the file that names it.
    folders = dict.fromkeys([*sources.includes, *(str(Path(file).parent) for file in sources.files)])
    options = [*(f"-I{folder}" for folder in folders), *(f"-D{macro}" for macro in sources.defines)]
    files = [*sources.files, "rebuilt.v", "lockstep.sv"]
    with scratch({"rebuilt.v": emit(ours, "verilog"), "lockstep.sv": _bench(ours, sources.top)}) as folder:
        if all(file.endswith(".v") for file in sources.files):
            printed = _printed(
                folder, ["iverilog", "-g2012", "-s", "lockstep", *options, *files], ["vvp", "a.out"]
            )
            if printed is not None:
                return "Icarus" if "SAME" in printed else f"DIFFERS: {printed.strip()}"
        printed = _printed(folder, [*VERILATOR, *options, *files], ["obj_dir/Vlockstep"])
    if printed is None:
        return "DOES NOT COMPILE"
    return "Verilator" if "SAME" in printed else f"DIFFERS: {printed.strip()}"


def _printing_bench(sources: Sources, cycles: int) -> str:
    """Each clock has its own period. Inputs change between edges, and outputs are printed from time 0."""
    design = elaborated(sources, allows_unknown=True)
    clocks = Plan(design).clocks
    lines, steps, shown = ["`timescale 1ns/1ps", "module lockstep;", "integer cycle, seed = 1;"], [], []
    for port in design.top.portList:
        name, width, reset = f"\\{port.name} ", port.type.bitstreamWidth, RESET.search(port.name)
        if port.direction != ast.ArgumentDirection.In:
            kind = "tri1" if port.direction == ast.ArgumentDirection.InOut else "wire"
            lines.append(f"{kind} [{width - 1}:0] {name};")
            shown.append(name)
            continue
        is_low = bool(reset and (reset[1] or reset[2]))
        lines.append(f"reg [{width - 1}:0] {name} = {int(is_low)};")
        words = "{" + ", ".join(["$random(seed)"] * (width // 32 + 1)) + "}"
        if reset and width == 1:
            steps.append(f"{name} = (cycle % {RESET_PERIOD} < 6) != {int(is_low)};")
        elif port.name in clocks:
            lines.append(f"always begin #{6 + 10 * clocks.index(port.name)} {name} = !{name}; #4; end")
        else:
            steps.append(
                f"if ($random(seed) % 4 == 0) {name} = $random(seed) % 2 ? {words} : $random(seed) & 7;"
            )
    given = ", ".join(f".{name}({number_text(value)})" for name, value in sources.parameters.items())
    links = ", ".join(f"\\{port.name} " for port in design.top.portList)
    lines.append(f"\\{design.name}  {f'#({given})' if given else ''} dut({links});")
    show = f'$display("= %b", {{{", ".join(shown)}}});'
    lines += [
        f"initial begin for (cycle = 0; cycle < {cycles}; cycle = cycle + 1) begin",
        f"#3 {show}",
        *steps,
    ]
    return "\n".join([*lines, f"#11 {show} #6;", "end $finish; end", "endmodule", ""])


def printed_by(bench: str, files: Sequence[str], sources: Sources, simulator: str) -> list[str] | None:
    """The lines that begin with `=`, or None if the code does not compile. The bench is `lockstep`."""
    folders = dict.fromkeys([*sources.includes, *(str(Path(file).parent) for file in sources.files)])
    options = [
        *(f"-I{os.path.abspath(folder)}" for folder in folders),
        *(f"-D{macro}" for macro in sources.defines),
    ]
    options += ["lockstep.sv", *map(os.path.abspath, files)]
    commands = [["iverilog", "-g2012", "-s", "lockstep", *options], ["vvp", "-n", "a.out"]]
    if simulator == "Verilator":
        commands = [[*VERILATOR, *options], ["obj_dir/Vlockstep"]]
    with scratch({"lockstep.sv": bench}) as folder:
        printed = _printed(folder, *commands)
    return None if printed is None else [line for line in printed.splitlines() if line.startswith("= ")]


def _agrees(want: str, got: str) -> bool:
    return len(want) == len(got) and all(level not in "01" or level == own for level, own in zip(want, got))


def replacement_beside(
    sources: Sources, files: Sequence[str], cycles: int = 3_000, simulators=("Icarus", "Verilator")
) -> str:
    """The simulator in which the `files` do what the sources do, under the same instance.

    Where the source gives an X, anything is right.
    """
    bench = _printing_bench(sources, cycles)
    for simulator in simulators:
        expected = printed_by(bench, sources.files, sources, simulator)
        if not expected:
            continue
        actual = printed_by(bench, files, sources, simulator)
        if actual is None:
            return "DOES NOT COMPILE"
        pairs = enumerate(zip_longest(expected, actual, fillvalue=""))
        wrong = [(number, want, got) for number, (want, got) in pairs if not _agrees(want, got)]
        if not wrong:
            return simulator
        number, want, got = wrong[0]
        return f"DIFFERS in {simulator}, {len(wrong)} times from cycle {number // 2}: {want} and {got}"
    return "no simulator runs the source"
