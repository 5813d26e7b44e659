"""Verilog and VHDL come back as design files that are proven, and that a simulator cannot tell apart."""

import json
import re
from random import Random

import pytest
import yaml

import fsm2hdl
from fsm2hdl.flow import cores
from fsm2hdl.formats.yaml.writer import write_yaml
from fsm2hdl.hdl.sources import Sources
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.languages import LANGUAGES
from fsm2hdl.verify.proof.foreign import foreign_subjects
from fsm2hdl.verify.proof.induction import Claim, holds_by_induction
from fsm2hdl.verify.proof.miter import Miter
from tests.support import assert_proven, compiled, design_of, need, own, run_in_icarus

from ..support import CASES, DESIGNS, ROOT

STYLES = CASES / "import"
MACHINES = {
    "one_process.v": {"st": ["IDLE", "WAIT", "DONE", "LOST"]},
    "one_hot.v": {"cur": ["IDLE", "LOAD", "RUN"]},
    "if_chain.v": {"phase": ["S0", "S5", "S6"]},
    "guarded.sv": {"state_q": ["Off", "On", "Broken"], "r_parity": ["Even", "Odd"]},
    "two_process.vhd": {"r_phase": ["Resting", "Working", "Ending"]},
}


def imported(command, path, *options, status=0):
    if str(path).endswith(".vhd"):
        need("ghdl")
    return command("import", path, "-o", "design.yaml", "--json", *options, status=status).facts


def random_rows(design, cycles=400):
    random = Random(1)
    return [{port.name: random.getrandbits(port.width) for port in design.inputs} for _ in range(cycles)]


@pytest.mark.parametrize("name", MACHINES)
def test_each_style_is_found_proven_and_rebuilt(name, command, tmp_path):
    facts = imported(command, STYLES / name)
    assert {machine["register"]: machine["states"] for machine in facts["machines"]} == MACHINES[name]
    assert (facts["proof"]["status"], facts["proof"]["method"], facts["output"]) == (
        "proven",
        "induction",
        "design.yaml",
    )
    design = design_of(tmp_path / "design.yaml")
    assert not re.search(r"\bn\d+_[oq]\b", (tmp_path / "design.yaml").read_text())
    hardware = compiled(design)
    assert_proven(hardware)
    if name.endswith(".v"):
        rows, texts = random_rows(design), (emit(hardware.module, "verilog"), (STYLES / name).read_text())
        ours, theirs = (run_in_icarus([text], design.name, design, rows) for text in texts)
        assert ours == theirs and len(ours) == len(rows)


def test_what_the_author_chose_is_kept(command, tmp_path):
    facts = imported(command, STYLES / "one_process.v")
    file = yaml.safe_load((tmp_path / "design.yaml").read_text())
    assert file["encoding"] == {"IDLE": 0, "WAIT": 1, "DONE": 3, "LOST": 2} and "safe" not in file
    assert file["states"]["IDLE"]["description"] == "Nothing to do"
    assert file["states"]["WAIT"]["transitions"][0] == {"when": "count == LIMIT", "to": "DONE"}
    assert file["parameters"]["WIDTH"] == {"default": 4, "min": 4, "max": 4}
    assert facts["proof"]["parameters"] == {"LIMIT": {"min": 0, "max": 2**31 - 1}}
    design = design_of(tmp_path / "design.yaml")
    module = compiled(design).module
    text, source, rows = emit(module, "verilog"), (STYLES / "one_process.v").read_text(), random_rows(design)
    assert "// | SPDX-License-Identifier: MIT" in text
    assert [signal.name for signal, _ in module.ports] == ["busy", "clk", "data", "rst", "go", "held"]
    ours, theirs = (
        run_in_icarus([t], "one_process", design, rows, {"LIMIT": 3, "WIDTH": 4}) for t in (text, source)
    )
    assert ours == theirs
    with pytest.raises(AssertionError, match="WIDTH_must_be_4"):
        run_in_icarus([text], "one_process", design, rows, {"WIDTH": 5})


def test_fault_protection_is_kept_and_weakening_it_warns(command, tmp_path):
    facts = imported(command, STYLES / "guarded.sv")
    assert "sends them to Broken; the design is safe" in facts["machines"][0]["illegal_codes"]
    assert yaml.safe_load((tmp_path / "design.yaml").read_text())["machines"]["main"]["safe"] == {
        "state": "Broken"
    }
    assert (
        "weakens a safe machine"
        in command("build", "design.yaml", "--encoding", "binary", "--no-verify").output
    )


def test_a_reset_value_may_stay_a_parameter(command, tmp_path):
    source = """module m #(parameter [3:0] START = 3) (input clk, rst, output reg [3:0] q);
      localparam [3:0] STEP = START / 2;
      always @(posedge clk) if (rst) q <= START; else q <= q + STEP;
    endmodule"""
    (tmp_path / "m.v").write_text(source)
    assert imported(command, "m.v")["proof"]["parameters"] == {"START": {"min": 0, "max": 15}}
    hardware = compiled(design_of(tmp_path / "design.yaml"))
    assert_proven(hardware)
    rows = run_in_icarus([emit(hardware.module, "verilog")], "m", hardware.design, [{}] * 3, {"START": 9})
    assert [row["q"] for row in rows] == [9, 13, 1]
    assert fsm2hdl.load(tmp_path / "design.yaml", parameters={"START": 6}).run(3).outputs == {"q": [6, 9, 12]}


def test_state_overrides_the_choice(command):
    facts = imported(command, STYLES / "if_chain.v", "--state", "ticks")
    assert [(m["register"], len(m["states"]), m["transitions"]) for m in facts["machines"]] == [
        ("ticks", 6, 6)
    ]
    assert (
        "did you mean 'ticks'"
        in imported(command, STYLES / "if_chain.v", "--state", "tick", status=2)["errors"][0]["message"]
    )


FRAME = """module m (input clk, other, rst, go, input [1:0] at, output busy, {port});
  reg [1:0] s;
  always @(posedge clk) if (rst) s <= 0; else case (s) 0: if (go) s <= 1; 1: s <= 2; default: s <= 0; endcase
  assign busy = s != 0;
  {body}
endmodule
"""


@pytest.mark.parametrize(
    ("port", "body", "cause"),
    [
        ("output reg y", "always @(posedge other) y <= go;", "two clocks"),
        ("output reg y", "always @(negedge clk) y <= go;", "both clock edges"),
        ("output reg y", "always @* if (go) y = other;", "a latch"),
        (
            "output y",
            "reg [31:0] cells [0:3]; always @(posedge clk) cells[at] <= go; assign y = cells[0][0];",
            "a memory",
        ),
        ("output y", "assign y = go ? other : 1'bz;", "tri-state"),
        ("inout y", "", "tri-state"),
        ("output y", "absent part (.a(go), .b(y));", "'absent' is not in the given files"),
        (
            "output reg y",
            "always @(posedge clk or posedge busy) if (busy) y <= 0; else y <= go;",
            "comes from logic",
        ),
    ],
)
@pytest.mark.sampled(3)
def test_an_obstacle_stays_in_the_shell(port, body, cause, command, tmp_path):
    (tmp_path / "m.v").write_text(FRAME.format(port=port, body=body))
    facts = imported(command, "m.v")
    assert facts["proof"]["proven"] and len(facts["machines"]) == 1
    assert body in (tmp_path / "design_shell.v").read_text()
    drawn = command("draw", "m.v", "--format", "mermaid")
    assert "s1 --> s2" in drawn.stdout and (cause in drawn.stderr)


def test_a_wrong_import_is_never_written(command, tmp_path, monkeypatch):
    monkeypatch.setattr(cores, "write_yaml", lambda design: write_yaml(design).replace("a and b", "a or b"))
    assert imported(command, STYLES / "one_hot.v", status=1)["proof"]["status"] == "refuted"
    assert not (tmp_path / "design.yaml").exists()
    with pytest.raises(fsm2hdl.VerificationError):
        fsm2hdl.load(STYLES / "one_hot.v")


def test_an_undecided_import_is_marked(command, tmp_path):
    facts = imported(command, CASES / "modules" / "short_sensitivity.v", status=1)
    assert "sensitivity" in facts["proof"]["cause"]["message"]
    assert (tmp_path / "design.yaml").read_text().startswith("# UNPROVEN")


def test_warnings_point_at_the_source(command):
    (entry,) = command("check", STYLES / "one_process.v", "--json").facts["designs"]
    assert [(w["message"].partition(":")[0], w["line"]) for w in entry["warnings"]] == [
        ("state 'LOST' is unreachable", 23)
    ]


def test_file_lists_neighbours_and_every_command(command, tmp_path):
    (tmp_path / "rtl").mkdir()
    (tmp_path / "rtl/inverter.v").write_text(
        "module inverter (input a, output y); assign y = a ^ `FLIP; endmodule"
    )
    (tmp_path / "rtl/m.v").write_text(FRAME.format(port="output y", body="inverter part (go, y);"))
    (tmp_path / "m.f").write_text("// The sources\n+define+FLIP=1'b1\nrtl/m.v\n")
    assert command("import", "-f", "m.f", "--json").facts["output"] == "m.yaml"
    assert "name it with -o" in command("import", "m.f", status=2).output
    command("equiv", "m.f", "m.yaml")
    command("build", "rtl/m.v", "-D", "FLIP=1'b1", "--prove")
    assert fsm2hdl.load(tmp_path / "rtl/m.v", define=["FLIP=1'b0"]).run(
        {"other": "0", "go": "1", "at": "0"}
    ).outputs["y"] == [1]


def can_come_back(path):
    """An import takes no memory, and `equiv` is slow on waits of real length."""
    text = path.read_text()
    return re.search(r"^(states|machines|table):", text, re.M) and not re.search(r"depth:|\d [mu]s\b", text)


SHORT_SDRAM = ROOT / "tests" / "releases" / "93948d5" / "sdram_controller.yaml"


@pytest.mark.parametrize("language", ["verilog", "sv", "vhdl"])
@pytest.mark.parametrize("path", own([*filter(can_come_back, DESIGNS), SHORT_SDRAM]))
@pytest.mark.sampled(18)
@pytest.mark.thinned(5)
def test_each_example_goes_out_and_comes_back(path, language, command, tmp_path):
    design = design_of(path)
    hardware = compiled(design)
    file = tmp_path / f"out{LANGUAGES[language].suffix}"
    file.write_text(emit(hardware.module, language))
    assert imported(command, file)["machines"]
    assert command("equiv", path, "design.yaml", "--json").facts["implements"]


BLINKER = """module dut (input clk, rst, go, output lit);
  reg [2:0] where; reg [23:0] left;
  assign lit = where == 6;
  always @(posedge clk)
    if (rst) begin where <= 3; left <= 0; end
    else case (where)
      3: if (go) begin where <= 6; left <= 24'd4999999; end
      6: if (left == 0) where <= 1; else left <= left - 1;
      default: if (left == 24'd{last}) where <= 3; else left <= left + 1;
    endcase
endmodule"""


@pytest.mark.parametrize(("last", "is_right"), [(8999999, True), (8999998, False)])
def test_hand_written_timers_are_proven_in_one_step(last, is_right, command, tmp_path):
    (tmp_path / "dut.v").write_text(BLINKER.format(last=last))
    states = {
        "idle": {"transitions": [{"when": "go", "to": "lit"}]},
        "lit": {"outputs": {"lit": 1}, "transitions": [{"after": 5000000, "to": "dark"}]},
        "dark": {"transitions": [{"after": 9000000, "to": "idle"}]},
    }
    (tmp_path / "dut.yaml").write_text(
        json.dumps({"inputs": {"go": 1}, "outputs": {"lit": 1}, "states": states})
    )
    hardware = compiled(design_of(tmp_path / "dut.yaml"))
    miter = Miter(hardware, foreign_subjects(hardware, Sources(["dut.v"]))[0])
    assert holds_by_induction(miter.aig, Claim(miter.learned_invariant()), miter.bad) == is_right
    if is_right:
        assert command("prove", "dut.yaml", "--verilog", "dut.v", "--json").facts["method"] == "induction"
