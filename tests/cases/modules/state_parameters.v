// State codes that are parameters keep their names.
module state_parameters(input clk, input rst, input spur, output fast);
  parameter SIT = 0, WALK = 1, TROT = 2;
  reg [1:0] st;
  always @(posedge clk)
    if (rst) st <= SIT;
    else case (st)
      SIT:     if (spur) st <= WALK;
      WALK:    st <= spur ? TROT : SIT;
      default: if (!spur) st <= WALK;
    endcase
  assign fast = st == TROT;
endmodule
