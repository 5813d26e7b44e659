// The parameter needs `--param N=4`.
module param_no_default #(parameter N) (input clk, input rst, input go, output fin);
  reg st;
  reg [7:0] n;
  always @(posedge clk)
    if (rst) begin st <= 0; n <= 0; end
    else case (st)
      0: if (go) begin st <= 1; n <= 0; end
      1: if (n == N) st <= 0; else n <= n + 1;
    endcase
  assign fin = st && n == N;
endmodule
