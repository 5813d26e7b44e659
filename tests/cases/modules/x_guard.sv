// `=== 1'bx` is false of a known value.
module x_guard(input clk, input rst, input low, output reg pump);
  localparam REST = 0, PRIME = 1, RUN = 2;
  reg [1:0] st;
  always @(posedge clk)
    if (rst) st <= REST;
    else case (st)
      REST:    if (low) st <= PRIME;
      PRIME:   st <= RUN;
      default: if (!low) st <= REST;
    endcase
  always @* begin
    pump = st == RUN;
    if (^st === 1'bx) pump = 1'bx;
  end
endmodule
