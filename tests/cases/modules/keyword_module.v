// The module keeps its name, which SystemVerilog reserves.
module sequence (input clk, input rst, input x, output z);
  localparam A = 2'd0, B = 2'd1, C = 2'd2;
  reg [1:0] state;
  assign z = state == C;
  always @(posedge clk)
    if (rst) state <= A;
    else case (state) A: if (x) state <= B; B: state <= x ? B : C; default: state <= A; endcase
endmodule
