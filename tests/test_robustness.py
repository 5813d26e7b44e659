"""Hostile and broken input gives a result or a clean error, and a user's text stays text."""

import ast
import json
import re
from contextlib import suppress
from html.parser import HTMLParser
from random import Random
from xml.etree import ElementTree

import pytest

import fsm2hdl
from fsm2hdl.automata.lint.rules import warnings
from fsm2hdl.formats.convert import convert
from fsm2hdl.model.examples import failed_examples
from fsm2hdl.rtl import keywords
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.names import LANGUAGES, Names
from fsm2hdl.verify.proof.equivalence import compare

from . import samples
from .support import (
    DESIGNS,
    TEMPLATES,
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
)

COMPOSED = """\
inputs: {x: [a, b]}
product:
  op: xor
  of:
    - reverse: {accept: [q], nfa: {p: {a: [p, q], epsilon: q}, q: {b: p}}}
    - cascade: [{outputs: {y: [a, b]}, delay: {cycles: 1}}, {regex: "a*b"}]
safe: {error: upset}
"""
SEEDS = [(suffix[1:], text) for suffix, text in samples.BY_SUFFIX] + [
    ("yaml", samples.FSM2SV),
    ("yaml", COMPOSED),
]
SEEDS += [("yaml", re.sub(r"#.*\n", "\n", path.read_text())) for path in (*DESIGNS, *TEMPLATES)]
SCRAPS = [
    *"-*!&|:,/\\'\"[]{}()<>=?.#~\t\n 0129é²",
    "",
    "[]",
    "{}",
    "null",
    "99999999999",
    "-1",
    "0x",
    "8'hfff",
    "0b-",
    "state",
    "@age",
]


def mutated(text, random):
    pieces = re.findall(r"\w+|\W", text)
    for _ in range(random.choice([1, 1, 2, 4])):
        at = random.randrange(len(pieces))
        words = [n for n, piece in enumerate(pieces) if piece.isalnum()]
        if words and random.random() < 0.5:
            pieces[random.choice(words)] = random.choice(
                [pieces[random.choice(words)], random.choice(SCRAPS)]
            )
        else:
            pieces[at : at + random.choice([0, 1, 1, 5])] = [
                random.choice([random.choice(SCRAPS), random.choice(pieces)])
            ]
    return "".join(pieces)


def survives(text, kind):
    """True if the text is a design; either way, nothing but our own errors may come out."""
    try:
        design = design_of(text, kind)
    except fsm2hdl.DesignError as error:
        assert all(problem.location for problem in error.problems), text
        return False
    failed_examples(design)
    warnings(design)
    with suppress(fsm2hdl.DesignError):
        module = compiled(design).module
        assert all(emit(module, language) for language in LANGUAGES)
    return True


@pytest.mark.parametrize("number", range(len(SEEDS)))
def test_fuzzed_files(number):
    (kind, text), random = SEEDS[number], Random(number)
    assert survives(text, kind)
    assert not all([survives(mutated(text, random), kind) for _ in range(150)])  # noqa: C419


@pytest.mark.parametrize("grammar", ["expression", "verilog", "regex", "textbook"])
def test_fuzzed_expressions(grammar):
    random, accepted = Random(grammar), 0
    tokens = [
        *"ab01()[]{}+-*?:,|&^~!<>\\.'$ λ",
        "==",
        "<<",
        ">>",
        " and ",
        " not ",
        "4'h3",
        "{2}",
        "a",
        "a",
        "b",
        "1",
        "\\x",
        "(?",
        "9999",
    ]
    for _ in range(1500):
        text = "".join(random.choices(tokens, k=random.randint(1, 7)))
        source = {
            "expression": {
                "inputs": {"a": 4, "b": ["p", "1"]},
                "outputs": {"z": 3},
                "states": {"s": {"outputs": {"z": text}}},
            },
            "verilog": {
                "version": 1,
                "inputs": [{"a": {"width": 4}}],
                "outputs": [{"z": {"width": 3}}],
                "transitions": [{"s": [f"<z = {text}>"]}],
            },
            "regex": {"inputs": {"x": random.choice([8, 1, ["a", "b"]])}, "regex": text},
            "textbook": {"inputs": {"x": list("ab01")}, "regex": {"pattern": text, "syntax": "textbook"}},
        }[grammar]
        accepted += survives(json.dumps(source, ensure_ascii=False), "yaml")
    assert accepted > 30


ALIAS_BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(12)
)
GUARD = "inputs: {x: 32}\noutputs: {z: 1}\nstates: {s: {transitions: [{when: '%s'}]}}"


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (ALIAS_BOMB, "aliases"),
        ("table: " + "[" * 100_000 + "]" * 100_000, "nesting"),
        (GUARD % ("(" * 100_000 + "x" + ")" * 100_000), "nesting"),
        (GUARD % "+".join("x" * 100_000), "nested operators"),
        (GUARD % "1 << x", "bits in the value"),
        ("inputs: {x: 1}\nregex: '" + "(" * 100_000 + "'", "nesting"),
        ("inputs: {x: 1}\nregex: '((0{999}){999}){999}'", "NFA states"),
        ("inputs: {x: 1}\nregex: '0{99999}'", "repetitions"),
        ("inputs: {x: 32}\noutputs: {z: 1}\ntable: {a: [a/0]}", "input values"),
        ("inputs: {x: 8}\noutputs: {z: 8}\ndelay: 999999999999", "register bits"),
    ],
    ids=range(10),
)
def test_limits_are_named(text, limit):
    with pytest.raises(fsm2hdl.LimitError, match=limit):
        design_of(text)


def test_files_that_multiply_each_other_are_refused(tmp_path):
    (tmp_path / "0.yaml").write_text("inputs: {x: 1}\nregex: '1'")
    for n in range(1, 14):
        (tmp_path / f"{n}.yaml").write_text(f"product: {{op: or, of: [{n - 1}.yaml, {n - 1}.yaml]}}")
    with pytest.raises(fsm2hdl.LimitError, match="parts"):
        fsm2hdl.load(tmp_path / "13.yaml")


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
    assert (tags.count("script"), tags.count("b")) == (2, 0)
    hardware = compiled(design_of(nasty_source()))
    for simulator in ("icarus", "ghdl", "verilator"):
        assert_simulates(hardware, simulator)
    assert_lint_clean(hardware)
    assert NASTY[2] in "".join(ElementTree.fromstring(command("draw", "nasty.yaml").stdout).itertext())
    mermaid = command("draw", "nasty.yaml", "--format", "mermaid").stdout
    assert not re.search(r"<(?!br>)|`", mermaid)
    assert len(mermaid.splitlines()) == 3 + 2 * len(NASTY)
    assert compare(hardware.design, design_of(convert(hardware.design, "yaml"))).verdict == "equivalent"
    command("sim", "nasty.yaml", "--vcd", "wave.vcd")
    assert all(
        len(line.split()) == 2
        for line in (tmp_path / "wave.vcd").read_text().splitlines()
        if line.startswith("s")
    )


@pytest.mark.parametrize("name", ["../up", "/absolute", "..", "a\\b"])
def test_a_name_cannot_be_a_path(name):
    with pytest.raises(fsm2hdl.DesignError, match="path"):
        design_of({"name": name, "inputs": {"x": 1}, "regex": "1"})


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
