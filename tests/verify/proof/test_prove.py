"""Proofs by induction and by model checking, and their refutations."""

import subprocess
from functools import partial
from random import Random

import pytest

from benchmarks.common import Kiss, prove_text
from fsm2hdl import DesignError, ToolError
from fsm2hdl.logic.aig import Aig
from fsm2hdl.rtl.emit import emit
from fsm2hdl.verify.proof import checker
from fsm2hdl.verify.proof.checker import Effort
from fsm2hdl.verify.proof.induction import Claim, holds_by_induction, holds_by_two_steps
from fsm2hdl.verify.proof.miter import Miter

from ...support import compiled, design_of, example, need, shared

TOGGLE = (
    "inputs: {x: 32}\noutputs: {z: 1}\nstates: {low: {transitions: [{when: 'x[0]', to: high}]}, high: "
    "{outputs: {z: 1}, transitions: [{when: 'x[0]', to: low}]}}"
)


def by_hand(output="q", extra="", clock="posedge clk", reset="if (rst) q <= 0; else"):
    return (
        "module mine(input clk, rst, input [31:0] x, output z);\n"
        f"reg q; always @({clock}) {reset} q <= q ^ x[0];\n{extra}\nassign z = {output};\nendmodule"
    )


def counter(bits):
    return f"reg [{bits - 1}:0] n; always @(posedge clk) n <= rst ? 0 : n + 1;"


def prove_toggle(text, **options):
    return prove_text(compiled(design_of(TOGGLE)), text, "mine", **options)


@pytest.fixture
def nothing_learned(monkeypatch):
    monkeypatch.setattr(Miter, "learned_invariant", lambda _: None)


def test_a_module_written_by_hand_is_proven(nothing_learned):
    assert prove_toggle(by_hand())[:2] == ("proven", "model checking")


def test_a_miter_that_simplifies_to_nothing_is_proven_at_once(monkeypatch, nothing_learned):
    scripts, abc = [], checker.abc
    monkeypatch.setattr(
        checker, "abc", lambda script, *rest, **more: scripts.append(abc(script, *rest, **more))
    )
    assert prove_toggle(by_hand("!p", "reg p; always @(posedge clk) p <= rst | p ^ x[0];")).proven
    assert len(scripts) == 2


def test_a_fault_on_one_input_value_is_refuted():
    proof = prove_toggle(by_hand("q ^ (x == 32'hDEADBEE0)"))
    assert (proof.status, [cycle.reset for cycle in proof.trace[:1]], len(proof.trace)) == (
        "refuted",
        [True],
        2,
    )
    assert proof.trace[-1].inputs == (0xDEADBEE0,)


def test_a_fault_after_300_cycles_is_refuted():
    proof = prove_toggle(by_hand("q ^ (n == 300)", counter(9)))
    assert (proof.status, len(proof.trace), proof.shortest) == ("refuted", 302, True)


@pytest.mark.parametrize(("top", "expected"), [(1499, ("proven", 0)), (1500, ("refuted", 1502))])
def test_bdds_decide_what_pdr_leaves_open(monkeypatch, top, expected):
    abc = checker.abc

    def without_pdr(script, *rest, **more):
        if "pdr" not in script[0] and "dprove" not in script[0]:
            abc(script, *rest, **more)

    monkeypatch.setattr(checker, "abc", without_pdr)
    wrapping = f"reg [10:0] n; always @(posedge clk) n <= rst || n == {top} ? 0 : n + 1;"
    proof = prove_toggle(by_hand("q ^ (n == 1500)", wrapping), effort=Effort(cycles=20))
    assert (proof.status, len(proof.trace)) == expected


def test_an_engine_that_crashes_decides_nothing(monkeypatch):
    abc = checker.abc

    def only_bounded(script, *rest, **more):
        if "bmc3" not in script[0]:
            raise ToolError("ABC failed")
        abc(script, *rest, **more)

    monkeypatch.setattr(checker, "abc", only_bounded)
    assert prove_toggle(by_hand("q ^ (n == 30)", counter(6)), effort=Effort(cycles=20)).status == "undecided"
    assert prove_toggle(by_hand("q ^ (n == 30)", counter(6)), effort=Effort(cycles=40)).status == "refuted"


def test_a_fault_beyond_reach_is_undecided_not_proven(monkeypatch):
    monkeypatch.setattr(checker, "GRACE_SECONDS", 0)
    proof = prove_toggle(
        by_hand("q ^ (n == 48'hABCDEF012345)", counter(48)), effort=Effort(cycles=40, seconds=1)
    )
    assert (proof.status, proof.proven, proof.cycles) == ("undecided", False, 40)


@pytest.mark.parametrize(
    "text",
    [
        by_hand(reset=""),
        by_hand("x[1] ? 1'bx : q"),
        by_hand("q | floating", "wire floating;"),
        by_hand(clock="posedge clk or posedge rst"),
        by_hand("q & ~clk"),
    ],
    ids=["no reset", "x", "undriven", "asynchronous", "clock as data"],
)
def test_what_is_not_certain_is_refuted(text):
    assert prove_toggle(text).status == "refuted"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (by_hand(clock="negedge clk"), "rising edge"),
        (by_hand(clock="posedge x[3]"), "rising edge"),
        (by_hand("held", "reg held; always @* if (x[1]) held = q;"), "latch"),
        (by_hand("a", "wire a = a ^ q;"), "loop"),
        (by_hand("q", "assign z = x[2];"), "driver"),
        (by_hand().replace("[31:0]", "[30:0]"), "width 32"),
        (by_hand().replace("rst", "reset"), "no port 'rst'"),
        (by_hand("q +"), "cannot read"),
    ],
    ids=range(8),
)
def test_what_a_proof_cannot_cover_is_refused(text, cause):
    with pytest.raises(DesignError, match=cause):
        prove_toggle(text)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("vending_machine", "state_q <= EMPTY", "state_q <= N"),
        ("vending_machine", "state_d = ND", "state_d = D"),
        ("uart_tx", "BIT_TIME - 1;", "BIT_TIME - 2;"),
        ("uart_tx", "bits[8:1]", "bits[7:0]"),
        ("http_method", "else if (valid)", "else"),
        ("jtag_tap", " or negedge trst_n", ""),
        ("decimal_number", "8'd57", "8'd58"),
    ],
)
def test_a_changed_file_is_refuted(name, old, new):
    hardware = compiled(example(name))
    text = emit(hardware.module, "verilog")
    assert old in text
    assert prove_text(hardware, text.replace(old, new, 1)).status == "refuted"


def test_a_wrong_invariant_only_loses_the_shortcut(nothing_learned):
    hardware = compiled(example("vending_machine"))
    other = emit(compiled(hardware.design, encoding="gray").module, "verilog")
    assert prove_text(hardware, other)[:2] == ("proven", "model checking")


@pytest.mark.parametrize("holds", [holds_by_induction, partial(holds_by_two_steps, budget=1000)])
def test_no_invariant_proves_a_reachable_signal(holds):
    random, proven = Random(1), 0
    for _ in range(400):
        aig = Aig()
        pool = [aig.input(), *(aig.latch(random.getrandbits(1)) for _ in range(3))]
        for _ in range(6):
            pool.append(aig.and_(*(random.choice(pool) ^ random.getrandbits(1) for _ in range(2))))
        bad, invariant, *following = (random.choice([*pool, 0]) ^ random.getrandbits(1) for _ in range(5))
        aig.following.update(zip(aig.initial, following))
        if holds(aig, Claim(invariant), bad):
            proven += 1
            runs = ([{pool[0]: bits >> cycle & 1} for cycle in range(8)] for bits in range(256))
            assert not any(value for frames in runs for (value,) in aig.simulate(frames, [bad]))
    assert proven > 10


def test_a_refutation_replays_in_simulation(command, tmp_path):
    need("icarus")
    (tmp_path / "toggle.yaml").write_text(TOGGLE)
    for name, output in (("good", "q"), ("bad", "q & (x != 77)")):
        (tmp_path / f"{name}.v").write_text(by_hand(output))
    facts = command("prove", "toggle.yaml", "--verilog", "bad.v", "--top", "mine", "--json", status=1).facts
    assert (facts["status"], len(facts["trace"]), facts["trace"][-1]["inputs"]["x"]) == ("refuted", 3, "77")
    assert "shigh" in (tmp_path / facts["vcd"]).read_text()
    for name, status in (("good", 0), ("bad", 1)):
        subprocess.run(["iverilog", "-o", "replay", facts["testbench"], f"{name}.v"], check=True)
        assert subprocess.run(["vvp", "replay"], capture_output=True).returncode == status


@pytest.mark.parametrize("path", shared("lgsynth91", "[bk]*.kiss2"))
def test_a_plain_case_statement_is_proven(path):
    text = Kiss.read(path.read_text()).verilog(path.stem, "free")
    assert prove_text(compiled(design_of(path)), text).proven
