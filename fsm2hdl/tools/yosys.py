"""Yosys, ABC and nextpnr, as the WebAssembly builds that pip installs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from .process import Finished
from .wasm import run_program

# ABC is linked into Yosys, and runs only when there is some logic to map.
PLACEHOLDER = "module placeholder(input a, b, output y); assign y = a & b; endmodule"


def yosys(script: Sequence[str], folder: Path, *, seconds: float | None = None) -> Finished:
    """Runs commands with relative paths in `folder`, and leaves `yosys.log` there."""
    (folder / "script.ys").write_text("\n".join(script) + "\n")
    return run_program("yosys", ["-q", "-l", "yosys.log", "-s", "script.ys"], folder, seconds)


def abc(script: Sequence[str], folder: Path, *, seconds: float | None = None) -> None:
    """Runs ABC commands, which must write what they find to files."""
    (folder / "placeholder.v").write_text(PLACEHOLDER)
    (folder / "script.abc").write_text(
        "\n".join(["write_blif saved.blif", *script, "read_blif saved.blif", ""])
    )
    yosys(
        ["read_verilog placeholder.v", "simplemap", "abc -script script.abc"], folder, seconds=seconds
    ).check("ABC")
