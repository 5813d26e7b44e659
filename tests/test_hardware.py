"""The emitted code follows the reference model, and each simulator notices when it does not."""

import re
import subprocess
from itertools import combinations
from random import Random

import pytest
from amaranth.hdl import Module
from amaranth.sim import Simulator

import fsm2hdl
from fsm2hdl.model.design import ENCODINGS
from fsm2hdl.rtl.emit import emit
from fsm2hdl.tools.process import scratch
from fsm2hdl.verify.proof.equivalence import compare
from fsm2hdl.verify.simulation.simulate import SIMULATORS, simulate
from fsm2hdl.verify.simulation.testbench import Testbench as Bench
from fsm2hdl.verify.stimulus.conformance import wp_suite
from fsm2hdl.verify.stimulus.tour import make_stimulus, stimulus_of

from .randomized import random_controller, random_table
from .support import (
    ROOT,
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
    example,
    need,
    outputs_of,
)

RESETS = {
    "none": "none",
    **{
        f"{level}_{'async' if flag else 'sync'}": {"name": "r", "active": level, "async": flag}
        for level in ("high", "low")
        for flag in (False, True)
    },
}


@pytest.mark.parametrize("enable", ["none", "go"])
@pytest.mark.parametrize("reset", RESETS)
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_encoding_reset_and_enable(encoding, reset, enable):
    random = Random(f"{encoding} {reset} {enable}")
    moore = encoding == "output" or random.random() < 0.3
    source = random_table(random, random.randint(5, 12), 3, 3, random.choice([0, 0.15]), moore)
    source |= {
        "reset": RESETS[reset],
        "enable": enable,
        "initial": "s2",
        "safe": random.choice([False, False, {"error": "upset"}]),
    }
    hardware = compiled(design_of(source), encoding=encoding)
    stimulus, language = make_stimulus(hardware.design, cycles=150), random.choice(["verilog", "sv"])
    assert_proven(hardware, language)
    assert_simulates(hardware, "amaranth", stimulus=stimulus)
    assert_simulates(hardware, "icarus", language, stimulus)
    assert_simulates(hardware, "ghdl", stimulus=stimulus)
    assert_lint_clean(hardware, [language])


@pytest.mark.parametrize("seed", range(20))
def test_random_controllers(seed):
    random = Random(seed)
    source = random_controller(random) | {
        "reset": RESETS[random.choice(list(RESETS))],
        "enable": random.choice(["none", "go"]),
    }
    source = source | {"reset": source["reset"] | {"name": "rst"}} if source["reset"] != "none" else source
    hardware = compiled(design_of(source), encoding=random.choice(["binary", "onehot", "gray", "hamming3"]))
    stimulus = make_stimulus(hardware.design, cycles=200)
    assert_proven(hardware)
    for simulator in ("amaranth", "icarus", "ghdl"):
        assert_simulates(hardware, simulator, stimulus=stimulus)
    assert_lint_clean(hardware)
    if seed < 4:
        need("verilator")
        assert simulate(hardware, stimulus, "verilator", more=5000).cycles == len(stimulus.cycles) + 5000


@pytest.mark.parametrize(
    "source",
    [
        "outputs: {z: 2}\ntable: {only: [only/2]}",
        "outputs: {z: 1}\nreset: none\ntable: {a: [b/0], b: [c/0], c: [a/1]}",
        "inputs: {x: 1, ignored: 4}\noutputs: {z: 1}\nenable: go\nstates: {only: {transitions: [{when: "
        "x, outputs: {z: 1}}]}}",
        "outputs: {z: 1}\nreset: none\nstates: {only: {transitions: [{after: 3, outputs: {z: 1}}]}}",
        "inputs: {x: 1}\noutputs: {z: 1}\ntable: {a: [-, -]}",
        "inputs: {x: 1}\nregex: {pattern: ∅, syntax: textbook}",
        "inputs: {x: 1}\noutputs: {z: {registered: true}}\ndetector: '11'",
    ],
)
def test_degenerate_machines(source):
    hardware = compiled(design_of(source))
    for simulator in SIMULATORS:
        assert_simulates(hardware, simulator)
    assert_proven(hardware)
    assert_lint_clean(hardware)


def test_codes():
    design = design_of(
        "outputs: {z: 3}\ntable: {"
        + ", ".join(f"s{n}: {{next: s{(n + 1) % 6}, output: {n // 2}}}" for n in range(6))
        + "}"
    )
    codes = {name: list(compiled(design, encoding=name).plan.encoding.codes) for name in ENCODINGS}
    assert codes["binary"] == [0, 1, 2, 3, 4, 5]
    assert codes["gray"] == [0, 1, 3, 2, 6, 7]
    assert codes["onehot"] == [1, 2, 4, 8, 16, 32]
    assert codes["johnson"] == [0b000, 0b001, 0b011, 0b111, 0b110, 0b100]
    assert [code & 7 for code in codes["output"]] == [0, 0, 1, 1, 2, 2]
    for distance in (2, 3):
        assert min((a ^ b).bit_count() for a, b in combinations(codes[f"hamming{distance}"], 2)) == distance


def test_own_codes_reach_the_verilog():
    hardware = compiled(
        design_of(
            "inputs: {x: 1}\noutputs: {z: 1}\nencoding: {a: 110, b: 001}\ntable: {a: [a/0, b/0], b: "
            "[a/1, b/0]}"
        )
    )
    assert re.findall(r"localparam \[2:0\] (\w) = 3'b(\d+)", emit(hardware.module, "verilog")) == [
        ("A", "110"),
        ("B", "001"),
    ]
    assert_proven(hardware)


def corrupted(text, language, fault):
    true = {"amaranth": "self.drink.eq(1)", "vhdl": "drink <= '1'"}.get(language, "drink = 1'b1")
    old, new = {
        "output": (true, true[:-2] + true[-2:].replace("1", "0")),
        "transition": (r"(state_d(?: <?= |\.eq\())ND\b", r"\1N"),
    }[fault]
    changed = re.sub(re.escape(old) if fault == "output" else old, new, text, count=1)
    assert changed != text
    return changed


@pytest.mark.parametrize("fault", ["output", "transition"])
@pytest.mark.parametrize(
    ("simulator", "language"),
    [(name, language) for name, languages in SIMULATORS.items() for language in languages],
)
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
    assert mismatch.state in hardware.design.machine.names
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
    text = emit(hardware.module, SIMULATORS[simulator][0]).replace(old, new)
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
    assert mismatch.state in hardware.design.machine.names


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


def test_stimulus_resets_in_mid_run_and_follows_its_seed():
    design = example("uart_rx")
    first, again, other = (make_stimulus(design, seed=seed).cycles for seed in (1, 1, 2))
    assert first == again != other
    assert any(cycle.reset and cycle.state != first[1].state for cycle in first[1:])


@pytest.mark.parametrize("seed", range(5))
def test_stimulus_exposes_wrong_next_states_without_luck(seed):
    random, size = Random(seed), 9
    # A ring on input 0 with one marked edge: all states differ, but few do so at once.
    targets = {(s, x): random.randrange(size) if x else (s + 1) % size for s in range(size) for x in (0, 1)}
    table = {f"s{s}": [f"s{targets[s, x]}/{int((s, x) == (0, 0))}" for x in (0, 1)] for s in range(size)}
    cycles = make_stimulus(
        design_of({"inputs": {"x": 1}, "outputs": {"z": 1}, "table": table}), cycles=0
    ).cycles

    def passes(moves):
        state = 0
        for cycle in cycles:
            if cycle.cares[0] and cycle.outputs[0] != ((state, *cycle.inputs) == (0, 0)):
                return False
            state = 0 if cycle.reset else moves[state, *cycle.inputs]
        return True

    for edge in targets:
        assert [wrong for wrong in range(size) if passes(targets | {edge: wrong})] == [targets[edge]]


def test_stimulus_gets_past_timers_and_narrow_guards():
    source = """
        inputs: {key: 32}
        outputs: {open: 1}
        registers: {kept: 32}
        states:
          load: {transitions: [{to: wait, set: {kept: key}}]}
          wait: {transitions: [{after: 20000, when: key == 0xC0FFEE, to: test}]}
          test: {transitions: [{when: kept == 0xDEADBEEF, to: open}, {to: load}]}
          open: {outputs: {open: 1}}
    """
    assert make_stimulus(design_of(source), cycles=0).coverage[1:3] == ((6, 6), [])


def test_a_million_cycle_timer_costs_twenty_flip_flops_and_is_named_when_missed():
    design = example("debouncer", SETTLE=1_000_000)
    hardware = compiled(design)
    assert hardware.module.flip_flop_count == 1 + 20
    assert_proven(hardware)
    assert any(text.startswith("up -> down (line") for text in make_stimulus(design).coverage.missed)


def test_the_uart_pair_carries_bytes():
    top = Module()
    top.submodules.tx = tx = (
        fsm2hdl.load(ROOT / "designs/uart_tx.yaml", parameters={"BIT_TIME": 6}).compile().component()
    )
    top.submodules.rx = rx = (
        fsm2hdl.load(ROOT / "designs/uart_rx.yaml", parameters={"BIT_TIME": 6}).compile().component()
    )
    top.d.comb += rx.rx.eq(tx.tx)
    sent, received = list(Random(1).randbytes(30)), []

    async def bench(context):
        waiting = list(sent)
        for _ in range(len(sent) * 70):
            context.set(tx.valid, bool(waiting))
            context.set(tx.data, waiting[0] if waiting else 0)
            _, _, ready, valid, data, error = await context.tick().sample(
                tx.ready, rx.valid, rx.data, rx.framing_error
            )
            assert not error
            del waiting[:ready]
            received.extend([data] * valid)

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert received == sent


@pytest.mark.parametrize("extra", [0, 1])
def test_the_wp_suite_catches_every_machine_within_its_bound(extra):
    random, caught = Random(extra), 0
    for _ in range(25):
        source = random_table(random, 5)
        fsm = fsm2hdl.from_dict(source).minimize()
        design, suite = design_of(source), wp_suite(design_of(source), extra)
        for _ in range(12 * (fsm.states_after == 5)):
            table = (
                {name: list(row) for name, row in source["table"].items()}
                | {"s5": list(source["table"]["s1"])}
                if extra
                else {name: list(row) for name, row in source["table"].items()}
            )
            for name in (random.choice(list(table)), *["s5"] * extra):
                letter = random.randrange(2)
                table[name][letter] = random.choice(list(table)) + table[name][letter][-2:]
            mutant = design_of(source | {"table": table})
            passes = all(outputs_of(design, word) == outputs_of(mutant, word) for word in suite)
            assert passes == (compare(design, mutant).verdict == "equivalent")
            caught += not passes
    assert caught > 20
    assert_simulates(compiled(design), stimulus=stimulus_of(design, suite))
