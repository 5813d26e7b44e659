// The port stays signed.
module signed_port (input clk, input rst, input up, input down, output signed [1:0] step);
  localparam STILL = 2'd0, UP = 2'd1, DOWN = 2'd2;
  reg [1:0] state;
  assign step = state == UP ? 2'sd1 : state == DOWN ? -2'sd1 : 2'sd0;
  always @(posedge clk)
    if (rst) state <= STILL;
    else case (state)
      STILL: if (up) state <= UP; else if (down) state <= DOWN;
      default: state <= STILL;
    endcase
endmodule
