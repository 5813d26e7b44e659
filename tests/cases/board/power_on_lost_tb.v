// Prints PASS if the line idles high with rst tied off.
module tb;
  reg clk = 0, send = 0; wire tx; reg [11:0] seen; integer n;
  power_on_lost u (.clk(clk), .rst(1'b0), .send(send), .tx(tx));
  initial begin
    for (n = 0; n < 12; n = n + 1) begin send = n == 3; #5 seen = {seen, tx}; clk = 1; #5 clk = 0; end
    $display("%s tx=%b", seen === 12'b111100001111 ? "PASS" : "FAIL", seen);
  end
endmodule
