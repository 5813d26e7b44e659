// The message names the block with the latch, and the test that leaves it open.
module latch_location(
  input clk, input rst, input smoke,
  output horn
);
  reg st, horn_r;
  assign horn = horn_r;
  always @(posedge clk) st <= rst ? 0 : (st ? smoke : !smoke);
  always @*
    case (st)
      0: if (smoke) horn_r = 1;
      1: if (!smoke) horn_r = 0;
    endcase
endmodule
