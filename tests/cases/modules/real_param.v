// A real parameter stays declared, and is fixed.
module real_param #(parameter HOLD_S = 0.5, parameter HZ = 10) (input clk, input rst, input go, output on);
  localparam integer TICKS = HOLD_S * HZ;
  reg st;
  reg [3:0] n;
  always @(posedge clk)
    if (rst) begin st <= 0; n <= 0; end
    else case (st)
      0: if (go) begin st <= 1; n <= 0; end
      1: if (n == TICKS) st <= 0; else n <= n + 1;
    endcase
  assign on = st;
endmodule
