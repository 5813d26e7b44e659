"""Bad and huge input gets a message, never a traceback."""

import json
import re
from contextlib import suppress
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.automata.lint.rules import warnings
from fsm2hdl.model.examples import failed_examples
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.languages import LANGUAGES

from .. import layouts, samples
from ..support import (
    DESIGNS,
    ROOT,
    TEMPLATES,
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
SEEDS += [
    ("yaml", "inputs: {x: 1}\nequations: {A: 0A + 1(0+1)B, B: 0B + λ}"),
    ("yaml", "inputs: {x: [a, b]}\naccept: [q]\nnfa: {p: {a, b: p, ab: {p, q}}, q: {a..b: q}}"),
    ("yaml", "inputs: {x: 1}\naccept: [q]\ntable: {p: [[p, q], [], [q]], q: [q, p]}"),
    (
        "yaml",
        "inputs: {x: 1}\noutputs: {z: 1}\ndetector: {patterns: [1x1, 00], wildcard: x, offset: 0}",
    ),
]
for number, layout in enumerate([layouts.grid, layouts.two_row_header, layouts.transitions] * 2):
    rows = layout(layouts.random_machine(Random(number), number % 2), Random(number))
    SEEDS.append(
        ("markdown" if number > 3 else "csv", "\n".join("|".join(map(str, ["", *row, ""])) for row in rows))
    )
for number, layout in enumerate([layouts.dot, layouts.dot, layouts.jflap, layouts.blif]):
    SEEDS.append(
        (layout.__name__, layout(layouts.random_machine(Random(number), number % 2), Random(number)))
    )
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
@pytest.mark.sampled(4)
@pytest.mark.thinned(3)
def test_fuzzed_files(number, monkeypatch):
    monkeypatch.chdir(ROOT / "designs")
    (kind, text), random = SEEDS[number], Random(number)
    assert survives(text, kind)
    assert not all([survives(mutated(text, random), kind) for _ in range(150)])  # noqa: C419


@pytest.mark.parametrize("grammar", ["expression", "verilog", "regex", "textbook"])
@pytest.mark.sampled(4)
@pytest.mark.thinned(3)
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
        ("inputs: {x: 8}\noutputs: {z: 8}\ndelay: 999999999999", "delay"),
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


@pytest.mark.parametrize("name", ["../up", "/absolute", "..", "a\\b"])
def test_a_name_cannot_be_a_path(name):
    with pytest.raises(fsm2hdl.DesignError, match="path"):
        design_of({"name": name, "inputs": {"x": 1}, "regex": "1"})
