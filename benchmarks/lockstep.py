"""Runs a rebuilt module beside its source in a real simulator, on random inputs and resets."""

from __future__ import annotations

import subprocess
from pathlib import Path

from fsm2hdl.hdl.sources import Sources
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.tree import Module
from fsm2hdl.tools.process import scratch

CYCLES, RESET_PERIOD = 20_000, 2_500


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
    """None if the code does not compile."""
    if subprocess.run(commands[0], cwd=folder, capture_output=True).returncode:
        return None
    return subprocess.run(commands[1], cwd=folder, capture_output=True, text=True, timeout=120).stdout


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
        build = [
            "verilator",
            "--binary",
            "-Wno-fatal",
            "-Wno-lint",
            "--top-module",
            "lockstep",
            "-MAKEFLAGS",
            "OPT_FAST=-O0 OPT_GLOBAL=-O0",
        ]
        printed = _printed(folder, [*build, *options, *files], ["obj_dir/Vlockstep"])
    if printed is None:
        return "DOES NOT COMPILE"
    return "Verilator" if "SAME" in printed else f"DIFFERS: {printed.strip()}"
