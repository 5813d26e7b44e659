"""Each target synthesizes, and its netlist is proven."""

from random import Random

import pytest
from amaranth.back import rtlil

import fsm2hdl
from fsm2hdl.flow.synth import prove_netlist, synthesize_for_proof
from fsm2hdl.rtl.emit import emit
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.synth.targets import TARGETS
from fsm2hdl.tools.process import scratch
from fsm2hdl.tools.yosys import yosys
from fsm2hdl.verify.proof.prove import prove
from fsm2hdl.verify.proof.subjects import netlist_subject

from ..randomized import random_controller
from ..support import compiled, design_of, example


def synthesized(hardware, target="ice40"):
    return synthesize(emit(hardware.module, "verilog"), hardware.module.name, target)


@pytest.mark.parametrize("name", ["jtag_tap", "uart_tx"])
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.sampled(10)
@pytest.mark.thinned(2)
def test_each_target_synthesizes_and_its_netlist_is_proven(target, name):
    hardware = compiled(example(name))
    result = synthesized(hardware, target)
    assert result.luts > 0
    assert result.flip_flops == hardware.module.flip_flop_count
    assert prove_netlist(hardware, result).proven


@pytest.mark.parametrize("target", ["ice40", "ecp5", "gowin", "generic"])
@pytest.mark.sampled(4)
def test_a_netlist_with_a_long_timer_and_dead_bits_is_proven_by_induction(command, tmp_path, target):
    (tmp_path / "slow.yaml").write_text(
        """
        reset: {async: true}
        inputs: {x: 4}
        outputs: {z: 2}
        registers: {sum: 4}
        states:
          idle: {transitions: [{when: x, to: wait, set: {sum: sum + x}}]}
          wait: {outputs: {z: sum}, transitions: [{after: 1000000, to: idle}]}
        """
    )
    proof = command("synth", "slow.yaml", "--prove", "--target", target, "--json").facts["proof"]
    assert (proof["status"], proof["method"]) == ("proven", "induction")


@pytest.mark.parametrize("target", ["ice40", "generic"])
@pytest.mark.parametrize("seed", [9, 31, 109, 129])
def test_power_on_values_survive_synthesis(seed, target):
    hardware = compiled(design_of(random_controller(Random(seed)) | {"reset": "none"}), encoding="johnson")
    result = synthesize_for_proof(hardware, emit(hardware.module, "verilog"), target)
    assert prove_netlist(hardware, result).proven


STARTS_AT_ONE = {
    "name": "dut",
    "inputs": {"x": 1},
    "outputs": {"z": 2},
    "safe": {"error": "upset"},
    "encoding": "output",
    "table": {
        "a": {"next": ["b", "b"], "output": 1},
        "b": {"next": ["a", "c"], "output": 2},
        "c": {"next": ["b", "c"], "output": 0},
    },
}


def test_a_safe_machine_that_powers_on_with_ones_survives_synthesis():
    hardware = compiled(design_of(STARTS_AT_ONE | {"reset": "none"}))
    assert prove_netlist(hardware, synthesized(hardware)).proven


def test_a_safe_amaranth_component_survives_synthesis():
    hardware, component = (
        compiled(design_of(STARTS_AT_ONE)),
        fsm2hdl.from_dict(STARTS_AT_ONE).compile().component(),
    )
    with scratch({"dut.il": rtlil.convert(component, name="dut")}) as folder:
        yosys(["read_rtlil dut.il", "synth_ice40 -top dut", "write_verilog -noattr netlist.v"], folder).check(
            "Yosys"
        )
        netlist = (folder / "netlist.v").read_text()
    assert prove(hardware, netlist_subject(hardware, netlist, TARGETS["ice40"].cells)).proven


@pytest.mark.parametrize("encoding", ["onehot", "hamming2", "hamming3"])
def test_redundant_state_bits_survive_without_a_reset(encoding):
    source = STARTS_AT_ONE | {"reset": "none", "table": {"a": ["a/0", "b/1"], "b": ["a/2", "b/3"]}}
    hardware = compiled(design_of(source), encoding=encoding)
    assert synthesized(hardware).flip_flops == hardware.plan.machines[0].encoding.width > 1


def test_a_broken_netlist_is_refuted():
    hardware = compiled(example("detect_1101"))
    result = synthesized(hardware)
    assert (
        prove_netlist(hardware, result._replace(netlist=result.netlist.replace(".I3(", ".I3(~", 1))).status
        == "refuted"
    )


def test_synthesis_keeps_the_codes():
    assert synthesized(compiled(example("jtag_tap"), encoding="gray")).flip_flops == 4
