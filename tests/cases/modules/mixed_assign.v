// `left` gets both = and <=, and nothing reads it in between.
module mixed_assign(input clk, input rst, input go, output busy);
  reg st;
  reg [2:0] left;
  always @(posedge clk)
    if (rst) begin
      st <= 0;
      left = 3'd5;
    end else case (st)
      0: if (go) begin st <= 1; left <= 3'd5; end
      1: if (left == 0) st <= 0; else left <= left - 1;
    endcase
  assign busy = st;
endmodule
