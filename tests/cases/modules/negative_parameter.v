// An instance may pass the negative default.
module negative_parameter #(parameter signed [7:0] LOW = -3) (input clk, input rst, input signed [7:0] x, output cold);
  localparam WARM = 2'd0, COOL = 2'd1, COLD = 2'd2;
  reg [1:0] state;
  assign cold = state == COLD;
  always @(posedge clk)
    if (rst || x >= LOW) state <= WARM;
    else case (state) WARM: state <= COOL; default: state <= COLD; endcase
endmodule
