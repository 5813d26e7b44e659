// The type parameter has no useful default. The machine can still be drawn.
module type_param #(parameter type cmd_t = logic) (input logic clk, rst, input cmd_t cmd, output logic held);
  enum logic {OPEN, CLOSED} st;
  always_ff @(posedge clk)
    if (rst) st <= OPEN;
    else case (st)
      OPEN:   if (cmd.grab) st <= CLOSED;
      CLOSED: if (cmd.drop) st <= OPEN;
    endcase
  assign held = st == CLOSED;
endmodule
