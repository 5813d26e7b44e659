"""Every example, case and benchmark machine, through every stage."""

import re
from random import Random

import pytest

from fsm2hdl.flow.convert import convert_design
from fsm2hdl.flow.minimize import reduce_design
from fsm2hdl.model.examples import failed_examples
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.plan import StreamPlan
from fsm2hdl.synth.synthesize import synthesize
from fsm2hdl.verify.cycles import length_of
from fsm2hdl.verify.proof.equivalence import compare
from fsm2hdl.verify.stimulus.tour import make_stimulus

from ..support import (
    DESIGNS,
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
    expectation,
    outputs_of,
    own,
    shared,
    slow,
)

CASES = shared("../cases/machines", "*.yaml")
LGSYNTH = shared("lgsynth91", "*.kiss2")
FOREIGN = shared("fsm2sv", "*.yml") + shared("dot", "*.dot")


@pytest.mark.parametrize("path", own(DESIGNS) + slow(CASES + LGSYNTH + FOREIGN))
@pytest.mark.thinned(4)
def test_builds_simulates_and_is_proven(path):
    design = design_of(path)
    assert failed_examples(design) == []
    hardware = compiled(design)
    stimulus = make_stimulus(hardware.design, cycles=200, most_waited=20_000_000)
    assert stimulus.coverage.missed == []
    assert_proven(hardware)
    assert_simulates(hardware, "amaranth", stimulus=stimulus)
    assert_simulates(hardware, "icarus", stimulus=stimulus)
    assert_simulates(hardware, "icarus", "sv", stimulus)
    # GHDL cannot skip a wait.
    assert_simulates(hardware, "ghdl", stimulus=stimulus if length_of(stimulus.cycles) < 200_000 else None)
    assert_lint_clean(hardware)
    waivers = re.findall(r"lint_off (\w+)", emit(hardware.module, "verilog"))
    assert waivers == (
        ["DECLFILENAME"] if hardware.module.descendants or hardware.module.has_barriers else []
    )


@pytest.mark.slow
@pytest.mark.parametrize("path", own(DESIGNS) + CASES)
@pytest.mark.thinned(7)
def test_passes_in_verilator(path):
    assert_simulates(compiled(design_of(path)), "verilator", "verilog")


@pytest.mark.slow
@pytest.mark.parametrize("path", own(DESIGNS))
@pytest.mark.thinned(6)
def test_systemverilog_passes_in_verilator(path):
    assert_simulates(compiled(design_of(path)), "verilator", "sv")


@pytest.mark.slow
@pytest.mark.parametrize("path", CASES + LGSYNTH)
@pytest.mark.thinned(5)
def test_synthesizes_for_ice40(path):
    hardware = compiled(design_of(path))
    module = hardware.module
    result = synthesize(emit(module, "verilog"), module.name)
    assert set(result.cells) <= {
        "SB_LUT4",
        "SB_CARRY",
        "SB_DFF",
        "SB_DFFSR",
        "SB_DFFSS",
        "SB_DFFESR",
        "SB_DFFESS",
        "SB_DFFR",
        "SB_DFFER",
        "SB_RAM40_4K",
    }
    is_ring = isinstance(hardware.plan, StreamPlan) and hardware.plan.circuit == "ring"
    assert ("SB_RAM40_4K" in result.cells) == is_ring
    assert bool(result.flip_flops) == bool(module.flip_flop_count)


@pytest.mark.parametrize("path", CASES + LGSYNTH + shared("hard", "traces_[14].kiss2"))
def test_reaches_the_known_minimum(path):
    design, row = design_of(path), expectation(path)
    for key, keep in (("min_states", False), ("min_states_keeping_unreachable", True)):
        result, _ = reduce_design(design, keep_unreachable=keep) if row.get(key) or not keep else (None, None)
        if row.get(key):
            assert (result.states_after, result.exact) == (int(row[key]), True)
        elif not keep:
            assert not result.exact


@pytest.mark.parametrize("path", own(DESIGNS) + CASES + FOREIGN + shared("lgsynth91", "[b-l]*.kiss2"))
@pytest.mark.sampled(8)
@pytest.mark.thinned(3)
def test_reads_back_from_yaml(path):
    design = design_of(path)
    again = design_of(convert_design(design, "yaml"))
    assert (again.clocking, len(again.examples), len(again.properties)) == (
        design.clocking,
        len(design.examples),
        len(design.properties),
    )
    assert failed_examples(again) == []
    assert compare(design, again).verdict == "equivalent"


def with_plain_labels(path, folder):
    """AALpy's loader does not read HTML labels, so it gets an edge per input instead."""

    def edges(match):
        if match[1].startswith("__start0"):
            return f"{match[1]};"
        return "\n".join(
            f'{match[1]} [label="{symbol.strip()}/{match[3]}"];' for symbol in match[2].split("|")
        )

    (folder / path.name).write_text(
        re.sub(r"(\w+ -> \w+) +\[label=<(.*)<br />(.*)>\];", edges, path.read_text())
    )
    return folder / path.name


@pytest.mark.parametrize("path", shared("dot", "*.dot"))
def test_dot_agrees_with_aalpy(path, tmp_path):
    from aalpy.utils import load_automaton_from_file

    design, random = design_of(path), Random(1)
    (x,), (y,) = design.inputs, design.outputs
    kind = "dfa" if design.is_acceptor else "moore" if "shape=record" in path.read_text() else "mealy"
    if "<br" in path.read_text():
        path = with_plain_labels(path, tmp_path)
    theirs = load_automaton_from_file(path, kind)
    symbols = {str(symbol).strip(): symbol for symbol in theirs.get_input_alphabet()}
    assert set(symbols) == {name for name, _ in x.symbols}
    for _ in range(100):
        word = random.choices(list(symbols), k=25)
        theirs.reset_to_initial()
        expected = [theirs.step(symbols[symbol]) for symbol in word]
        # AALpy gives a Moore output after the step, which is our next cycle.
        ours = [y.show(value) for (value,) in outputs_of(design, [x.code_of(s) for s in [*word, word[0]]])]
        assert (ours[:-1] if kind == "mealy" else ours[1:]) == [
            str(int(v) if kind == "dfa" else v).strip() for v in expected
        ]


@pytest.mark.parametrize("path", shared("../cases/bad", "*.[yk]*"))
def test_bad_file_is_refused(path, command, tmp_path):
    row = expectation(path)
    message = command("build", path, status=2).stderr
    assert f"{path.name}:{row['line']}:" in message
    assert row["word"] in message.split("\n")[0].partition("error:")[2]
    assert list(tmp_path.iterdir()) == []
