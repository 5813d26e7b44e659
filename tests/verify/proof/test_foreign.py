"""Verilog from elsewhere is proven only if every simulator and synthesizer must agree with the design."""

import csv
import subprocess
from random import Random

import pytest

import fsm2hdl
from benchmarks.common import prove_text
from fsm2hdl import DesignError
from fsm2hdl.report.results import proof_text
from fsm2hdl.rtl.emit import emit
from fsm2hdl.tools.process import scratch
from fsm2hdl.verify.simulation.testbench import Testbench as Bench
from fsm2hdl.verify.stimulus.tour import make_stimulus

from ...support import CASES, compiled, design_of, example, need

PROOF = CASES / "proof"
NEXT = "coin | (s & !push)"
PLAIN = {
    "state": "reg s;",
    "following": f"wire n = {NEXT};",
    "clocked": "always @(posedge clk) s <= rst ? 1'b0 : n;",
    "output": "assign open = s;",
}
# Ways to write each part that are right.
RIGHT = {
    "state": ["reg s = 1;", "reg s; initial s = 0;", "(* keep *) reg s;"],
    "following": [
        f"reg n; always @* n = {NEXT};",
        f"reg n; always @(coin or s, push) n <= {NEXT};",
        "reg n; always @* case (s) 0: n = coin; 1: n = coin | !push; endcase",
        "reg n; always @* (* parallel_case *) case (1'b1) s: n = coin | !push; "
        "!s: n = coin; default: n = 1'bx; endcase",
        f"function f(input s, coin, push); f = {NEXT}; endfunction wire n = f(s, coin, push);",
        "reg n; reg [2:0] c; integer i; wire [1:0] t = {coin, s & !push};\n"
        "always @* begin c[0] = 0; for (i = 0; i < 2; i = i + 1) c[i + 1] = c[i] | t[i]; n = c[2]; end",
        "wire [7:0] t = 8'b11011100; wire n = t[{s, coin, push}];",
        "wire [3:0] sum = coin * 4'd5 + (s > push); wire n = sum % 4'd7 / 4'd1 != 0;",
    ],
    "clocked": [
        "always @(posedge clk) if (rst) s <= #1 0; else s <= #1 n;",
        "always @(posedge clk) if (rst) s = 0; else s = n;",
        "reg m [0:1]; wire low = ~clk; always @(negedge low) begin m[0] <= n; s <= !rst & n; end",
    ],
    "output": [
        "buf b(open, s);",
        '`ifndef SYNTHESIS\nalways @(posedge clk) if (0) $display("%d", $time);\n`endif\nassign open = s;',
        "reg m [0:1]; always @(posedge clk) begin m[0] <= !rst & n; m[1] <= 0; end assign open = m[0];",
    ],
}
# Ways that some tool gets wrong, and what the answer must say.
WRONG = [
    ("following", f"reg n; always @(s, coin) n = {NEXT};", "'push' is read here, but is missing"),
    ("following", f"function f(input s); f = {NEXT}; endfunction wire n = f(s);", "inside a function"),
    ("following", "reg n, t; always @* begin n = coin | t; t = s & !push; end", "'t' is read before"),
    ("following", "reg n; always @* if (coin | push) n = coin; else if (s | rst) n = s;", "latch"),
    ("following", f"wire #20 n = {NEXT};", "delay"),
    ("following", f"reg u; wire n = ({NEXT}) ^ (u ^ u);", "open is x"),
    ("following", f"reg u; wire [1:0] t = {{u, {NEXT}}} + 2'd0; wire n = t[0];", "open is x"),
    ("following", f"wire [1:0] t = 2'd2 / {{1'b0, push}}; wire n = ({NEXT}) ^ t[0];", "open is x"),
    ("following", f"reg u, n; always @* case (u) 0: n = {NEXT}; 1: n = {NEXT}; endcase", "open is x"),
    (
        "following",
        "reg n; always @* begin n = s; case (1'b1) // synopsys parallel_case\n push & !coin & !s: ; "
        "push & !coin: n = 0; coin & s: ; !s & coin & push: n = 1; coin: n = !(s | push); endcase end",
        "as Yosys reads it",
    ),
    (
        "following",
        "reg n; always @* (* parallel_case *) case (1'b1) coin: n = 1; push: n = 0; default: n = s; endcase",
        "as Yosys reads it",
    ),
    (
        "following",
        "reg n; always @* (* full_case *) casez ({coin, push}) 2'b1?: n = 1; 2'b01: n = 0; endcase",
        "open is x",
    ),
    (
        "following",
        "reg m [0:1]; always @* begin m[0] = s & !push; m[1] = 1; end wire n = m[{push, coin}];",
        "index",
    ),
    ("clocked", "always @(posedge clk) s <= #20 rst ? 1'b0 : n;", "delay"),
    ("clocked", "always @(posedge clk) begin s <= 0; s = !rst & n; end", "both = and <="),
    ("clocked", "reg c; always @* c <= clk; always @(posedge c) s <= !rst & n;", "races"),
    ("clocked", "wire c = clk & (coin | !coin); always @(posedge c) s <= !rst & n;", "rising edge"),
    (
        "clocked",
        "wire r = s & !s; always @(posedge clk, posedge r) if (r) s <= 0; else s <= !rst & n;",
        "pulse",
    ),
    ("clocked", "always @(posedge clk) s <= !rst & n; always @(posedge clk) s <= 0;", "more than one driver"),
    ("clocked", "always @(posedge clk) s <= !rst & n; initial #50 s = 1;", "delay"),
    ("clocked", "always @(posedge clk) s <= !rst & n; initial force s = 1;", "simulation only"),
    ("clocked", "reg p; always @(posedge clk) p = !rst & n; always @(posedge clk) s <= p;", "races"),
    ("output", "assign open = s; assign open = 1'b0;", "more than one driver"),
    ("output", "wand w; assign w = s; assign w = 0; assign open = w;", "wand"),
    ("output", "reg one; always @* one = 1; assign open = s & one;", "time 0"),
    (
        "output",
        "(* init = 1 *) reg one; always @(posedge clk) one <= one; assign open = s & one;",
        "simulator",
    ),
    (
        "output",
        "assign open = s\n// synthesis translate_off\n^ 1'b1\n// synthesis translate_on\n;",
        "simulator",
    ),
    ("output", "assign open = !s\n// pragma translate_off\n^ 1'b1\n// pragma translate_on\n;", "Vivado"),
    ("output", "`ifdef __ICARUS__\nassign open = 0;\n`else\nassign open = s;\n`endif", "Icarus"),
    ("output", "`ifdef ALTERA_RESERVED_QIS\nassign open = 0;\n`else\nassign open = s;\n`endif", "Quartus"),
    ("output", "reg u; assign open = u === 1'bx ? !s : s;", "open is x"),
    ("output", "wire [1:0] w = {s, s}; assign open = w[{push, coin} +: 1];", "open is x"),
    ("output", "assign open = push ? 1'bz : s;", "open is x"),
]


@pytest.fixture(scope="module")
def turnstile():
    return compiled(design_of(PROOF / "t.yaml"))


def module(**parts):
    body = "\n".join((PLAIN | parts).values())
    return f"module t(input clk, input rst, input coin, input push, output open);\n{body}\nendmodule\n"


def verdict(hardware, text):
    try:
        return proof_text(hardware.design, prove_text(hardware, text))
    except DesignError as error:
        assert error.problems[0].location.line > 1
        return str(error)


@pytest.mark.parametrize("row", [*csv.DictReader((PROOF / "expected.csv").read_text().splitlines())], ids=str)
def test_the_cases(row):
    try:
        proven = fsm2hdl.load(PROOF / row["design"]).compile().prove(PROOF / row["file"]).holds
    except DesignError as error:
        proven = False
        assert f"{row['file']}:" in str(error)
    assert proven == (row["proven"] == "yes")


@pytest.mark.parametrize(("part", "text", "cause"), WRONG, ids=range(len(WRONG)))
def test_what_tools_read_differently_is_not_proven(turnstile, part, text, cause):
    answer = verdict(turnstile, module(**{part: text}))
    assert cause in answer
    assert not answer.startswith("proven")


@pytest.mark.parametrize("number", range(len(RIGHT["following"])))
def test_each_right_style_is_proven(turnstile, number):
    parts = {part: styles[number % len(styles)] for part, styles in RIGHT.items()}
    if "s = n" in parts["clocked"]:  # A blocking update is right only while no other clocked block reads it.
        parts["output"] = PLAIN["output"]
    parts["output"] = parts["output"].replace("m [", "k [").replace("m[", "k[")
    assert verdict(turnstile, module(**parts)).startswith("proven")


def passes_in_icarus(bench, text):
    """None if Icarus does not take the text."""
    with scratch({"tb.v": bench, "t.v": text}) as folder:
        for standard in ("-g2005", "-g2012"):
            if subprocess.run(
                ["iverilog", standard, "tb.v", "t.v"], cwd=folder, capture_output=True
            ).returncode:
                return None
            if subprocess.run(["vvp", "a.out"], cwd=folder, capture_output=True, timeout=20).returncode:
                return False
    return True


@pytest.mark.parametrize("seed", range(2))
def test_nothing_that_icarus_shows_to_differ_is_proven(turnstile, seed):
    need("icarus")
    random, differing = Random(seed), 0
    stimulus = make_stimulus(turnstile.design, cycles=100)
    bench = Bench(turnstile.design, turnstile.module, stimulus.cycles, 0).verilog()
    swaps = [
        ("<=", "="),
        ("!", ""),
        (" | ", " ^ "),
        ("@*", "@(s)"),
        ("= 0", "= 1'bx"),
        ("posedge", "negedge"),
    ]
    swaps += [
        ("reg s;", "reg s = 0;"),
        ("1: n", "2: n"),
        ("i < 2", "i < 1"),
        ("m[0] <=", "m[1] <="),
        ("push", "1'bz"),
    ]
    for _ in range(16):
        parts = {part: random.choice([PLAIN[part], *styles]) for part, styles in RIGHT.items()}
        if random.random() < 0.5:
            part, parts[part], _ = random.choice(WRONG)
        else:
            part = random.choice(list(parts))
            parts[part] = parts[part].replace(
                *random.choice([s for s in swaps if s[0] in parts[part]] or swaps), 1
            )
        if passes_in_icarus(bench, module(**parts)) is False:
            differing += 1
            assert not verdict(turnstile, module(**parts)).startswith("proven"), module(**parts)
    assert differing >= 3


def test_a_block_that_only_declared_values_would_wake_is_refused(turnstile):
    text = module(state="reg s = 0;", output="reg o; always @* o = s; assign open = o;")
    assert "time 0" in verdict(turnstile, text)


def test_files_includes_macros_and_parameters(command, tmp_path):
    (tmp_path / "headers").mkdir()
    (tmp_path / "headers/step.vh").write_bytes(b"// Caf\xe9\n`define STEP(n) n + `ONE\n")
    (tmp_path / "tick.yaml").write_text(
        "parameters: {N: 3}\noutputs: {z: 1}\nstates: {only: {transitions: [{after: N, outputs: {z: 1}}]}}"
    )
    (tmp_path / "count.v").write_text(
        '`include "step.vh"\nmodule count(input clk, clear, output reg [3:0] n);\n'
        "always @(posedge clk) n <= clear ? 0 : `STEP(n);\nendmodule"
    )
    (tmp_path / "tick.v").write_text(
        "module tick #(parameter N = 3) (input clk, rst, output z);\n"
        "wire [3:0] n; count c(clk, rst || z, n); assign z = n == N - 1;\nendmodule"
    )
    files = ["prove", "tick.yaml", "--verilog", "tick.v", "--verilog", "count.v"]
    assert "count.v:1:" in command(*files, status=2).stderr
    command(*files, "-I", "headers", "-D", "ONE", "--param", "N=7")
    facts = command(*files, "-I", "headers", "-D", "ONE=2", "--json", status=1).facts
    assert facts["differences"] == [{"output": "z", "expected": "0", "actual": "1"}]


def test_a_table_from_a_data_file(tmp_path):
    (tmp_path / "table.bin").write_text("0 0 1 1\n1 0 1 1\n")
    rom = 'reg m [0:7]; initial $readmemb("table.bin", m); wire n = m[{s, coin, push}];'
    (tmp_path / "t.v").write_text(module(following=rom))
    assert fsm2hdl.load(PROOF / "t.yaml").compile().prove(tmp_path / "t.v")


@pytest.mark.parametrize(
    ("name", "encoding", "language"),
    [("jtag_tap", "onehot", "verilog"), ("uart_rx", "hamming3", "verilog"), ("spi_master", "binary", "sv")],
)
def test_our_own_files_hold_under_every_reading(name, encoding, language):
    hardware = compiled(example(name), encoding=encoding)
    text = emit(hardware.module, language)
    assert "`if" not in text
    assert prove_text(hardware, text, name="mine.sv" if language == "sv" else "mine.v").proven
