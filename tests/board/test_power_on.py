"""A replacement does what its source does from time 0, whether or not a reset ever comes."""

import re
from pathlib import Path
from random import Random

import pytest

import fsm2hdl

from ..support import assert_proven, compiled, design_of, need
from .hardware import BOARD, build, icarus_prints, on_ice40, on_rtl

RESETS = {
    "none": ("", "1'b0"),
    "high": ("", "rst"),
    "low": ("", "!rst"),
    "async_high": (" or posedge rst", "rst"),
    "async_low": (" or negedge rst", "!rst"),
}
NEXT_VALUES = {
    "state": "case (state) 0: if (go) state <= 1; 1: state <= 2; 2: if (count == 2) state <= 3; "
    "default: state <= 0; endcase",
    "count": "if (state == 0) count <= 0; else count <= count + 2'd1;",
    "line": "if (state == 1) line <= {go, line[1]};",
}


def random_module(random, reset):
    """Each register has no initial value, its reset value or another, and reset loads it or does not."""
    edge, active = RESETS[reset]
    ports, lines = ["input clk", "input rst", "input go", "output [3:0] shown"], []
    for name, step in NEXT_VALUES.items():
        reset_value = random.randrange(4)
        is_reset = reset != "none" and (name == "state" or random.random() < 0.6)
        start = random.choice([None, reset_value, (reset_value + 1) % 4])
        if start is None and not is_reset and name == "state":
            start = 0
        is_inline = start is not None and random.random() < 0.5
        declared = f"reg [1:0] {name}" + (f" = {start}" if is_inline else "")
        if name == "line":
            ports.append(f"output {declared}")
        else:
            lines.insert(0, f"{declared};")
        if start is not None and not is_inline:
            lines.append(f"initial {name} = {start};")
        if is_reset:
            lines.append(f"always @(posedge clk{edge}) if ({active}) {name} <= {reset_value}; else {step}")
        else:
            lines.append(f"always @(posedge clk) {step}")
    lines.append("assign shown = {state == 3, state == 1, count};")
    return "\n".join([f"module dut({', '.join(ports)});", *lines, "endmodule", ""])


def bench(random, reset, first_reset):
    idle = int("low" in reset)
    lines = [
        f"module tb; reg clk = 0, rst = {idle}, go = 0; wire [3:0] shown; wire [1:0] line;",
        "dut u(.clk(clk), .rst(rst), .go(go), .shown(shown), .line(line)); initial begin",
    ]
    for cycle in range(40):
        lines.append(f"#1 rst = {idle ^ (cycle == first_reset)}; go = {random.getrandbits(1)};")
        lines.append('#1 $display("%b%b", shown, line); clk = 1; #1 clk = 0;')
    return "\n".join([*lines, "end endmodule"])


def differences(source, replacement):
    """Where the source is known and the replacement is something else."""
    assert len(source) == len(replacement) > 0
    return [n for n, (wanted, got) in enumerate(zip(source, replacement)) if wanted != got and wanted != "x"]


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.sampled(3)
def test_any_mix_of_initial_values_and_resets_runs_as_its_source(seed, tmp_path):
    random, reset = Random(seed), list(RESETS)[seed % len(RESETS)]
    source = random_module(random, reset)
    (tmp_path / "source.v").write_text(source)
    (tmp_path / "ours.v").write_text(fsm2hdl.load(tmp_path / "source.v").compile().emit())
    has_start = re.search(r"initial state|state = \d", source)
    # Without a start, the source's `case` takes X to its default arm, which no chip would do.
    for first_reset in (0, 7, None) if has_start else (0,):
        (tmp_path / "tb.v").write_text(bench(random, reset, first_reset))
        theirs, ours = (icarus_prints("tb.v", name, cwd=tmp_path) for name in ("source.v", "ours.v"))
        assert not differences(theirs, ours), source


@pytest.mark.parametrize("name", ["port_initializer", "power_on_lost"])
def test_initial_values_reach_the_rtl_and_the_chip(name, command):
    build(command, name)
    assert on_rtl(name).startswith("PASS")
    assert on_ice40(name).startswith("PASS")


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("port_initializer", "cs_n = 1'b1", "cs_n = 1'b0"),
        ("port_initializer", "cs_n = 1'b1", "cs_n"),
        ("power_on_lost", "initial tx = 1;", ""),
        ("power_on_lost", "state = IDLE;", "state = STOP;"),
        ("initial_dropped", "locked = 1'b1;", "locked = 1'b0;"),
    ],
)
def test_the_proof_notices_another_start(name, old, new, tmp_path):
    source, changed = BOARD / f"{name}.v", tmp_path / "changed.v"
    changed.write_text(source.read_text().replace(old, new))
    circuit = fsm2hdl.load(source).compile()
    assert circuit.prove(source)
    assert circuit.prove(changed).status == "refuted"


def test_a_guard_may_read_a_register_that_nothing_starts(command):
    command("build", BOARD / "unreset_guard.v", "--prove")
    assert Path("build/unreset_guard/unreset_guard.v").exists()


def test_a_written_word_is_known_beside_an_unknown_one(command):
    assert "1 of 1 tests pass" in command("check", BOARD / "written_word_unspecified.yaml").stdout


OWN_START = """
inputs: {go: 1}
outputs: {z: {hold: true, initial: 0, power_on: 1}}
power_on: b
states:
  a: {transitions: [{when: go, to: b, outputs: {z: 1}}]}
  b: {transitions: [{to: a, outputs: {z: 0}}]}
"""


@pytest.mark.parametrize("language", ["verilog", "sv", "vhdl", "amaranth"])
@pytest.mark.parametrize("reset", ["{}", "{async: true}"])
def test_a_design_file_states_its_own_start(reset, language):
    if language == "vhdl":
        need("ghdl")
    assert_proven(compiled(design_of(f"reset: {reset}{OWN_START}")), language)


def test_listed_states_refuse_to_drop_a_start():
    with pytest.raises(fsm2hdl.DesignError, match="cannot keep the power-on value"):
        fsm2hdl.loads(OWN_START).compile(circuit="dfa")
