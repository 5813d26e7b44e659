// This file is in Shift-JIS.
module s(input clk, input rst, input go, output busy);
  localparam IDLE = 2'd0, // èÛë‘ï\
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
