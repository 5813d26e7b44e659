// `PERIOD` sets a width, so it is fixed, and the guards still name it.
module param_frozen #(parameter PERIOD = 100) (input clk, input rst, output high);
  reg st;
  reg [$clog2(PERIOD)-1:0] n;
  always @(posedge clk)
    if (rst) begin st <= 0; n <= 0; end
    else begin
      n <= n + 1;
      case (st)
        0: if (n == PERIOD / 2 - 1) st <= 1;
        1: if (n == PERIOD - 1) begin st <= 0; n <= 0; end
      endcase
    end
  assign high = st;
endmodule
