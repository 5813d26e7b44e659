// The memory stays in the shell, and the machine that writes it moves into the core.
module big_memory_message(input clk, input rst, input arm, input [7:0] d, output reg [7:0] q);
  reg [7:0] log [0:255];
  reg [7:0] at;
  reg st;
  always @(posedge clk) begin
    if (rst) begin st <= 0; at <= 0; end
    else case (st)
      0: if (arm) st <= 1;
      1: begin log[at] <= d; at <= at + 1; if (&at) st <= 0; end
    endcase
    q <= log[at];
  end
endmodule
