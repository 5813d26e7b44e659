// A comma ends the list of parameters.
module trailing_comma #(
  parameter LANES = 2,
) (input logic clk, rst, input logic [1:0] want [LANES-1:0], output logic on);
  logic st;
  always_ff @(posedge clk)
    if (rst) st <= 0;
    else case (st)
      0: if (want[0] == 1) st <= 1;
      1: if (want[1] == 2) st <= 0;
    endcase
  assign on = st;
endmodule
