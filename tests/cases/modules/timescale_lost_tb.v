// Is compiled after the module, and inherits its timescale.
module tb;
  wire busy;
  timescale_lost u (.clk(1'b0), .rst(1'b1), .go(1'b0), .busy(busy));
  initial #2.5 $display("%s time=%f", $realtime == 2.5 ? "PASS" : "FAIL", $realtime);
endmodule
