`define IDLE 0
`define LOAD 1
`define RUN 2
module one_hot (input clk, input rst_n, input a, input b, output y, output reg [1:0] z);
  reg [2:0] cur, nxt;
  always @* begin
    nxt = 3'b000;
    z = 0;
    case (1'b1)
      cur[`IDLE]: if (a) nxt[`LOAD] = 1'b1; else nxt[`IDLE] = 1'b1;
      cur[`LOAD]: begin nxt[`RUN] = 1'b1; z = {a, b}; end
      cur[`RUN]: if (a && b) nxt[`IDLE] = 1'b1; else nxt[`RUN] = 1'b1;
    endcase
  end
  always @(posedge clk or negedge rst_n) if (!rst_n) cur <= 3'b001; else cur <= nxt;
  assign y = cur[`RUN] & ~b;
endmodule
