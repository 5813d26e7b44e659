"""Delays and detectors at real sizes."""

import json
import re
from collections import deque
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.flow.build import BuildOptions, build_design
from fsm2hdl.logic.xors import shared_xors
from fsm2hdl.model.errors import LimitError
from fsm2hdl.rtl.emit import emit
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.verify.proof.checker import Effort
from fsm2hdl.verify.proof.prove import prove_emitted
from fsm2hdl.verify.proof.self_check import check_own_work

from ..support import (
    CASES,
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
    need,
    own,
    run_in_icarus,
    slow,
)


def delay(cycles, width=8, **keys):
    ports = {"inputs": {"x": width}, "outputs": {"z": width}}
    return ports | {"delay": {"cycles": cycles, "fill": 5}} | keys


ADJUSTABLE = delay("n", inputs={"x": 8, "n": 6}) | {"delay": {"cycles": "n", "max": 40, "fill": 5}}
KEPT = delay("N", parameters={"N": {"default": 33, "min": 1, "max": 64}})
DELAYS = {
    "ring": (delay(100, enable="en"), {}),
    "power of two": (delay(65, reset={"name": "rst_n", "active": "low", "async": True}), {}),
    "no reset": (delay(50, reset="none"), {}),
    "lanes": (delay(203, lanes=4), {}),
    "srl": (delay(40), {"target": "xilinx"}),
    "input": (ADJUSTABLE, {}),
    "parameter": (KEPT, {}),
}


def in_icarus(hardware, rows, **parameters):
    text = emit(hardware.module, "verilog")
    return [row["z"] for row in run_in_icarus([text], "dut", hardware.design, rows, parameters)]


@pytest.mark.parametrize("case", DELAYS)
def test_a_long_delay_is_proven(case):
    source, choices = DELAYS[case]
    hardware = compiled(design_of(source), **choices)
    assert hardware.plan.circuit == ("srl" if case == "srl" else "ring")
    assert check_own_work(hardware).method == "induction"
    assert_proven(hardware)
    assert_simulates(hardware)


@pytest.mark.slow
@pytest.mark.parametrize("case", DELAYS)
@pytest.mark.thinned(3)
def test_a_long_delay_in_each_language(case):
    need("ghdl")
    source, choices = DELAYS[case]
    hardware = compiled(design_of(source), **choices)
    for language in ("sv", "vhdl", "amaranth"):
        assert_proven(hardware, language)
    for simulator in ("icarus", "ghdl", "verilator"):
        assert_simulates(hardware, simulator)
    assert_lint_clean(hardware)


@pytest.mark.parametrize("circuit", ["ring", "srl", "flip-flops"])
@pytest.mark.parametrize("cycles", [8, 33, 34])
def test_each_circuit_of_a_delay_is_a_queue(circuit, cycles):
    words = [Random(n).randrange(256) for n in range(120)]
    hardware = compiled(design_of(delay(cycles)), circuit=circuit)
    assert in_icarus(hardware, [{"x": word} for word in words]) == ([5] * cycles + words)[:120]


@pytest.mark.parametrize("cycles", [1, 2, 33, 64])
def test_a_kept_parameter_sets_the_delay(cycles):
    words = list(range(100, 250))
    actual = in_icarus(compiled(design_of(KEPT)), [{"x": word} for word in words], N=cycles)
    assert actual == ([5] * cycles + words)[:150]


@pytest.mark.parametrize("circuit", ["ring", "flip-flops"])
def test_an_input_sets_the_delay(circuit):
    random, past, expected = Random(1), deque([5] * 40), [5]
    rows = [{"x": random.randrange(256), "n": random.randrange(64)} for _ in range(200)]
    for row in rows:
        past.appendleft(row["x"])
        expected.append(past[max(1, min(40, row["n"])) - 1])
    assert in_icarus(compiled(design_of(ADJUSTABLE), circuit=circuit), rows) == expected[:-1]


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("ring[ahead]", "ring[at_q]"),
        ("ring[at_q] <=", "ring[at_q | 4'd1] <="),
        ("[0:9]", "[0:8]"),
        ("full_q || last_q", "1'b1"),
        ("at_q == 4'd8", "at_q == 4'd7"),
    ],
)
def test_a_broken_ring_is_refuted(right, wrong):
    hardware = compiled(design_of(delay(11, width=3)), circuit="ring")
    text = emit(hardware.module, "verilog")
    assert right in text
    assert prove_emitted(hardware, text.replace(right, wrong), effort=Effort(40, 8)).status == "refuted"


def test_a_broken_ring_that_is_too_long_for_a_trace_is_not_proven():
    hardware = compiled(design_of(delay(65536)))
    text = emit(hardware.module, "verilog")
    assert prove_emitted(hardware, text).proven
    assert not prove_emitted(hardware, text.replace("[0:65534]", "[0:65533]")).proven


@pytest.mark.slow
def test_a_testbench_sees_the_first_of_65536_words(tmp_path):
    report = build_design(design_of(delay(65536)), str(tmp_path), BuildOptions(prove=True, page=True))
    assert report["simulation"]["cycles"] > 65536 + 100
    assert (report["circuit"], report["proof"]["status"]) == ("ring", "proven")


@pytest.mark.parametrize(
    ("source", "words"), [(delay(300_000), "cycles in"), (delay(200_000, 128), "bits in")]
)
def test_a_delay_has_limits(source, words):
    with pytest.raises(LimitError, match=words):
        design_of(source)


@pytest.mark.slow
@pytest.mark.parametrize(("target", "cell"), [("ice40", "RAM"), ("ecp5", "DP16KD"), ("xilinx", "RAMB")])
def test_a_ring_becomes_block_ram(target, cell):
    module = compiled(design_of(delay(2000)), target=target).module
    assert cell in json.dumps(synthesize(emit(module, "verilog"), "dut", target).other_cells)


@pytest.mark.slow
def test_a_middling_delay_becomes_srls():
    module = compiled(design_of(delay(100)), target="xilinx").module
    assert synthesize(emit(module, "verilog"), "dut", "xilinx").flip_flops < 50


@pytest.mark.parametrize("circuit", ["auto", "window", "prefixes"])
@pytest.mark.parametrize("seed", range(4))
def test_a_detector_finds_what_re_finds(circuit, seed):
    random = Random(seed)
    patterns = ["".join(random.choices("aabc?", k=random.randint(2, 7))) + "c" for _ in range(12)]
    body = {"patterns": patterns, "wildcard": "?"}
    source = {"inputs": {"x": 8}, "outputs": {"z": 1}, "detector": body}
    hardware = compiled(design_of(source), circuit=circuit)
    text = "".join(random.choices("aabcd", k=300))
    ends = re.compile(f"({'|'.join(patterns).replace('?', '.')})$")
    expected = [int(bool(ends.search(text[: n + 1]))) for n in range(300)]
    assert in_icarus(hardware, [{"x": ord(letter)} for letter in text]) == expected
    assert check_own_work(hardware).method == "induction"


def test_a_regular_expression_shares_its_prefixes():
    words = [f"{start}{end}" for start in ("over", "under") for end in ("flow", "run", "shoot")]
    machine = fsm2hdl.from_dict({"inputs": {"x": 8}, "regex": f".*({'|'.join(words)})"})
    assert machine.compile(circuit="prefixes")._hardware.module.flip_flop_count < len("".join(words)) / 2


@pytest.mark.parametrize("path", slow(own(sorted((CASES / "streams").glob("*.yaml")))))
def test_the_designs_of_the_benchmark_are_proven(path):
    assert_proven(compiled(design_of(path)))


@pytest.mark.parametrize("seed", range(5))
def test_shared_xors_give_the_same_sums(seed):
    random = Random(seed)
    sums = [random.getrandbits(40) for _ in range(30)]
    gates, shared = shared_xors(sums, 40)
    masks = [1 << term for term in range(40)]
    for terms in (*gates, *shared):
        assert len(set(terms)) == len(terms)
        masks.append(sum(masks[term] for term in terms))
    assert masks[-30:] == sums
    assert sum(map(len, (*gates, *shared))) < sum(mask.bit_count() for mask in sums)
