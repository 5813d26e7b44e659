"""Ways of writing a machine that are common outside the textbooks."""

import pytest
import yaml

from fsm2hdl.flow import cores
from fsm2hdl.rtl.emit import emit
from fsm2hdl.verify.proof import learned
from fsm2hdl.verify.proof.checker import Effort
from tests.support import compiled, design_of, run_in_icarus

from .test_import import imported, random_rows

HEAD = "module m (input clk, rst, go, output reg [7:0] y);\nlocalparam A = 0, B = 1, C = 2, W = 3;\n"
RETURNING = """reg [2:0] st, back; reg [23:0] left;
  always @(posedge clk) if (rst) begin st <= A; y <= 0; left <= 0; end else case (st)
    A: if (go) begin st <= W; back <= B; left <= 5; end
    B: begin y <= y * 5 + 1; st <= W; back <= C; left <= go ? 9000000 : 1; end
    W: if (left == 0) st <= back; else left <= left - 1;
    default: st <= A;
  endcase"""
HABITS = {
    "steps by adding": (
        """reg [2:0] st;
        always @(posedge clk) if (rst) begin st <= 0; y <= 0; end else case (st)
          0: if (go) st <= st + 1; 1: begin y <= y + 2; st <= st + 1; end 2: st <= st + 1; 3: st <= 0;
        endcase""",
        ["S0", "S1", "S2", "S3"],
    ),
    "returns from a shared wait": (RETURNING, ["A", "B", "W", "C"]),
    "leaves one code unused": (
        """reg [1:0] st;
        always @(posedge clk) if (rst) begin st <= A; y <= 0; end else case (st)
          A: if (go) st <= B; B: begin y <= $signed(y - 8'd9) / 4; st <= C; end
          C: begin y <= $signed(y - 8'd50) % 7; st <= A; end
        endcase""",
        ["A", "B", "C"],
    ),
    "has no default": (
        """reg [2:0] st, next;
        always @(posedge clk) if (rst) st <= A; else st <= next;
        always @(st, go) case (st)
          A: begin y <= 0; next <= go ? B : A; end B: begin y <= 0; next <= C; end
          C: begin y <= go; next <= A; end
        endcase""",
        ["A", "B", "C"],
    ),
    "watches its next state": (
        """reg [1:0] st, next; reg [3:0] age;
        always @* case (st) A: next = go ? B : A; B: next = age == 5 ? C : B; default: next = A; endcase
        always @(posedge clk) if (rst) begin st <= A; age <= 0; y <= 0; end else begin
          st <= next; age <= st != next ? 0 : age + 1;
          case (next) A: ; B: y[age[2:0]] <= go; C: y <= y + 1; endcase
        end""",
        ["A", "B", "C"],
    ),
}


def written(tmp_path, body, name="m.v"):
    (tmp_path / name).write_text(f"{HEAD}{body}\nendmodule\n")
    return tmp_path / name


@pytest.mark.parametrize("habit", HABITS)
def test_the_machine_is_found_and_runs_like_its_source(habit, command, tmp_path):
    body, states = HABITS[habit]
    source = written(tmp_path, body)
    facts = imported(command, source)
    assert [(machine["register"], machine["states"]) for machine in facts["machines"]] == [("st", states)]
    assert facts["proof"]["method"] == "induction"
    file = yaml.safe_load((tmp_path / "design.yaml").read_text())
    assert "safe" not in file and "next" not in file.get("wires", {})
    design = design_of(tmp_path / "design.yaml")
    texts = emit(compiled(design).module, "verilog"), source.read_text()
    ours, theirs = (run_in_icarus([text], "m", design, random_rows(design)) for text in texts)
    assert ours == theirs


def test_a_counter_with_a_few_special_moments_is_no_machine(command, tmp_path):
    body = """always @(posedge clk) if (rst) y <= 0; else case (y)
      0: y <= y + go; 50: y <= y + 2; 90: y <= y + go; 200: y <= 0; default: y <= y + 1; endcase"""
    assert imported(command, written(tmp_path, body))["machines"] == []


@pytest.mark.slow
def test_returns_that_cannot_be_proven_stay_plain_registers(command, tmp_path, monkeypatch):
    monkeypatch.setattr(learned, "MOST_STEPS", 0)
    monkeypatch.setattr(cores, "BRIEF_EFFORT", Effort(cycles=1, seconds=1))
    facts = imported(command, written(tmp_path, RETURNING))
    assert facts["proof"]["proven"] and facts["machines"] == []


CYCLE = "case (st) A: if (go) st {0} B; B: st {0} C; default: st {0} A; endcase"


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (f"reg [1:0] st; always @* y = st; always @(posedge clk) {CYCLE.format('<=')}", 0, "no reset"),
        (
            f"""reg [1:0] st; always @* y = st;
            always @(posedge clk) if (rst) st <= A; else {CYCLE.format("=")}""",
            0,
            "proven",
        ),
        (
            f"""reg [1:0] st; always @(posedge clk) begin
              if (st == B) y <= 100 / y; if (rst) st <= A; else {CYCLE.format("<=")} end""",
            0,
            "in the shell: a division by a signal",
        ),
        (
            """reg [1:0] st, next; always @* y = st; always @(posedge clk) st <= rst ? A : next;
            always @* case (st) A: if (go) next = B; B: next = C; default: next = A; endcase""",
            2,
            "'next' is a latch",
        ),
        (
            """enum logic [1:0] {P, Q, R} st; always @* y = st;
            always @(posedge clk) if (rst) st <= st.first(); else if (go || st != P) st <= st.next();""",
            1,
            "not proven",
        ),
    ],
)
def test_a_flawed_machine_is_still_drawn(body, status, cause, command, tmp_path):
    source = written(tmp_path, body, "m.sv")
    assert cause in command("import", source, status=status).output
    drawn = command("draw", source, "--format", "mermaid").stdout
    assert "s0 --> s1" in drawn and "s1 --> s2" in drawn and "s2 --> s0" in drawn


def test_the_cause_is_named_when_it_hides_every_flip_flop(command, tmp_path):
    body = "always @(posedge clk) begin : step if (rst) disable step; y <= go; end"
    assert "`disable` cannot be imported" in command("import", written(tmp_path, body), status=2).output
