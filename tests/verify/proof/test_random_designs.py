"""Random designs that use the whole language are proven, and a build catches the compiler's own faults."""

import json
import sys

import pytest
import yaml

import fsm2hdl
from fsm2hdl.model.builders import bit_junction
from fsm2hdl.model.expr import Const
from fsm2hdl.verify.proof import self_check

from ...random_designs import random_design
from ...random_designs.checks import outputs_on_random_inputs, unproven_languages
from ...random_designs.shells import write_module
from ...support import CASES, ROOT, need

NAMED_CONSTANT = CASES / "board" / "named_constant.yaml"
SCHEMA = json.loads((ROOT / "fsm2hdl" / "schema.json").read_text())


@pytest.mark.parametrize("seed", range(100))
@pytest.mark.sampled(10)
@pytest.mark.thinned(4)
def test_a_random_design_is_proven_in_every_language(seed):
    need("ghdl")
    assert unproven_languages(seed) == []


@pytest.mark.parametrize("seed", [seed for seed in range(100) if seed % 5 < 3])
def test_naming_a_literal_or_a_term_changes_nothing(seed):
    plain = outputs_on_random_inputs(seed, spelling=0)
    assert outputs_on_random_inputs(seed, spelling=1) == plain
    assert outputs_on_random_inputs(seed, spelling=2) == plain


def resolved(reference):
    rule = SCHEMA
    for step in reference.split("/")[1:]:
        rule = rule[step]
    return rule


def keys_of(rule, place="#"):
    """Every key that the schema names, by its place in the schema."""
    if isinstance(rule, dict):
        yield from (f"{place}/properties/{key}" for key in rule.get("properties", ()))
        for key, inner in rule.items():
            steps = inner.items() if key == "properties" else [(None, inner)]
            for name, below in steps:
                yield from keys_of(below, f"{place}/{key}" + (f"/{name}" if name else ""))
    elif isinstance(rule, list):
        for number, inner in enumerate(rule):
            yield from keys_of(inner, f"{place}/{number}")


def keys_used(value, rule, place="#"):
    if "$ref" in rule:
        yield from keys_used(value, resolved(rule["$ref"]), rule["$ref"])
    for number, option in enumerate(rule.get("anyOf", ())):
        if not isinstance(value, dict) or set(option.get("required", ())) <= set(value):
            yield from keys_used(value, option, f"{place}/anyOf/{number}")
    if isinstance(value, list) and "items" in rule:
        for item in value:
            yield from keys_used(item, rule["items"], f"{place}/items")
    for key, inner in value.items() if isinstance(value, dict) else ():
        if key in rule.get("properties", ()):
            yield f"{place}/properties/{key}"
            yield from keys_used(inner, rule["properties"][key], f"{place}/properties/{key}")
        elif isinstance(rule.get("additionalProperties"), dict):
            yield from keys_used(inner, rule["additionalProperties"], f"{place}/additionalProperties")


def test_the_generator_makes_every_key_of_the_schema(command, tmp_path):
    used = {key for seed in range(2000) for key in keys_used(random_design(seed), SCHEMA)}
    for seed in range(2):
        command("import", *write_module(seed, tmp_path), "-o", "design.yaml")
        used.update(keys_used(yaml.safe_load((tmp_path / "design.yaml").read_text()), SCHEMA))
    assert sorted(set(keys_of(SCHEMA)) - used) == []


@pytest.fixture
def names_change_constants(monkeypatch):
    """The fault that the lowering takes a named 1 for 0 where it joins conditions."""

    def faulty_junction(kind, bits):
        bits = [Const(0, 1) if isinstance(bit, Const) and bit.name else bit for bit in bits]
        return bit_junction(kind, bits)

    for name, module in list(sys.modules.items()):
        if name.startswith("fsm2hdl.rtl.lower.") and hasattr(module, "bit_junction"):
            monkeypatch.setattr(module, "bit_junction", faulty_junction)


def test_a_named_constant_is_its_value(command):
    command("build", NAMED_CONSTANT, "--prove")
    assert fsm2hdl.load(NAMED_CONSTANT).run("100").outputs == {"led": ["off", "on", "on"], "pulse": [1, 0, 0]}


def test_the_generator_catches_the_fault(names_change_constants):
    assert any(unproven_languages(seed, ["verilog"]) for seed in range(100))


def test_a_build_catches_the_fault_with_no_simulation(names_change_constants, command, tmp_path):
    with pytest.raises(fsm2hdl.VerificationError, match="fails its proof"):
        fsm2hdl.load(NAMED_CONSTANT).compile()
    assert "fails its proof" in command("build", NAMED_CONSTANT, status=1).stderr
    assert not (tmp_path / "build" / "named_constant").exists()
    assert not fsm2hdl.load(NAMED_CONSTANT).compile(verify=False).prove()


def test_a_build_says_when_its_budget_runs_out(command, monkeypatch, tmp_path):
    report = tmp_path / "build" / "named_constant" / "report.json"
    command("build", NAMED_CONSTANT)
    assert json.loads(report.read_text())["self_check"] == {"status": "proven"}
    monkeypatch.setattr(self_check, "MOST_GATES", self_check.MOST_GATES.capped(5))
    assert "is not proven" in command("build", NAMED_CONSTANT).stderr
    assert json.loads(report.read_text())["self_check"] == {"status": "undecided"}
