// Counts the edges that a slave sees in 4 one-bit frames.
module tb;
  reg clk = 0, rst = 1, go = 0; wire sck, cs_n; wire [1:0] phase; integer n, edges = 0, frames = 0;
  glitch_output u (.clk(clk), .rst(rst), .go(go), .sck(sck), .cs_n(cs_n), .phase(phase));
  always @(posedge sck) if (!rst) edges = edges + 1;
  always @(negedge cs_n) if (!rst) frames = frames + 1;
  initial begin
    for (n = 0; n < 24; n = n + 1) begin go = n % 6 == 1; #5000 clk = 1; #5000 clk = 0; rst = 0; end
    $display("%s sck edges=%0d frames=%0d", edges == 4 && frames == 4 ? "PASS" : "FAIL", edges, frames);
  end
endmodule
