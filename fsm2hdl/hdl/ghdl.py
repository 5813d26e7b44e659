"""VHDL as Verilog, through GHDL's synthesis."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from ..model.errors import ToolError
from ..tools.process import find, run, scratch

SELECTION = re.compile(r"with \S+ select (\w+) <=[^;]*?\n\s*([^\n;]*) when others;")
OPEN_CASE = re.compile(r"(\n *\S+: (\w+) <= [^\n]*;)(\n *endcase)")


def _verilog_value(vhdl: str) -> str:
    if filled := re.fullmatch(r"\((\d+) downto 0 => '(.)'\)", vhdl):
        return f"{{{int(filled[1]) + 1}{{1'b{filled[2]}}}}}"
    if vhdl[0] in "'\"":
        return f"{len(vhdl) - 2}'b{vhdl[1:-1]}"
    return vhdl.removeprefix("wrap_")


def as_verilog(files: Mapping[str, str], top: str, options: Sequence[str] = ()) -> str:
    """`files` maps plain file names to their text, in the order of analysis."""
    with scratch(dict(files)) as folder:

        def synthesized(language: str) -> str:
            command = [find("ghdl", "ghdl"), "--synth", "--std=08", "--no-formal", f"--out={language}"]
            return run([*command, *options, *files, "-e", top], folder, errors_apart=True).check("GHDL")

        verilog = synthesized("verilog")
        # GHDL 2.0 prints a constant of more than 32 bits as a string, and leaves out each case's default.
        verilog = re.sub(r'"([01XZ]+)"', lambda bits: f"{len(bits[1])}'b{bits[1]}", verilog)
        if not OPEN_CASE.search(verilog) or "default:" in verilog:
            return verilog
        defaults = dict(SELECTION.findall(synthesized("vhdl")))

    def closed(case: re.Match[str]) -> str:
        if case[2] not in defaults:
            raise ToolError(f"GHDL gave no default for {case[2]}")
        return f"{case[1]} default: {case[2]} <= {_verilog_value(defaults[case[2]])};{case[3]}"

    return OPEN_CASE.sub(closed, verilog)
