"""The emitted code follows the reference model."""

import re
from itertools import combinations
from random import Random

import pytest
from amaranth.hdl import Module
from amaranth.sim import Simulator

import fsm2hdl
from fsm2hdl.model.design import ENCODINGS
from fsm2hdl.rtl.emit import emit
from fsm2hdl.verify.simulation.simulate import simulate
from fsm2hdl.verify.simulation.simulators import SIMULATORS
from fsm2hdl.verify.stimulus.tour import make_stimulus

from ..randomized import random_controller, random_table
from ..support import (
    ROOT,
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
    need,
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
@pytest.mark.pairwise
@pytest.mark.thinned(3)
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
@pytest.mark.sampled(10)
@pytest.mark.thinned(4)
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
@pytest.mark.sampled(4)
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
    codes = {
        name: list(compiled(design, encoding=name).plan.machines[0].encoding.codes) for name in ENCODINGS
    }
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
