// SystemVerilog in a file named .v.
module sv_in_dot_v(input clk, input rst, input go, output on);
  typedef enum reg [1:0] {COLD, WARM, HOT} heat_t;
  heat_t st;
  always @(posedge clk)
    if (rst) st <= COLD;
    else case (st)
      COLD: if (go) st <= WARM;
      WARM: st <= HOT;
      default: st <= COLD;
    endcase
  assign on = st == HOT;
endmodule
