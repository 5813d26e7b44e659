// An untyped parameter takes the width of its override. An override that the core cannot honour stops elaboration.
module sized_override #(parameter LIMIT = 9) (input clk, input rst, input go, output done);
  localparam IDLE = 2'd0, COUNT = 2'd1, DONE = 2'd2;
  reg [1:0] state;
  reg [3:0] n;
  assign done = state == DONE;
  always @(posedge clk)
    if (rst) begin state <= IDLE; n <= 0; end
    else case (state)
      IDLE: begin n <= 1; if (go) state <= COUNT; end
      COUNT: begin n <= n + 1'b1; if (n == LIMIT + 1'b1) state <= DONE; end
      default: state <= IDLE;
    endcase
endmodule
