// For iCE40 netlists, with Yosys's ice40/cells_sim.v.
module tb;
  reg clk = 0; wire we, busy; integer n, writes = 0;
  optimized_power_on u (.clk(clk), .rst(1'b0), .req(1'b0), .ack(1'b1), .we(we), .busy(busy));
  initial begin
    for (n = 0; n < 8; n = n + 1) begin #5 writes = writes + we; clk = 1; #5 clk = 0; end
    $display("%s writes=%0d", writes === 0 ? "PASS" : "FAIL", writes);
  end
endmodule
