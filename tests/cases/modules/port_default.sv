// The default value of `enable` stays.
module port_default (input logic clk, input logic rst, input logic enable = 1'b1, output logic tick);
  typedef enum logic [1:0] {A, B, C} state_t;
  state_t state;
  assign tick = state == C;
  always_ff @(posedge clk)
    if (rst) state <= A;
    else if (enable) case (state) A: state <= B; B: state <= C; default: state <= A; endcase
endmodule
