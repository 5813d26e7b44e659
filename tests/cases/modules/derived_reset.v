// The second machine has a reset that comes from logic. Both are drawn.
module derived_reset(input clk, input rst_n, input go, output on);
  reg [1:0] outer = 0, inner = 0;
  reg local_n;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) begin outer <= 0; local_n <= 0; end
    else case (outer)
      0: outer <= 1;
      1: begin outer <= 2; local_n <= 1; end
      default: if (go && on) begin outer <= 0; local_n <= 0; end
    endcase
  always @(posedge clk or negedge local_n)
    if (!local_n) inner <= 0;
    else case (inner)
      0: if (go) inner <= 1;
      1: inner <= 2;
      default: inner <= 0;
    endcase
  assign on = inner == 2;
endmodule
