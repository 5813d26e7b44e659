// Copyright 2026 The fsm2hdl authors
// SPDX-License-Identifier: MIT

// A handshake with a timeout, in one clocked process.
module one_process #(parameter LIMIT = 1000000, parameter WIDTH = 4) (
  output reg busy, input clk, input [WIDTH-1:0] data, input rst, input go, output reg [WIDTH-1:0] held
);
  localparam IDLE = 2'd0,  // Nothing to do
             WAIT = 2'd1,
             DONE = 2'd3,
             LOST = 2'd2;
  reg [1:0] st;
  reg [23:0] count;
  always @(posedge clk)
    if (rst) begin
      st <= IDLE; busy <= 0; count <= 0;
    end else begin
      busy <= 1;
      case (st)
        IDLE: if (go) begin st <= WAIT; held <= data; count <= 0; end else busy <= 0;
        WAIT: if (count == LIMIT) st <= DONE; else count <= count + 1;
        DONE: st <= IDLE;
        LOST: st <= IDLE;
      endcase
    end
endmodule
