// `sum` is cleared on the one transition that every state has.
module next_state_compare(input clk, input rst, input on, input a, input b, input [3:0] d, output reg [3:0] sum, output home_next);
  localparam HOME = 0, ONE = 1, TWO = 2;
  reg [1:0] st, nx;
  always @* begin
    nx = st;
    case (st)
      HOME: if (a) nx = ONE;
      ONE:  if (a) nx = TWO; else if (b) nx = HOME;
      TWO:  if (b) nx = HOME;
      default: ;
    endcase
  end
  always @(posedge clk) if (rst || !on) st <= HOME; else st <= nx;
  always @(posedge clk)
    if (rst) sum <= 0; else if (st == ONE && a) sum <= d; else if (!on) sum <= 0;
  assign home_next = nx == HOME;
endmodule
