// `st` is missing from a sensitivity list.
module short_sensitivity(input clk, input rst, input go, output on);
  reg st, nx;
  always @(go)
    case (st)
      0: nx = go;
      1: nx = !go;
    endcase
  always @(posedge clk) st <= rst ? 0 : nx;
  assign on = st;
endmodule
