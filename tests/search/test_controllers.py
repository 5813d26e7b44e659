"""The search on designs with registers, timers and several machines. Every circuit it makes must be right."""

from random import Random

import pytest

from fsm2hdl.flow.synth import prove_netlist, synthesize_for_proof
from fsm2hdl.logic.space import make_space
from fsm2hdl.model.reshape import pinned
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.paths import inputs_followed
from fsm2hdl.rtl.planning import Choices
from fsm2hdl.search import contest
from fsm2hdl.search.annealing import anneal
from fsm2hdl.search.entries import Entry, Field
from fsm2hdl.search.facts import find_facts
from fsm2hdl.search.goal import Goal
from fsm2hdl.synth.packing import packed_cells
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.synth.timing import fmax
from fsm2hdl.verify.proof.prove import prove_emitted

from ..randomized import random_controller
from ..support import assert_lint_clean, assert_proven, assert_simulates, compiled, design_of, example

COUNTER = """
inputs: {go: 1, limit: 8, data: 4}
outputs: {done: 1, kept: {width: 4, default: last}, echo: {width: 1, default: "go and in(idle)"}}
registers: {count: 8, armed: 1, last: {width: 4%s}}
states:
  idle: {transitions: [{when: go, to: run, set: {count: limit, armed: 1, last: data}}]}
  run:
    set: {count: count - 1}
    transitions: [{when: count == 0 and armed, to: rest, set: {armed: 0}}]
  rest: {outputs: {done: 1}, transitions: [{after: 3, to: idle}]}
%s
"""
STYLES = {
    "plain": ("", ""),
    "asynchronous": ("", "reset: {active: low, async: true}\nenable: run"),
    "no reset": (", initial: 5", "reset: none"),
    "unreset": (", reset: false", "reset: {active: low}"),
    "powered on": (", reset: false, initial: 9", ""),
    "safe": ("", "encoding: hamming2\nsafe: {error: upset}"),
}


def searched(design, aim="area", target="ice40", steps=2500):
    """Each starting point after a short run, with no contest to pass over a wrong one."""
    field = Field(pinned(design), Choices(), Goal(aim, target))
    for seed in field.seeds(None):
        found = anneal(seed._replace(speed_weight=100 * (aim == "speed")), steps, 1)
        yield field.hardware(Entry(found.plan, found.netlist, found.witness))


def assert_by_induction(hardware):
    assert prove_emitted(hardware, emit(hardware.module, "verilog"))[:2] == ("proven", "induction")


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.slow
def test_each_style_of_register(style):
    design = design_of(COUNTER % STYLES[style])
    hardware = next(searched(design, "speed" if style == "asynchronous" else "area"))
    assert_by_induction(hardware)
    assert_simulates(hardware, "icarus")
    readable = inputs_followed(compiled(design).module)
    assert all(inputs <= readable[name] for name, inputs in inputs_followed(hardware.module).items())
    if style in ("plain", "safe"):
        assert_proven(hardware)
        assert_lint_clean(hardware)
        for simulator in ("amaranth", "ghdl"):
            assert_simulates(hardware, simulator)
        proof = prove_netlist(
            hardware, synthesize_for_proof(hardware, emit(hardware.module, "verilog"), "ice40")
        )
        assert (proof.proven, proof.upsets) == (True, style == "safe")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.sampled(10)
def test_random_controllers(seed):
    circuits = list(
        searched(design_of(random_controller(Random(seed))), ("area", "speed")[seed % 2], steps=1500)
    )
    assert circuits
    assert_by_induction(circuits[-1])


@pytest.mark.slow
def test_designs_that_are_wired_in():
    assert_by_induction(next(searched(example("uart_loopback"), target="ecp5")))


@pytest.mark.slow
def test_the_winner_takes_fewer_cells_and_names_its_states():
    design = design_of(COUNTER % STYLES["plain"])
    texts = [
        emit(h.module, "verilog")
        for h in (contest.optimize(design, Choices(), Goal("area", effort=0.05)), compiled(design))
    ]
    ours, readable = (packed_cells(synthesize(text, "dut").netlist_json) for text in texts)
    assert ours < readable
    assert all(words in texts[0] for words in ("// Register count:", "// | idle:", "// | rest:"))


def test_a_wrong_circuit_is_never_the_winner(monkeypatch, tmp_path):
    monkeypatch.setenv("FSM2HDL_CACHE", str(tmp_path))

    def broken(_, seeds, *__):
        netlist = seeds[0].netlist
        return [seeds[0]._replace(netlist=netlist._replace(outputs=[0] * len(netlist.outputs)))]

    monkeypatch.setattr(contest, "search", broken)
    assert contest.optimize(design_of(COUNTER % STYLES["plain"]), Choices(), Goal("area")).searched is None


def test_the_facts_take_in_every_reachable_state_and_rule_others_out():
    source = (COUNTER % STYLES["plain"]).replace(": 8", ": 2").replace(": 4", ": 1")
    netlist = Field(design_of(source), Choices(), Goal("area")).seeds(None)[0].netlist
    space, size = make_space({"x": netlist.inputs}), len(netlist.flops)
    reached = [sum(flop.start << n for n, flop in enumerate(netlist.flops))]
    for state in reached:
        following = netlist.following(
            space, netlist.signals(space, space.signals["x"], space.constant(state, size))
        )
        after = {
            sum((bit >> point & 1) << n for n, bit in enumerate(following))
            for point in range(1 << netlist.inputs)
        }
        reached += after - set(reached)
    tables = find_facts(netlist, [0], from_power_on=False)

    def is_allowed(state):
        return all(
            any(state & cube.ones == cube.ones and not state & cube.zeros for cube in table)
            for table in tables
        )

    assert all(map(is_allowed, reached))
    assert sum(map(is_allowed, range(1 << size))) < 1 << size - 2


@pytest.mark.parametrize("target", ["ice40", "ecp5"])
@pytest.mark.slow
def test_timing_with_more_ports_than_pins(target):
    source = {
        "inputs": {"a": 200},
        "outputs": {"z": {"width": 10, "registered": True}},
        "states": {"s": {"outputs": {"z": "a[9:0] + a[199:190]"}}},
    }
    module = compiled(design_of(source)).module
    assert 50 < fmax(module, emit(module, "verilog"), target) < 1000
