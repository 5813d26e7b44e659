// `word` and `flag` reach only a bus and a latch. `check` has nothing to say of them.
module false_no_effect(input clk, input rst, input send, input [3:0] word, inout [3:0] bus, output reg flag);
  reg st;
  always @(posedge clk)
    if (rst) st <= 0;
    else case (st)
      0: if (send) st <= 1;
      1: st <= 0;
    endcase
  assign bus = st ? word : 4'bz;
  always @* if (st) flag = send;
endmodule
