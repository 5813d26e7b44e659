// Reset is tied off in the second instance. Both machines are drawn.
module stepper(input clk, input rst, input go, output on);
  localparam NAP = 0, STIR = 1, AWAKE = 2;
  reg [1:0] st = NAP;
  always @(posedge clk)
    if (rst) st <= NAP;
    else case (st)
      NAP:     if (go) st <= STIR;
      STIR:    st <= AWAKE;
      default: if (!go) st <= NAP;
    endcase
  assign on = st == AWAKE;
endmodule
module unreset_second_machine(input clk, input rst, input [1:0] go, output [1:0] on);
  stepper a(clk, rst, go[0], on[0]);
  stepper b(clk, 1'b0, go[1], on[1]);
endmodule
