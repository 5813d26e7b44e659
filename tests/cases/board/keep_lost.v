// Triple redundancy, which synthesis merges into one flip-flop unless `keep` stays.
module keep_lost (input clk, input rst, input arm, input disarm, output fire);
  reg a, b, c;
  wire voted = a & b | b & c | a & c;
  wire next = disarm ? 1'b0 : arm | voted;
  (* keep *) always @(posedge clk) a <= !rst && next;
  (* keep *) always @(posedge clk) b <= !rst && next;
  (* keep *) always @(posedge clk) c <= !rst && next;
  assign fire = voted;
endmodule
