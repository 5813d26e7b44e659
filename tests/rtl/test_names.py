"""Users' text stays text in every output."""

import ast
import json
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

from fsm2hdl.automata.lint.rules import warnings
from fsm2hdl.flow.convert import convert_design
from fsm2hdl.rtl import keywords
from fsm2hdl.rtl.names import Names
from fsm2hdl.verify.proof.equivalence import compare

from ..support import (
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
)

NASTY = [
    "a */ b /* \"c\" 'd'",
    "x\nendmodule `define Q",
    "</script><script>alert(1)</script>",
    "; write_file pwned \\",
    '"""; import os #',
    "synthesis translate_off",
    "verilator lint_off -*- coding: utf-7 -*-",
    "IMPORTS",
    "é\u202e\x1b[0m",
    "--> <!--",
]


def nasty_source():
    size = len(NASTY)
    states = {
        name: {
            "outputs": {NASTY[1]: NASTY[n]},
            "transitions": [{"when": "x", "to": NASTY[(n + 1) % size], "outputs": {NASTY[2]: n % 2}}],
        }
        for n, name in enumerate(NASTY)
    }
    ports = {"inputs": {"x": 1, f"{NASTY[0]}!": NASTY[:2]}, "outputs": {NASTY[1]: NASTY, NASTY[2]: 1}}
    return {
        "name": 'x; write_file `pwned` "<b>\n',
        "description": "\n".join(NASTY),
        "parameters": {NASTY[3]: 1},
        **ports,
        "states": states,
    }


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags = []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)


def test_text_stays_text_in_every_output(command, tmp_path):
    (tmp_path / "nasty.yaml").write_text(json.dumps(nasty_source()))
    command(
        "build",
        "nasty.yaml",
        "--prove",
        "--synth",
        "ice40",
        "--report",
        "--cocotb",
        "--lang",
        "sv",
        "--lang",
        "vhdl",
    )
    folder = tmp_path / "build" / "x_write_file_pwned_b"
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {tmp_path, folder}
    for file in folder.glob("*.py"):
        imported = [
            alias.name
            for node in ast.walk(ast.parse(file.read_bytes()))
            if isinstance(node, ast.Import)
            for alias in node.names
        ]
        assert set(imported) <= {"cocotb"}
    tags = Page((folder / "report.html").read_text()).tags
    assert (tags.count("script"), tags.count("b")) == (3, 0)
    hardware = compiled(design_of(nasty_source()))
    for simulator in ("icarus", "ghdl", "verilator"):
        assert_simulates(hardware, simulator)
    assert_lint_clean(hardware)
    assert NASTY[2] in "".join(ElementTree.fromstring(command("draw", "nasty.yaml").stdout).itertext())
    mermaid = command("draw", "nasty.yaml", "--format", "mermaid").stdout
    assert not re.search(r"<(?!br>)|`", mermaid)
    assert len(mermaid.splitlines()) == 3 + 2 * len(NASTY)
    assert (
        compare(hardware.design, design_of(convert_design(hardware.design, "yaml"))).verdict == "equivalent"
    )
    command("sim", "nasty.yaml", "--vcd", "wave.vcd")
    assert all(
        len(line.split()) == 2
        for line in (tmp_path / "wave.vcd").read_text().splitlines()
        if line.startswith("s")
    )


def test_keywords_and_collisions_in_every_language():
    reserved = sorted(
        keywords.SYSTEMVERILOG | keywords.CPLUSPLUS | keywords.VHDL | keywords.PYTHON | keywords.PYTHON_LOCALS
    )
    ports = [
        *reserved,
        "Data",
        "data",
        "state_q",
        "IDLE",
        "_a",
        "a__b",
        "b_",
        "unused",
        "actual",
        "dut",
        "cycle",
        "test",
        "line",
        "text",
        "bench",
    ]
    states = ["Idle", "idle", "begin", "0", "+", "rst", "state_q", "In", "m", "C"]
    table = {
        name: {
            "next": [name, states[n - 1]],
            "output": {port: int(n == i % len(states)) for i, port in enumerate(ports)},
        }
        for n, name in enumerate(states)
    }
    hardware = compiled(
        design_of({"name": "module", "inputs": {"x": 1}, "outputs": dict.fromkeys(ports, 1), "table": table}),
        encoding="binary",
    )
    for simulator, language in (
        ("amaranth", None),
        ("icarus", "verilog"),
        ("icarus", "sv"),
        ("verilator", None),
        ("ghdl", None),
    ):
        assert_simulates(hardware, simulator, language)
    assert_proven(hardware)
    assert_proven(hardware, "sv")
    assert_lint_clean(hardware)
    verilog, vhdl = (Names(hardware.module, language).renamed_ports for language in ("verilog", "vhdl"))
    assert set(verilog) == keywords.VERILOG
    assert (vhdl["data"], "Data" in vhdl, "state_q" in vhdl) == ("data_2", False, False)


def test_a_port_may_have_the_name_of_its_module():
    hardware = compiled(
        design_of({"name": "parity", "inputs": {"x": 1}, "outputs": {"parity": 1}, "detector": "11"})
    )
    for simulator in ("amaranth", "icarus", "verilator", "ghdl"):
        assert_simulates(hardware, simulator)
    assert "name of its module" in warnings(hardware.design)[0].message
