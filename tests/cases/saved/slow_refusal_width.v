// The register is too wide.
module m(input clk, input rst, input a, output reg y);
reg [9999999:0] r;
always @(posedge clk) if (rst) begin y<=0; r<=0; end else begin r<={r,a}; y<=r[9999999]; end
endmodule
