"""The search gives smaller or faster circuits, reproducibly."""

import json
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.flow.synth import prove_netlist
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.planning import Choices
from fsm2hdl.search import contest as optimizer
from fsm2hdl.search import seeds
from fsm2hdl.search.goal import Goal
from fsm2hdl.synth.synthesize import synthesize

from ..randomized import random_table
from ..support import ROOT, assert_lint_clean, assert_simulates, compiled, design_of


def synthesized(hardware, target="ice40"):
    return synthesize(emit(hardware.module, "verilog"), hardware.module.name, target)


def wide_controller():
    """Sixteen input bits, so the search works on a sample and checks with its solver."""
    random, states = Random(2), {}
    for state in range(7):
        guards = [
            " and ".join(f"{random.choice(['', 'not '])}x[{bit}]" for bit in random.sample(range(1, 16), 3))
            for _ in range(2)
        ]
        moves = [
            {"when": guard, "to": f"s{(state + n) % 7}", "outputs": {"z": random.randrange(8)}}
            for n, guard in enumerate(guards, 1)
        ]
        states[f"s{state}"] = {"transitions": [{"when": "x[0]", "to": "s0"}, *moves]}
    return {
        "inputs": {"x": 16},
        "outputs": {"z": 3},
        "states": states,
        "enable": "go",
        "reset": {"active": "low", "async": True},
    }


@pytest.mark.parametrize(
    ("source", "encoding"),
    [
        (wide_controller(), None),
        (random_table(Random(1), 9, 4, 4, 0.1), None),
        (random_table(Random(2), 7, 4, 4), "gray"),
    ],
    ids=["wide", "incomplete", "fixed codes"],
)
@pytest.mark.sampled(3)
def test_the_area_search_beats_the_readable_style_in_every_language(source, encoding):
    design = design_of(source)
    readable = compiled(design, encoding=encoding)
    hardware = optimizer.optimize(design, Choices(encoding), Goal("area", effort=0.08))
    assert synthesized(hardware).luts < synthesized(readable).luts
    assert not encoding or hardware.plan.machines[0].encoding == readable.plan.machines[0].encoding
    text = emit(hardware.module, "verilog")
    assert f"// State s0: code {hardware.plan.machines[0].encoding.text(0)}" in text
    assert "SB_" not in text
    for simulator, language in (("amaranth", None), ("icarus", "verilog"), ("icarus", "sv"), ("ghdl", None)):
        assert_simulates(hardware, simulator, language)
    assert_lint_clean(hardware)
    assert prove_netlist(hardware, synthesized(hardware)).proven


@pytest.mark.slow
def test_the_search_outlasts_crashing_tools(monkeypatch, tmp_path):
    monkeypatch.setenv("FSM2HDL_CACHE", str(tmp_path))
    fsm, abc, area = fsm2hdl.from_dict(random_table(Random(5), 6, 4, 4)), seeds.abc, optimizer._area

    def crash(*_, **__):
        raise fsm2hdl.ToolError("crashed")

    def abc_without_factoring(script, folder):
        return (crash if "fx" in script[0] else abc)(script, folder)

    monkeypatch.setattr(seeds, "abc", abc_without_factoring)
    monkeypatch.setattr(optimizer, "_area", crash)
    with pytest.raises(fsm2hdl.ToolError, match="crashed"):
        fsm.compile(optimize="area", effort=0.01)
    steps = iter([crash])
    monkeypatch.setattr(optimizer, "_area", lambda *given, **named: next(steps, area)(*given, **named))
    assert fsm.compile(optimize="area", effort=0.01).prove()


@pytest.mark.slow
def test_the_search_is_reproducible_and_cached_and_distrusts_its_cache(tmp_path, monkeypatch):
    fsm = fsm2hdl.from_dict(random_table(Random(3), 6, 4, 4))

    def search(cache, executor=None):
        monkeypatch.setenv("FSM2HDL_CACHE", str(tmp_path / cache))
        return fsm.compile(optimize="area", effort=0.03, executor=executor).emit()

    with ThreadPoolExecutor(3) as executor:
        text = search("first", executor)
    assert search("second") == text
    (saved,) = (tmp_path / "first" / "search").iterdir()
    entry = json.loads(saved.read_text())
    for gate in entry[1][2]:
        gate[1] ^= (1 << (1 << len(gate[0]))) - 1
    saved.write_text(json.dumps(entry))
    assert search("first") == text
    monkeypatch.setattr(optimizer, "search", None)
    assert search("second") == text


@pytest.mark.slow
def test_speed_search_and_timing(command):
    design = ROOT / "designs/vending_machine.yaml"
    plain = command("synth", design, "--timing", "--json").facts
    fast = command("synth", design, "--timing", "--optimize", "speed", "--effort", 0.05, "--json").facts
    assert fast["fmax_mhz"] > plain["fmax_mhz"] > 100


def test_encodings_are_compared(command):
    rows = command(
        "synth", ROOT / "designs/uart_rx.yaml", "--compare", "--target", "generic", "--json"
    ).facts["encodings"]
    assert {row["encoding"]: row["flip_flops"] for row in rows}["onehot"] == 18


@pytest.mark.slow
def test_six_input_luts_for_xilinx():
    design = design_of(random_table(Random(1), 9, 4, 4, 0.1))
    hardware = optimizer.optimize(design, Choices(), Goal("area", "xilinx", effort=0.05))
    result = synthesized(hardware, "xilinx")
    assert result.cells.keys() & {"LUT5", "LUT6"}
    assert result.luts < synthesized(compiled(design), "xilinx").luts
