// This file is in GBK.
// Copyright 2024 北京公司. MIT licence.
module s(input clk, input rst, input go, output busy);
  localparam IDLE = 2'd0, // 等待开始信号
             RUN  = 2'd1, // Does the work
             DONE = 2'd2;
  reg [1:0] state;
  assign busy = state == RUN;
  always @(posedge clk)
    if (rst) state <= IDLE;
    else case (state)
      IDLE: if (go) state <= RUN;
      RUN: state <= DONE;
      default: state <= IDLE;
    endcase
endmodule
