// The loop never ends, since i has 3 bits.
module m(input clk, input rst, input a, output reg y);
reg [2:0] i; reg t;
always @* begin t=a; for (i=0;i<8;i=i+1) t=t^y; end
always @(posedge clk) if (rst) y<=0; else y<=t;
endmodule
