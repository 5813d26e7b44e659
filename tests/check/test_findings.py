"""`check` finds what is wrong with a machine, and says nothing else."""

import csv
import json
import subprocess

import pytest
import yaml
from sarif_pydantic import Sarif

from ..support import CASES, DESIGNS, need
from .small_machines import as_design, as_verilog, by_brute_force, random_machines

BUGS = CASES / "bugs"
with (BUGS / "expected.csv").open() as table:
    PLANTED = list(csv.DictReader(table))


def findings(command, *arguments):
    facts = command("check", *arguments, "--json").facts
    assert facts["undecided"] == {}
    return facts["findings"]


def rules_of(command, tmp_path, text, name="m.v"):
    (tmp_path / name).write_text(text)
    return [(finding["rule"], finding["line"]) for finding in findings(command, name)]


@pytest.mark.parametrize("row", PLANTED, ids=lambda row: row["file"])
def test_a_planted_bug_is_found_and_its_cure_is_silent(row, command, tmp_path):
    assert row["state"] in [finding["state"] for finding in findings(command, BUGS / row["file"])]
    command("check", BUGS / row["file"], "--strict", status=1)
    cured = (BUGS / row["file"]).read_text().replace(row["wrong"], row["right"])
    assert rules_of(command, tmp_path, cured, row["file"]) == []


@pytest.mark.parametrize("form", ["v", "yaml"])
@pytest.mark.parametrize("seed", range(30))
@pytest.mark.sampled(7)
def test_the_findings_are_those_of_brute_force(seed, form, command, tmp_path):
    arms = random_machines(seed)
    text = as_verilog(arms) if form == "v" else yaml.safe_dump(as_design(arms), sort_keys=False)
    (tmp_path / f"pair.{form}").write_text(text)
    found = findings(command, f"pair.{form}", "--time-limit", 60)
    expected = by_brute_force(arms)
    # In a design file, a guard that another hides is named even in a state that no run reaches.
    unreached = {
        ("dead-transition", state, None) for rule, state, _ in expected if rule == "unreachable-state"
    }
    reported = {(own["rule"], own["state"], own["target"]) for own in found if own["rule"] != "no-exit"}
    assert reported - unreached == expected


def test_the_seeds_have_every_kind_of_finding_and_sound_machines_too():
    kinds = [{rule for rule, _, _ in by_brute_force(random_machines(seed))} for seed in range(60)]
    assert set() in kinds and {"deadlock", "dead-transition", "unreachable-state"} in kinds


@pytest.mark.parametrize(("start", "rules"), [(" = 0", ["dead-transition", "unreachable-state"]), ("", [])])
def test_a_counter_without_reset_is_known_from_its_power_on_value(start, rules, command, tmp_path):
    text = f"""module m(input clk, rst, go, stop, output y);
    localparam A = 0, B = 1, C = 2; reg [1:0] st; reg [3:0] even{start};
    always @(posedge clk) even <= even + 4'd2;
    always @(posedge clk) if (rst) st <= A; else case (st)
      A: if (go) st <= B;
      B: if (stop) st <= A; else if (even == 9) st <= C;
      C: st <= A;
    endcase
    assign y = st == C;
    endmodule"""
    assert sorted(rule for rule, _ in rules_of(command, tmp_path, text)) == rules


def test_an_outer_transition_hides_an_inner_one(command):
    (finding,) = findings(command, BUGS / "shadowed_by_parent.yaml")
    assert finding["state"] == "sub" and "the outer state 'menu'" in finding["message"]


def test_the_examples_have_no_findings(command):
    assert command("check", DESIGNS[0].parent, "--strict", "--json").facts["findings"] == []


@pytest.mark.parametrize("row", [PLANTED[1], PLANTED[3]], ids=lambda row: row["file"])
def test_the_testbench_of_a_deadlock_tells_the_bug_from_its_cure(row, command, tmp_path):
    need("icarus")
    command("check", BUGS / row["file"], "-o", "traces")
    (bench,), (waveform,) = (tmp_path / "traces").glob("*_tb.v"), (tmp_path / "traces").glob("*.vcd")
    assert f"s{row['state']} " in waveform.read_text()
    source = (BUGS / row["file"]).read_text()
    for text, verdict in ((source, "DEADLOCK"), (source.replace(row["wrong"], row["right"]), "NO DEADLOCK")):
        # Icarus 11 misreads an enum's member in a port connection.
        (tmp_path / "m.sv").write_text(text.replace(".start(state == KICK)", ".start(state == 2'd1)"))
        subprocess.run(["iverilog", "-g2012", "m.sv", bench], check=True)
        assert subprocess.run(["vvp", "a.out"], capture_output=True, text=True).stdout.startswith(verdict)


WAITING = """module m(input clk, other, rst, go, input [3:0] at, output on);
  localparam IDLE = 0, WAIT = 1, DONE = 2;
  reg [1:0] state;
  reg seen; always @(posedge clk) seen <= !rst && go;
  {logic}
  always @(posedge clk) {reset} case (state)
    IDLE: if (go) state <= WAIT;
    WAIT: if ({guard}) state <= DONE;
    DONE: state <= IDLE;
  endcase
  assign on = state == DONE && seen;
endmodule
"""
RESET = "if (rst) state <= IDLE; else"
TOGGLE = "reg flip = 0; always @(posedge other) flip <= !flip;"
COUNT_DOWN = "reg [19:0] n; always @(posedge clk) n <= state != WAIT ? 999999 : n == 1 ? 999999 : n - 1;"
STUCK = [("deadlock", 8), ("dead-transition", 8), ("unreachable-state", 9)]


@pytest.mark.parametrize(
    ("logic", "guard", "reset", "expected"),
    [
        ("", "go", "", [("no-reset", 3)]),
        (TOGGLE, "flip", RESET, [("unsynchronized", 8)]),
        (TOGGLE + " reg [1:0] sync; always @(posedge clk) sync <= {sync, flip};", "sync[1]", RESET, []),
        ("wire ready; absent part(.y(ready));", "ready", RESET, []),
        ("reg [7:0] log [0:15]; always @(posedge clk) log[at] <= {at, at};", "log[at] == 17", RESET, []),
        (COUNT_DOWN, "n == 1", RESET, []),
        (COUNT_DOWN, "n == 0", RESET, STUCK),
        ("", "at == 16", RESET, [("dead-transition", 8), ("unreachable-state", 9)]),
        ("parameter FAST = 0;", "FAST", RESET, []),
    ],
)
def test_each_cause(logic, guard, reset, expected, command, tmp_path):
    found = rules_of(command, tmp_path, WAITING.format(logic=logic, guard=guard, reset=reset))
    assert sorted(own for own in found if own[0] != "no-exit") == sorted(expected)


def test_a_run_through_a_missing_module_is_marked(command, tmp_path):
    logic = "wire bad; absent part(.y(bad));"
    logic += " reg broken; always @(posedge clk) broken <= !rst && (broken || bad);"
    (tmp_path / "m.v").write_text(WAITING.format(logic=logic, guard="!broken", reset=RESET))
    (finding,) = findings(command, "m.v")
    assert finding["free"] == ["bad"] and "takes bad as free" in finding["message"]


def test_what_is_left_undecided_is_said(command):
    result = command("check", BUGS / "long_timeout.v", "--time-limit", 1e-9)
    assert "left undecided" in result.stdout and "warning:" not in result.stderr


@pytest.mark.parametrize(
    ("place", "comment", "left"),
    [
        ("FINISH; armed <= 0; end", " // fsm2hdl: ignore", 0),
        ("if (go) state <= SEND;", "\n// fsm2hdl: ignore deadlock, since it is used once", 0),
        ("reg [1:0] state;", " /* fsm2hdl: ignore */", 0),
        ("FINISH; armed <= 0; end", " // fsm2hdl: ignore no-reset", 1),
        ("if (go) state <= SEND;", " // fsm2hdl: ignore", 1),
    ],
)
def test_a_comment_silences_a_finding(place, comment, left, command, tmp_path):
    assert (
        len(rules_of(command, tmp_path, (BUGS / "stale_flag.v").read_text().replace(place, place + comment)))
        == left
    )


def test_data_that_only_reaches_a_bus_is_not_blamed(command):
    assert "warning:" not in command("check", CASES / "modules" / "false_no_effect.v", "--strict").stderr


def test_the_sarif_file_has_each_finding(command, tmp_path):
    (tmp_path / "a b").mkdir()
    (tmp_path / "a b" / "m.v").write_text((BUGS / "skipped_count.v").read_text())
    found = findings(command, "a b", "--sarif", "out.sarif")
    (run,) = Sarif.model_validate(json.loads((tmp_path / "out.sarif").read_text())).runs
    places = [result.locations[0].physical_location for result in run.results]
    assert [place.region.start_line for place in places] == [finding["line"] for finding in found]
    assert {place.artifact_location.uri for place in places} == {"a%20b/m.v"}
    assert "would write over" in command("check", "a b", "--sarif", "a b/m.v", status=2).output
