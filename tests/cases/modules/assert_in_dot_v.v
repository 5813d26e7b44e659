// An assertion that only Verilator sees. It stays in the shell, and still reads the state.
module assert_in_dot_v(input clk, input rst, input go, output on);
  reg [1:0] st;
  always @(posedge clk)
    if (rst) st <= 0;
    else case (st)
      0: if (go) st <= 1;
      1: st <= 2;
      default: st <= 0;
    endcase
  assign on = st == 2;
`ifdef VERILATOR
  always @* assert (st != 3);
`endif
endmodule
