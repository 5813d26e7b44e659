"""The emitted code works beside other modules, and from time 0, in every simulator."""

import re
import subprocess
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.planning import Choices
from fsm2hdl.rtl.tree import Assign, Keep, base, bits_read, expressions_read, statements
from fsm2hdl.search.contest import optimize
from fsm2hdl.search.goal import Goal
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.tools.process import scratch
from fsm2hdl.verify.cycles import length_of
from fsm2hdl.verify.simulation.skips import MOST_SKIPPED, planned_skips
from fsm2hdl.verify.simulation.testbench import Testbench as Bench
from fsm2hdl.verify.stimulus.tour import make_stimulus

from ..randomized import random_table
from ..support import CASES, DESIGNS, assert_proven, compiled, design_of, need, own

HARDWARE = CASES / "hardware"


def run(folder, *command):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("language", ["verilog", "sv"])
def test_a_handshake_has_no_false_loop(language):
    need("icarus")
    need("verilator")
    files = {
        f"{n}.v": fsm2hdl.load(HARDWARE / f"{n}.yaml").compile().emit(language) for n in ("master", "worker")
    }
    files["tb.v"] = (HARDWARE / "handshake_tb.v").read_text()
    with scratch(files) as folder:
        run(folder, "iverilog", "-g2012", *files)
        assert run(folder, "vvp", "a.out").stdout.startswith("done")
        linted = run(folder, "verilator", "--lint-only", "--timing", *files)
        assert (linted.returncode, linted.stderr) == (0, "")


def inputs_in_the_text(module, output):
    """What a tool that sees whole blocks and whole vectors takes the output to follow."""
    feeds = {}
    for item in module.logic:
        written = [s.target for s in statements([item]) if isinstance(s, Assign | Keep)]
        for target in written:
            feeds.setdefault(base(target), set()).update(bits_read(expressions_read([item])))
    found = [output]
    for name in found:
        found += feeds.get(name, set()) - set(found)
    return {signal.name for signal in module.inputs} & set(found)


MIXED = """
    inputs: {a: 1, b: 1, c: [p, q, r]}
    outputs: {moore: 2, of_a: 1, of_b: 1}
    states:
      one:
        outputs: {moore: 1}
        transitions:
          - {when: a and b, to: two, outputs: {of_a: 1, of_b: 1}}
          - {when: a, to: three, outputs: {of_a: 1}}
          - {when: b and c == q, to: three, outputs: {of_b: 1}}
          - {when: b, outputs: {of_b: 1}}
      two:
        outputs: {moore: 2}
        transitions: [{when: c == r and not a, to: one}, {when: a, outputs: {of_a: 1}}]
      three: {transitions: [{when: c == p, to: two}, {when: b, to: one}]}
"""


@pytest.mark.parametrize("style", ["binary", "onehot", "hamming3", "area"])
def test_an_output_reads_only_the_inputs_that_it_follows(style):
    design = design_of(MIXED)
    if style == "area":
        hardware = optimize(design, Choices(), Goal("area", effort=0.05))
        assert hardware.plan.is_searched
    else:
        hardware = compiled(design, encoding=style)
    assert_proven(hardware)
    found = {port.name: inputs_in_the_text(hardware.module, port.name) for port in design.outputs}
    assert found == {"moore": set(), "of_a": {"a"}, "of_b": {"b"}}


def passes_in_icarus(hardware, standard):
    stimulus = make_stimulus(hardware.design, cycles=50)
    bench = Bench(hardware.design, hardware.module, stimulus.cycles, 0, stimulus.coverage).verilog()
    with scratch({"tb.v": bench, "dut.v": emit(hardware.module, "verilog")}) as folder:
        run(folder, "iverilog", standard, "tb.v", "dut.v")
        printed = run(folder, "vvp", "a.out").stdout
    return printed.startswith(f"PASS {length_of(stimulus.cycles)} cycles, covering {stimulus.coverage}")


@pytest.mark.parametrize("standard", ["-g2005", "-g2012"])
@pytest.mark.parametrize("encoding", ["binary", "onehot", "hamming3"])
def test_without_a_reset_it_runs_from_time_0(encoding, standard):
    need("icarus")
    assert passes_in_icarus(compiled(design_of(HARDWARE / "no_reset.yaml"), encoding=encoding), standard)


@pytest.mark.parametrize("path", own([*DESIGNS, HARDWARE / "no_reset.yaml"]))
@pytest.mark.sampled(10)
@pytest.mark.thinned(3)
def test_passes_under_cocotb_and_as_systemverilog(path, tmp_path):
    need("icarus")
    from cocotb_tools.check_results import get_results
    from cocotb_tools.runner import get_runner

    hardware = compiled(design_of(path))
    assert passes_in_icarus(hardware, "-g2012")
    cycles = make_stimulus(hardware.design, cycles=20, most_waited=MOST_SKIPPED).cycles
    name, skips = hardware.module.name, planned_skips(hardware, cycles, most_run=0)
    (tmp_path / "dut.v").write_text(emit(hardware.module, "verilog"))
    (tmp_path / "bench.py").write_text(
        Bench(hardware.design, hardware.module, cycles, 0, skips=skips).cocotb()
    )
    runner = get_runner("icarus")
    runner.build(sources=[tmp_path / "dut.v"], hdl_toplevel=name, build_dir=tmp_path / "sim")
    runner.test("bench", name, test_dir=tmp_path, results_xml=str(tmp_path / "results.xml"))
    assert get_results(tmp_path / "results.xml") == (1, 0)


@pytest.mark.slow
def test_an_optimized_circuit_needs_no_macro():
    hardware = optimize(
        design_of(random_table(Random(1), 9, 4, 4, 0.1)), Choices(), Goal("area", effort=0.08)
    )
    text = emit(hardware.module, "verilog")
    luts = [synthesize(f"`{line} SYNTHESIS\n{text}", "dut").luts for line in ("undef", "define")]
    assert luts[0] == luts[1] <= len(set(re.findall(r"\blut\d+\b", text))) + 1


def test_timescale(command, tmp_path):
    command("build", HARDWARE / "worker.yaml", "--timescale", "1ns/1ps")
    for name in ("worker.v", "worker_tb.v"):
        assert "\n`timescale 1ns / 1ps\n" in (tmp_path / "build/worker" / name).read_text()
    assert (
        "not a timescale"
        in command("build", HARDWARE / "worker.yaml", "--timescale", "1ps/1ns", status=2).stderr
    )


@pytest.mark.slow
def test_block_ram_is_reported_and_never_the_smaller_circuit(command, tmp_path):
    random = Random(1)
    rows = "".join(
        f"  s{n}: {{next: s{(n + 1) % 200}, output: {random.getrandbits(16)}}}\n" for n in range(200)
    )
    (tmp_path / "rom.yaml").write_text(f"outputs: {{y: 16}}\nencoding: binary\ntable:\n{rows}")
    assert "SB_RAM40_4K" in command("synth", "rom.yaml").stdout
    text = emit(compiled(design_of(tmp_path / "rom.yaml")).module, "verilog")
    assert synthesize(text, "rom").area > (0, 10**6)
