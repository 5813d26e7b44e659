// A small array is made of registers.
module small_array(input clk, input rst, input key, input [3:0] digit, output ok);
  localparam ENTER = 0, JUDGE = 1;
  reg st;
  reg [1:0] at;
  reg [3:0] slot [0:3];
  always @(posedge clk)
    if (rst) begin st <= ENTER; at <= 0; end
    else case (st)
      ENTER: if (key) begin slot[at] <= digit; at <= at + 1; if (at == 3) st <= JUDGE; end
      JUDGE: st <= ENTER;
    endcase
  assign ok = st == JUDGE && slot[0] == 4 && slot[3] == 9;
endmodule
