// An `always_comb` with no `default` is no loop.
module no_default_arm(input clk, input rst, input push, output lit);
  localparam OFF = 0, DIM = 1, FULL = 2;
  reg [1:0] st, nx;
  always_comb begin
    case (st)
      OFF:  nx = push ? DIM  : OFF;
      DIM:  nx = push ? FULL : DIM;
      FULL: nx = push ? OFF  : FULL;
    endcase
  end
  always @(posedge clk) st <= rst ? OFF : nx;
  assign lit = st != OFF;
endmodule
