"""A small project in three languages, with a package, an include, parameters and a broken file."""

from ..support import CASES

FILES = {
    "rtl/common/modes_pkg.sv": "package modes_pkg;\ntypedef enum {OFF, WARM, HOT} mode_t;\nendpackage",
    "include/flop.svh": "`define FLOP(q, d, start) always_ff @(posedge clk) q <= rst ? start : d;",
    "rtl/heater.sv": """`include "flop.svh"
        module heater #(parameter int LIMIT = 4) (input logic clk, rst, go, output logic on);
          import modes_pkg::*;
          mode_t mode_q, mode_d;
          logic [3:0] n;
          `FLOP(mode_q, mode_d, OFF)
          `FLOP(n, mode_q == WARM ? n + 4'd2 : 4'd0, 4'd0)
          always_comb begin
            mode_d = mode_q;
            case (mode_q)
              OFF: if (go) mode_d = WARM;
              WARM: if (n == LIMIT) mode_d = HOT;  // <script>alert(1)</script>
              default: mode_d = OFF;
            endcase
          end
          assign on = mode_q == HOT;
        endmodule""",
    "rtl/oven.sv": """module oven(input logic clk, rst, go, output logic on, y);
          heater #(.LIMIT(5)) only(.*);
          broken part(.a(go), .y);
        endmodule""",
    "rtl/broken.v": "module broken(input a, output y); assign y = a == ; endmodule",
    "rtl/vhdl/record_state.vhd": (CASES / "modules" / "record_state.vhd").read_text(),
    "settings.yml": "tool: other",
}


def write_project(folder):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
