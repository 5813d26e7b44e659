"""Long waits: the reference model jumps over them, and every testbench gets to what lies behind."""

import json
import subprocess
from pathlib import Path
from random import Random

import pytest

from fsm2hdl.model.reference import model_of
from fsm2hdl.rtl.emit import emit
from fsm2hdl.verify.cycles import length_of
from fsm2hdl.verify.simulation.simulate import simulate
from fsm2hdl.verify.simulation.skips import most_waited
from fsm2hdl.verify.stimulus.tour import make_stimulus

from ...random_designs import random_design
from ...support import ROOT, compiled, design_of, need

CASES = ROOT / "tests" / "cases" / "language"


def with_long_waits(value):
    if isinstance(value, list):
        return [with_long_waits(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {key: f"({own}) * 9 + 1" if key == "after" else with_long_waits(own) for key, own in value.items()}


def test_a_jump_ends_where_single_steps_do():
    jumps = 0
    for seed in (seed for seed in range(200) if seed % 5 < 3):
        design, random = design_of(with_long_waits(random_design(seed))), Random(seed)
        model = model_of(design)
        state = model.initial
        for _ in range(30):
            inputs = tuple(random.choice(port.codes) for port in design.inputs)
            step = model.step(state, inputs)
            if length := model.wait_length(state, step):
                steps = [own for _, own in model.run([inputs] * length, start=state)]
                assert {(own.outputs, own.arcs) for own in steps} == {(step.outputs, step.arcs)}
                assert model.aged(state, step.state, length) == steps[-1].state
                jumps += length > 1
            state = step.state
    assert jumps > 50


@pytest.mark.parametrize("simulator", ["amaranth", "icarus", "ghdl", "verilator"])
def test_every_simulator_gets_past_a_wait_and_sees_one_that_is_a_cycle_short(simulator):
    need(simulator)
    design = design_of(CASES / "variable_wait.yaml")
    hardware = compiled(design)
    stimulus = make_stimulus(design, cycles=0, most_waited=most_waited(hardware, simulator))
    assert stimulus.coverage.missed == [] and len(stimulus.cycles) < 200 < 44_000 < length_of(stimulus.cycles)
    result = simulate(hardware, stimulus, simulator, trace=True)
    assert result.mismatch is None and len(result.observed) == len(stimulus.cycles)
    wrong = emit(hardware.module, result.language).replace("40000 * ", "39999 * ")
    assert simulate(hardware, stimulus, simulator, text=wrong).mismatch


def test_a_testbench_skips_a_wait_of_minutes_and_says_so(command):
    need("icarus")
    Path("m.yaml").write_text("""
        clock: {frequency: 100 MHz}
        outputs: {z: {default: inner.done}}
        machines:
          inner:
            design:
              clock: {frequency: 100 MHz}
              outputs: {done: 1}
              states: {a: {transitions: [{after: 90 s, to: b}]}, b: {outputs: {done: 1}}}
    """)
    command("build", "m.yaml")
    report = json.loads(Path("build/m/report.json").read_text())
    assert report["coverage"]["missed"] == [] and report["waits"]["testbench"] == "skipped"
    assert "skipped by setting the timers" in Path("build/m/m_tb.v").read_text()
    subprocess.run(["iverilog", "m_tb.v", "m.v"], cwd="build/m", check=True)
    assert "PASS" in subprocess.run(["vvp", "a.out"], cwd="build/m", capture_output=True, text=True).stdout


def test_build_takes_a_time_limit(command):
    assert (
        "proven"
        in command("build", CASES / "reachable_behind_timer.yaml", "--prove", "--time-limit", 5).stdout
    )
