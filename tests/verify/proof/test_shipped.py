"""A proof covers each language, the netlist, and a safe machine's recovery."""

import os
import signal
import subprocess
import sys
import time

import pytest

from fsm2hdl import VerificationError
from fsm2hdl.flow.synth import prove_netlist, synthesize_for_proof
from fsm2hdl.rtl.emit import emit
from fsm2hdl.synth.targets import TARGETS
from fsm2hdl.verify.proof.prove import prove_emitted

from ...support import CASES, ROOT, compiled, design_of, example, need

LOCK = CASES / "hardware/repair_while_disabled.yaml"


def test_a_build_proves_all_that_it_writes(command):
    need("ghdl")
    arguments = ["--prove", "--synth", "ice40", "--lang", "vhdl", "--lang", "sv", "--json"]
    (report,) = command("build", LOCK, *arguments).facts["designs"]
    assert set(report["proofs"]) == {"verilog", "sv", "vhdl", "amaranth", "netlist"}
    assert all(proof["proven"] and proof["upsets"] for proof in report["proofs"].values())


@pytest.mark.parametrize(
    ("language", "old", "new"),
    [("amaranth", "self.drink.eq(1)", "self.drink.eq(0)"), ("vhdl", "<= ND;", "<= D;")],
)
def test_a_fault_in_another_language_is_refuted(language, old, new):
    need("ghdl")
    hardware = compiled(example("vending_machine"))
    text = emit(hardware.module, language)
    assert prove_emitted(hardware, text, language).proven
    assert prove_emitted(hardware, text.replace(old, new, 1), language).status == "refuted"


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("state_d : state_fixed", "state_d : state_q", "not always corrected"),
        ("(en || illegal)", "en", "not always recover"),
        ("assign err = illegal", "assign err = illegal && en", "not always raise"),
    ],
)
def test_a_weakened_safe_machine_is_caught(old, new, fault):
    hardware = compiled(design_of(LOCK))
    text = emit(hardware.module, "verilog")
    assert old in text
    with pytest.raises(VerificationError, match=fault):
        prove_netlist(hardware, synthesize_for_proof(hardware, text.replace(old, new), "ice40"))


def test_merged_state_bits_are_caught():
    hardware = compiled(
        design_of("inputs: {x: 1}\noutputs: {z: 1}\ntable: {a: [a/0, b/0], b: [a/1, b/1]}"),
        encoding="hamming3",
    )
    text = (
        emit(hardware.module, "verilog").replace("keep_hierarchy", "other").replace('keep = "true"', "other")
    )
    with pytest.raises(VerificationError, match="separate flip-flops"):
        prove_netlist(hardware, synthesize_for_proof(hardware, text, "generic"))


@pytest.mark.parametrize("reset", ["none", "{async: true, active: low}"])
@pytest.mark.parametrize(
    "target", [pytest.param(t, marks=[pytest.mark.slow] if t != "ice40" else []) for t in TARGETS]
)
@pytest.mark.sampled(10)
@pytest.mark.thinned(2)
def test_protection_survives_without_the_synthesis_macro(target, reset):
    source = LOCK.read_text().replace("hamming3", "hamming3" if reset != "none" else "onehot")
    hardware = compiled(design_of(f"{source}reset: {reset}"))
    text = "`undef SYNTHESIS\n" + emit(hardware.module, "verilog")
    assert prove_netlist(hardware, synthesize_for_proof(hardware, text, target)).upsets


PIGEONS = """
import signal
from itertools import combinations
from pysat.solvers import Cadical195
from fsm2hdl.logic.sat import solve
places = [[20 * pigeon + hole + 1 for hole in range(15)] for pigeon in range(16)]
apart = [[-a, -b] for hole in zip(*places) for a, b in combinations(hole, 2)]
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    print(flush=True)
    solve(Cadical195(bootstrap_with=places + apart), 10**9)
except KeyboardInterrupt:
    print("interrupted")
"""


def test_ctrl_c_in_the_solver_is_an_interruption():
    with subprocess.Popen(
        [sys.executable, "-c", PIGEONS], cwd=ROOT, stdout=subprocess.PIPE, text=True
    ) as child:
        child.stdout.readline()
        time.sleep(0.3)
        os.kill(child.pid, signal.SIGINT)
        assert child.stdout.read() == "interrupted\n"
