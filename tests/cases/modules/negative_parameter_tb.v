// Passes the default.
module tb;
  wire cold;
  negative_parameter #(.LOW(-3)) u (.clk(1'b0), .rst(1'b1), .x(8'd0), .cold(cold));
  initial $display("PASS");
endmodule
