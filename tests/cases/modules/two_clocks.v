// The other clock's flip-flop stays in the shell.
module two_clocks(input fast, input slow, input rst, output seen);
  reg flip = 0;
  always @(posedge slow) flip <= !flip;
  reg [1:0] st;
  always @(posedge fast)
    if (rst) st <= 0;
    else case (st)
      0: if (flip) st <= 1;
      1: st <= 2;
      default: if (!flip) st <= 0;
    endcase
  assign seen = st == 1;
endmodule
