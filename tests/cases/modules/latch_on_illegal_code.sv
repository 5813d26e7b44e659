// `n` is held only in a code that reset never reaches, so it is no latch.
module latch_on_illegal_code(input logic clk, rst_n, req, grant, output logic own);
  typedef enum logic [1:0] {FREE, ASK, OWN} st_t; st_t s, n;
  always @(posedge clk or negedge rst_n) if (!rst_n) s <= FREE; else s <= n;
  always @* casex ({s, req, grant})
    {FREE, 2'b0x}: n = FREE;
    {FREE, 2'b1x}: n = ASK;
    {ASK, 2'bx0}: n = ASK;
    {ASK, 2'bx1}: n = OWN;
    {OWN, 2'b1x}: n = OWN;
    {OWN, 2'b0x}: n = FREE;
  endcase
  assign own = s == OWN;
endmodule
