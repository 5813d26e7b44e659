"""Each simulator notices a broken circuit."""

import re
import subprocess

import pytest

from fsm2hdl.rtl.emit import emit
from fsm2hdl.tools.process import scratch
from fsm2hdl.verify.simulation.simulate import simulate
from fsm2hdl.verify.simulation.simulators import SIMULATORS
from fsm2hdl.verify.simulation.testbench import Testbench as Bench
from fsm2hdl.verify.stimulus.tour import make_stimulus

from ...support import (
    compiled,
    example,
    need,
)


def corrupted(text, language, fault):
    true = {"amaranth": "self.drink.eq(1)", "vhdl": "drink <= '1'"}.get(language, "drink = 1'b1")
    old, new = {
        "output": (true, true[:-2] + true[-2:].replace("1", "0")),
        "transition": (r"(state(?:_d <?= |\.eq\(State\.))ND\b", r"\1N"),
    }[fault]
    changed = re.sub(re.escape(old) if fault == "output" else old, new, text, count=1)
    assert changed != text
    return changed


@pytest.mark.parametrize("fault", ["output", "transition"])
@pytest.mark.parametrize(
    ("simulator", "language"),
    [(name, language) for name, row in SIMULATORS.items() for language in row.languages],
)
@pytest.mark.sampled(2)
def test_each_simulator_catches_a_fault(simulator, language, fault):
    need(simulator)
    hardware = compiled(example("vending_machine"))
    stimulus = make_stimulus(hardware.design, seed=17, cycles=100)
    mismatch = simulate(
        hardware,
        stimulus,
        simulator,
        language=language,
        text=corrupted(emit(hardware.module, language), language, fault),
    ).mismatch
    assert mismatch.expected != mismatch.actual
    assert mismatch.state in hardware.design.table.names
    assert re.search(
        r"cycle \d+, state \w+ \(seed 17\)\n  inputs: +rst=\d coin=\w+\n  expected: .*\n  actual: ",
        str(mismatch),
    )


@pytest.mark.parametrize(
    ("simulator", "old", "new"),
    [("icarus", "change = 1'b0", "change = 1'bx"), ("ghdl", "change <= '0'", "change <= 'X'")],
)
def test_an_x_fails(simulator, old, new):
    need(simulator)
    hardware = compiled(example("vending_machine"))
    text = emit(hardware.module, SIMULATORS[simulator].languages[0]).replace(old, new)
    assert (
        simulate(hardware, make_stimulus(hardware.design), simulator, text=text)
        .mismatch.actual["change"]
        .lower()
        == "x"
    )


def test_the_compiled_model_catches_a_late_fault():
    need("verilator")
    hardware = compiled(example("detect_1101"))
    late = (
        "  integer n = 0;\n  always @(posedge clk) begin n <= n + 1; if (n == 40000) state_q <= ~state_d; "
        "end\nendmodule"
    )
    late = late.replace("n == 40000", "n > 40000")
    text = emit(hardware.module, "verilog").replace("endmodule", late)
    mismatch = simulate(
        hardware, make_stimulus(hardware.design, cycles=50), "verilator", text=text, more=50_000
    ).mismatch
    assert mismatch.cycle > 40_000
    assert mismatch.state in hardware.design.table.names


@pytest.mark.slow
def test_the_systemverilog_testbench_runs_in_verilator():
    need("verilator")
    hardware = compiled(example("traffic_light"))
    bench = Bench(
        hardware.design, hardware.module, make_stimulus(hardware.design, cycles=30).cycles, 0
    ).verilog("sv")
    with scratch({"tb.sv": bench, "dut.sv": emit(hardware.module, "sv")}) as folder:
        quick = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"]
        subprocess.run(
            ["verilator", "--binary", "--prefix", "V", *quick, "tb.sv", "dut.sv"],
            cwd=folder,
            check=True,
            capture_output=True,
        )
        assert subprocess.run(["obj_dir/V"], cwd=folder, capture_output=True, text=True).stdout.startswith(
            "PASS"
        )
