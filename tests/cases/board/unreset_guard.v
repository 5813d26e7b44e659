// There is no reset, and a guard reads a register with no initial value.
module unreset_guard (input clk, input go, output tick);
  localparam IDLE = 2'd0, RUN = 2'd1, TICK = 2'd2;
  reg [1:0] state = IDLE;
  reg [2:0] divider;
  assign tick = state == TICK;
  always @(posedge clk) divider <= divider + 1'b1;
  always @(posedge clk)
    case (state)
      IDLE: if (go) state <= RUN;
      RUN: if (divider[2]) state <= TICK;
      default: state <= IDLE;
    endcase
endmodule
