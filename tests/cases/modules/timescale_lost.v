// The timescale stays, for the files that are compiled after this one.
`timescale 1ns/1ps
module timescale_lost (input clk, input rst, input go, output busy);
  localparam IDLE = 2'd0, A = 2'd1, B = 2'd2;
  reg [1:0] state;
  assign busy = state != IDLE;
  always @(posedge clk)
    if (rst) state <= #1 IDLE;
    else case (state) IDLE: if (go) state <= #1 A; A: state <= #1 B; default: state <= #1 IDLE; endcase
endmodule
