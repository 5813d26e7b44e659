// The X is an unspecified output.
module dont_care_output(input clk, input rst, input take, input [3:0] code, output have, output [3:0] shown);
  localparam EMPTY = 0, LOADED = 1;
  reg st;
  reg [3:0] kept;
  always @(posedge clk)
    if (rst) begin st <= EMPTY; kept <= 0; end
    else case (st)
      EMPTY:  if (take) begin st <= LOADED; kept <= code; end
      LOADED: st <= EMPTY;
    endcase
  assign have = st == LOADED;
  assign shown = have ? kept : 4'bx;
endmodule
