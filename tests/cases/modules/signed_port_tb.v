// Joins the port to a wider net.
module tb;
  reg clk = 0, rst = 1; wire signed [7:0] step;
  signed_port u (.clk(clk), .rst(rst), .up(1'b0), .down(1'b1), .step(step));
  initial begin
    #5 clk = 1; #5 clk = 0; rst = 0; #5 clk = 1;
    #5 $display("%s step=%0d", step === -1 ? "PASS" : "FAIL", step);
  end
endmodule
