// Prints PASS, unless elaboration stops.
module tb;
  reg clk = 0, rst = 1; wire done; integer n, pulses = 0;
  sized_override #(.LIMIT(4'd15)) u (.clk(clk), .rst(rst), .go(1'b1), .done(done));
  initial begin
    for (n = 0; n < 100; n = n + 1) begin #5 clk = 1; #5 clk = 0; rst = 0; pulses = pulses + done; end
    $display("%s pulses=%0d", pulses === 5 ? "PASS" : "FAIL", pulses);
  end
endmodule
