// The initial value of cs_n stands in an ANSI port, and there is no reset.
module port_initializer (input clk, input go, output reg cs_n = 1'b1);
  localparam IDLE = 2'd0, BUSY = 2'd1, DONE = 2'd2;
  reg [1:0] state = IDLE;
  always @(posedge clk)
    case (state)
      IDLE: if (go) begin cs_n <= 0; state <= BUSY; end
      BUSY: state <= DONE;
      default: begin cs_n <= 1; state <= IDLE; end
    endcase
endmodule
