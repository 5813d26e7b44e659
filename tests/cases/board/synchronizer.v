// A search could join the two pins before one synchronizer.
module synchronizer (input clk, input rst, input a_async, input b_async, output reg grant);
  (* ASYNC_REG = "TRUE" *) reg a1, a2, b1, b2;
  localparam IDLE = 0, BUSY = 1, DONE = 2;
  reg [1:0] state;
  always @(posedge clk)
    if (rst) {a1, a2, b1, b2} <= 0;
    else begin a1 <= a_async; a2 <= a1; b1 <= b_async; b2 <= b1; end
  always @(posedge clk)
    if (rst) begin state <= IDLE; grant <= 0; end
    else case (state)
      IDLE: if (a2 && b2) state <= BUSY;
      BUSY: begin grant <= 1; state <= DONE; end
      default: if (!(a2 && b2)) begin grant <= 0; state <= IDLE; end
    endcase
endmodule
