"""Nested and parallel machines, and parameters that stay, in every language."""

from random import Random

import pytest
import yaml

import fsm2hdl
from fsm2hdl.formats.yaml.writer import write_yaml
from fsm2hdl.model.errors import VerificationError
from fsm2hdl.model.examples import failed_examples
from fsm2hdl.model.expr import Const
from fsm2hdl.model.reshape import pinned, undeclared
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.languages import LANGUAGES
from fsm2hdl.rtl.tree import BitCount
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.verify.proof.checker import DEFAULT_EFFORT
from fsm2hdl.verify.proof.equivalence import compare
from fsm2hdl.verify.proof.properties import check_property
from fsm2hdl.verify.proof.prove import prove_emitted
from fsm2hdl.verify.simulation.amaranth import component_class
from fsm2hdl.verify.simulation.simulate import simulate
from fsm2hdl.verify.stimulus.tour import make_stimulus, stimulus_of
from tests.support import (
    CASES,
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
    example,
    need,
    outputs_of,
    own,
    run_in_icarus,
)

from ..charts import INPUTS, Generator, Interpreter
from ..support import ROOT

CONTROLLERS = sorted((CASES / "controllers").glob("*.yaml"))
FLOWS = [("amaranth", "amaranth"), ("icarus", "verilog"), ("icarus", "sv"), ("ghdl", "vhdl")]
RESETS = [{}, {"active": "low", "async": True}, {"power_on": True}]


def assert_works_everywhere(hardware):
    stimulus = make_stimulus(hardware.design, cycles=150, model_check=False)
    for simulator, language in FLOWS:
        assert_simulates(hardware, simulator, language, stimulus)
        assert_proven(hardware, language)
    assert_lint_clean(hardware)


@pytest.mark.parametrize("path", own(CONTROLLERS))
def test_each_case_passes_its_tests_simulates_and_is_proven(path):
    design = design_of(path)
    assert design.examples and not failed_examples(design)
    assert_works_everywhere(compiled(design))
    assert all(check_property(design, item, DEFAULT_EFFORT).status == "proven" for item in design.properties)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.sampled(12)
@pytest.mark.thinned(4)
def test_random_charts_match_an_independent_interpreter(seed):
    random = Random(seed)
    generator = Generator(random)
    source = generator.design()
    design = design_of(source)
    hardware = compiled(design, encoding=random.choice(["binary", "gray", "onehot", "johnson", "hamming3"]))
    rows = [{name: random.getrandbits(width) for name, width in INPUTS.items()} for _ in range(300)]
    for k in (design.parameters["K"], random.randint(0, 6)):
        interpreter = Interpreter(source, generator.python, k)
        expected = [interpreter.step(row) for row in rows]
        assert run_in_icarus([emit(hardware.module, "verilog")], "dut", design, rows, {"K": k}) == expected
        rewritten = design_of(write_yaml(design), K=k)
        assert outputs_of(rewritten, [tuple(row.values()) for row in rows]) == [
            tuple(row.values()) for row in expected
        ]
    assert_proven(hardware)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
@pytest.mark.thinned(2)
def test_random_charts_work_in_every_language(seed):
    source = Generator(Random(100 + seed), machines=2).design() | {"reset": RESETS[seed], "enable": seed == 1}
    source["safe"] = {"error": "upset"} if seed == 2 else False
    assert_works_everywhere(compiled(design_of(source)))


WITHOUT_RESET = """
inputs: {load: 1, data: {width: 4, signed: true}}
outputs:
  kept: {width: 4, hold: true, reset: false, signed: true}
  seen: {width: 2, hold: true, reset: ignored}
  loads: {width: 3, hold: true, reset: false, initial: 5}
  low: {width: 1, default: kept < -2}
  phase: {symbols: [red, green], default: colour}
registers: {colour: {symbols: [red, green], initial: green}}
set: {seen: "{rst, load}"}
states:
  empty: {transitions: [{when: load, to: full, set: {kept: data, loads: loads + 1, colour: red}}]}
  full: {transitions: [{when: low, to: empty}, {when: load, set: {kept: kept + data}}]}
"""


@pytest.mark.parametrize("reset", ["{}", "{async: true}", "{active: low, power_on: true}"])
def test_registers_without_reset(reset):
    hardware = compiled(design_of(f"{WITHOUT_RESET}reset: {reset}"))
    assert_works_everywhere(hardware)
    text = emit(hardware.module, "verilog")
    for right, wrong in (("loads_q = 3'd5", "loads_q = 3'd4"), ("kept_q + data", "kept_q - data")):
        assert right in text
        assert prove_emitted(hardware, text.replace(right, wrong)).status == "refuted"


def test_a_property_holds_only_if_it_does_for_every_starting_value():
    design = design_of(
        WITHOUT_RESET + "properties: [{always: in(full) or kept == 0}, {always: in(empty) or phase == red}]"
    )
    assert [check_property(design, p, DEFAULT_EFFORT).status for p in design.properties] == [
        "refuted",
        "proven",
    ]


WIRED = """
parameters: {N: {default: 3, min: 2, max: 9}}
inputs: {go: 1, pause: 1, word: 2}
outputs: {late: {width: 2, default: slow.y}, beat: {width: 1, default: first.beat and not second.beat}}
machines:
  first:
    parameters: {M: N}
    inputs: {hold: second.beat and pause, en: 1}
    design: &metronome
      name: metronome
      parameters: {M: {default: 2, min: 1, max: 300}}
      enable: true
      inputs: {hold: 1}
      outputs: {beat: 1}
      states:
        wait: {transitions: [{after: M, when: not hold, to: tick}]}
        tick: {outputs: {beat: 1}, transitions: [{to: wait}]}
  second: {design: *metronome, inputs: {hold: first.beat, en: go}}
  slow: {design: {inputs: {x: 2}, outputs: {y: 2}, delay: 3}, inputs: {x: word + first.beat}}
"""


@pytest.mark.parametrize("more", ["", "enable: run\nreset: {active: low, async: true}\nsafe: {error: upset}"])
@pytest.mark.sampled(2)
def test_designs_wired_in_both_directions(more):
    design = design_of(WIRED + more)
    hardware = compiled(design)
    assert len(hardware.module.descendants) == 3
    assert_works_everywhere(hardware)
    assert compare(design, design_of(write_yaml(design))).verdict == "equivalent"


def frame(byte, bit_time):
    bits = [0, *(byte >> bit & 1 for bit in range(8)), 1]
    return [1, 1, *(bit for bit in bits for _ in range(bit_time))]


@pytest.mark.parametrize("bit_time", [1, 5, 300])
def test_one_uart_works_at_each_bit_time(bit_time):
    hardware, fixed = compiled(example("uart_tx")), example("uart_tx", BIT_TIME=bit_time)
    text, expected = emit(hardware.module, "verilog"), frame(0xB4, bit_time)
    rows = [{"valid": int(not cycle), "data": 0xB4} for cycle in range(len(expected))]
    assert [
        row["tx"] for row in run_in_icarus([text], "uart_tx", fixed, rows, {"BIT_TIME": bit_time})
    ] == expected
    stimulus = stimulus_of(fixed, [[tuple(row.values()) for row in rows]])
    for simulator, language, default in (("ghdl", "vhdl", ":= "), ("amaranth", "amaranth", "BIT_TIME=")):
        need(simulator)
        changed = emit(hardware.module, language).replace(f"{default}8", f"{default}{bit_time}", 1)
        assert simulate(hardware, stimulus, simulator, text=changed).mismatch is None
    kept = synthesize(text.replace("BIT_TIME = 8", f"BIT_TIME = {bit_time}"), "uart_tx")
    plain = compiled(undeclared(pinned(fixed)))
    idle_bits = int(bit_time == 1)  # A vector has at least one bit, even where there is nothing to count.
    assert kept.flip_flops <= synthesize(emit(plain.module, "verilog"), "uart_tx").flip_flops + idle_bits
    assert compiled(fixed).module.flip_flop_count == plain.module.flip_flop_count + idle_bits


def test_one_proof_covers_the_range_and_finds_the_value_that_fails(monkeypatch):
    circuit = fsm2hdl.load(ROOT / "designs/uart_tx.yaml").compile()
    assert "every BIT_TIME from 1 to 1048575" in circuit.prove().message
    source = {
        "parameters": {"N": {"default": 2, "min": 1, "max": 7}},
        "outputs": {"y": 1},
        "states": {"a": {"transitions": [{"after": "N", "outputs": {"y": 1}}]}},
    }
    # The fault is a timer of two bits, whatever the parameter.
    monkeypatch.setattr(
        "fsm2hdl.rtl.lower.timers.BitCount", lambda name, _, mask: BitCount(name, [Const(3)], mask)
    )
    verdict = fsm2hdl.from_dict(source).compile(verify=False).prove()
    assert verdict.status == "refuted" and "N = 5" in verdict.message


def test_a_value_outside_the_range_stops_elaboration():
    hardware = compiled(example("uart_tx"))
    with pytest.raises(AssertionError, match="BIT_TIME_must_be_from_1_to_1048575"):
        run_in_icarus(
            [emit(hardware.module, "verilog")],
            "uart_tx",
            hardware.design,
            [{"valid": 0, "data": 0}],
            {"BIT_TIME": 0},
        )
    with pytest.raises(ValueError, match="BIT_TIME must be from 1 to 1048575"):
        component_class(hardware, emit(hardware.module, "amaranth"))(BIT_TIME=0)


def nested(count):
    def group(number):
        names = [f"s{number}_{inner}" for inner in range(9)]
        states = {
            name: {
                "outputs": {"y": n},
                "transitions": [{"when": f"x == {n}", "to": names[n - 1], "set": {"r": "r + x"}}],
            }
            for n, name in enumerate(names)
        }
        leave = {"after": 5, "when": "r == 3", "to": f"g{(number + 1) % (count // 10)}"}
        return {
            "entry": {"set": {"r": 0}},
            "exit": {"outputs": {"y": 15}},
            "transitions": [leave],
            "states": states,
        }

    body = {
        "transitions": [{"when": "abort", "to": "g0"}],
        "states": {f"g{n}": group(n) for n in range(count // 10)},
    }
    return design_of({"inputs": {"x": 4, "abort": 1}, "outputs": {"y": 4}, "registers": {"r": 4}} | body)


def test_the_code_grows_linearly():
    small, large = (compiled(nested(count), minimize=False).module for count in (100, 1000))
    for language in LANGUAGES:
        assert len(emit(large, language)) < 11.5 * len(emit(small, language))


def test_the_code_shares_what_the_description_shares():
    module = compiled(design_of(CASES / "controllers/abort_anywhere.yaml")).module
    verilog, amaranth = emit(module, "verilog"), emit(module, "amaranth")
    assert [verilog.count(text) for text in ("abort &&", "go && !go_before", "go_before <= go")] == [1, 1, 1]
    assert "class State(enum.Enum, shape=2)" in amaranth and "m.d.sync += state.eq(State.FILL)" in amaranth
    assert "_d" not in amaranth


def test_numbers_keep_their_spelling():
    moves = [{"when": "x == 'G'", "outputs": {"y": "0xD5"}}, {"when": "x == 0b101", "outputs": {"y": 200}}]
    module = compiled(
        design_of({"inputs": {"x": 8}, "outputs": {"y": 8}, "states": {"a": {"transitions": moves}}})
    ).module
    assert all(text in emit(module, "verilog") for text in ('"G"', "8'hD5", "8'b00000101", "8'd200"))
    assert all(text in emit(module, "amaranth") for text in ('ord("G")', "0xD5"))


def test_a_delay_is_one_shift_register():
    short, long = (design_of({"inputs": {"x": 3}, "outputs": {"y": 3}, "delay": n}) for n in (2, 200))
    assert (
        len(
            {emit(compiled(own, circuit="flip-flops").module, "verilog").count("\n") for own in (short, long)}
        )
        == 1
    )


def test_each_machine_has_its_own_encoding_and_protection():
    source = yaml.safe_load((CASES / "controllers/handshake.yaml").read_text())
    source["machines"]["producer"] |= {"encoding": "output"}
    source["machines"]["consumer"] |= {"encoding": "hamming2", "safe": {"state": "digest", "error": "upset"}}
    hardware = compiled(design_of(source))
    text = emit(hardware.module, "verilog")
    assert "assign valid = producer_state_q;" in text and prove_emitted(hardware, text).upsets
    with pytest.raises(VerificationError, match="does not always raise"):
        prove_emitted(hardware, text.replace("assign upset = consumer_illegal", "assign upset = 1'b0"))
