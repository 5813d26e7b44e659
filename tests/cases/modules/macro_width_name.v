// A macro that gives a literal its width does not name its value.
`define TAG_BITS 6
module macro_width_name(input clk, input rst, input go, input [`TAG_BITS-1:0] d, output reg [`TAG_BITS-1:0] tag);
  reg st;
  always @(posedge clk)
    if (rst) begin st <= 0; tag <= `TAG_BITS'b0; end
    else case (st)
      0: if (go) begin st <= 1; tag <= d; end
      1: if (!go) begin st <= 0; tag <= `TAG_BITS'b0; end
    endcase
endmodule
