// With -I board, Icarus and Verilator read board/config.vh, and not the file beside this one.
`include "config.vh"
module top (input clk, input rst, input go, output out);
  localparam A = 2'd0, B = 2'd1, C = 2'd2;
  reg [1:0] state;
  assign out = state == C ? `ACTIVE : !`ACTIVE;
  always @(posedge clk)
    if (rst) state <= A;
    else case (state) A: if (go) state <= B; B: state <= C; default: state <= A; endcase
endmodule
