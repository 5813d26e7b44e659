"""Arrays in every language, and as block RAM."""

import pytest

from fsm2hdl.rtl.emit import emit
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.verify.proof.checker import Effort
from fsm2hdl.verify.proof.prove import prove_emitted

from ..support import ROOT, assert_lint_clean, assert_proven, assert_simulates, compiled, design_of, need

CASES = ROOT / "tests" / "cases" / "language"
SMALL = """
    inputs: {w: 1, i: 2, j: 2, d: 3}
    outputs: {y: {width: 3, default: "a[j]"}}
    registers: {a: {width: 3, depth: 3, %s}}
    transitions: [{when: w, set: {"a[i]": d}}]
"""


@pytest.mark.parametrize(
    "target", ["ice40", *(pytest.param(t, marks=pytest.mark.slow) for t in ("ecp5", "xilinx"))]
)
def test_a_fifo_takes_one_block_ram(target):
    module = compiled(design_of(CASES / "fifo.yaml")).module
    result = synthesize(emit(module, "verilog"), module.name, target)
    rams = {kind: count for kind, count in result.cells.items() if "RAM" in kind or "DP16K" in kind}
    assert rams in ({"SB_RAM40_4K": 1}, {"DP16KD": 1}, {"RAMB18E1": 1})
    assert result.flip_flops < 64


@pytest.mark.slow
def test_the_fifo_is_proven():
    assert_proven(compiled(design_of(CASES / "fifo.yaml")))


def test_several_readers_and_writers_share_the_ports_of_one_block_ram():
    module = compiled(design_of(CASES / "byte_lanes.yaml")).module
    assert synthesize(emit(module, "verilog"), module.name).cells["SB_RAM40_4K"] == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("language", "simulator"), [("verilog", "icarus"), ("vhdl", "ghdl"), ("amaranth", "amaranth")]
)
@pytest.mark.thinned(3)
def test_byte_lanes_are_right_in_every_language(language, simulator):
    hardware = compiled(design_of(CASES / "byte_lanes.yaml"))
    assert_simulates(hardware, simulator)
    assert_proven(hardware, language)
    assert_lint_clean(hardware)


@pytest.mark.parametrize("start", ["reset: false", "initial: [1, 2, 3]", "reset: false, initial: 4"])
@pytest.mark.parametrize(
    ("right", "wrong"), [("a[i] <=", "a[j] <="), ("j < 2'd3", "1'b1"), ("<= d", "<= ~d")]
)
def test_a_wrong_array_is_refuted(start, right, wrong):
    hardware = compiled(design_of(SMALL % start))
    text = emit(hardware.module, "verilog")
    assert right in text and prove_emitted(hardware, text).proven
    assert prove_emitted(hardware, text.replace(right, wrong), effort=Effort(20, 4)).status == "refuted"


@pytest.mark.slow
def test_an_array_of_registers_is_searched_and_a_memory_is_kept(command, tmp_path):
    need("icarus")
    (tmp_path / "bank.yaml").write_text(SMALL % "initial: 1")
    command("build", "bank.yaml", "--optimize", "area", "--effort", "0.1", "--prove", "--synth", "ice40")
    result = command("build", CASES / "byte_lanes.yaml", "--optimize", "area", "--synth", "ice40", "--prove")
    assert "can stay a block RAM" in result.stderr and "the netlist is not proven" in result.stderr
