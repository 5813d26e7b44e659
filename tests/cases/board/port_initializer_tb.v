// Prints PASS if cs_n starts as 1.
module tb;
  reg clk = 0, go = 0; wire cs_n; reg [7:0] seen; integer n;
  port_initializer u (.clk(clk), .go(go), .cs_n(cs_n));
  initial begin
    for (n = 0; n < 8; n = n + 1) begin go = n == 3; #5 seen = {seen, cs_n}; clk = 1; #5 clk = 0; end
    $display("%s cs_n=%b", seen === 8'b11110011 ? "PASS" : "FAIL", seen);
  end
endmodule
