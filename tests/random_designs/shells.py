"""Seeded Verilog with more than a design file can say, whose import needs every key of a shell."""

from random import Random

MACHINE = """
  localparam {p}A = 2'd0, {p}B = 2'd1, {p}C = 2'd2;
  reg [1:0] {name};  // The state
  reg [2:0] {name}_count;
  always @(posedge {clock}{wake}) begin
    if (rst) begin {name} <= {p}A; {name}_count <= 0; end
    else case ({name})
      {p}A: if ({0}) {name} <= {p}B;
      {p}B: begin
        {name}_count <= {name}_count + `STEP;{write}
        if ({name}_count == LIMIT && ({1})) {name} <= {p}C; else if ({2}) {name} <= {p}A;
      end
      default: if ({3}) {name} <= {p}A;
    endcase
  end
"""
HELPER = "module {name}(input a, output y); assign y = !a; endmodule\n"


def random_module(seed):
    """Its files, and the options of its import. An even seed has two clocks and a memory."""
    random, is_split = Random(seed), seed % 2 == 0

    def machine(name, clock, write=""):
        guards = (random.choice(["go", "!go", "d[0]", "d > 5", "d[1] ^ go", "turned"]) for _ in range(4))
        wake = random.choice(["", " or posedge rst"])
        return MACHINE.format(
            *guards, p=name.upper(), name=name, clock=clock, wake=wake * (not write), write=write
        )

    body = machine("first", "clk", " log[first_count] <= {d, d, d, d};" * is_split)
    if is_split:
        body = "  reg [15:0] log [0:7];" + body + machine("second", "other_clk")
        body += "  reg late; always @(negedge clk) late <= first == FIRSTC;  /* On the other edge */\n"
        body += "  assign q = {log[d[2:0]][3:0], late, second};\n"
    else:
        body += "  assign q = {first_count, 3'd0, first == FIRSTB};\n"
        body += '`ifndef SYNTHESIS\n  always @(posedge clk) if (first == 2\'d3) $display("lost");\n`endif\n'
    top = f"""`timescale 1ns/1ps
`include "step.vh"
module shelled #(parameter integer LIMIT = {random.randrange(8)}, parameter WIDTH = 2) (
  input clk, other_clk, rst, go, input [WIDTH-1:0] d, output signed [6:0] q);
  wire turned, half;
  before_it one(go, half);
  after_it two(half, turned);
{body}endmodule
"""
    files = {
        "before_it.v": HELPER.format(name="before_it"),
        "shelled.v": top,
        "after_it.v": HELPER.format(name="after_it"),
        "include/step.vh": "`define STEP (`UNIT + 3'd0)\n",
    }
    options = [
        "--top",
        "shelled",
        "-I",
        "include",
        "-D",
        f"UNIT=3'd{random.choice([1, 3])}",
        "--param",
        "WIDTH=4",
    ]
    return files, [*list(files)[:3], *options]


def write_module(seed, folder):
    files, arguments = random_module(seed)
    (folder / "include").mkdir(exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text)
    return arguments
