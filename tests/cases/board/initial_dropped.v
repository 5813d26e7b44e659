// One initial value differs from its reset value. All must stay, or the first edge loads `rate`.
module initial_dropped(input clk, input rst, input open, input [3:0] wanted, output [3:0] out);
  reg locked = 1'b1;
  reg [3:0] rate = 4'd9;
  reg [1:0] pause = 2'd1;
  reg st = 1'b0;
  always @(posedge clk) if (!locked) rate <= wanted;
  always @(posedge clk)
    if (rst) begin st <= 0; locked <= 1; pause <= 2'd3; end
    else case (st)
      0: if (pause != 0) pause <= pause - 1; else if (open) begin st <= 1; locked <= 0; end
      1: if (!open) begin st <= 0; locked <= 1; end
    endcase
  assign out = rate;
endmodule
