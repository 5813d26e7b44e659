// A search could decode sck and cs_n from the state, and they would then glitch.
module glitch_output (input clk, input rst, input go, output reg sck, output reg cs_n, output [1:0] phase);
  localparam IDLE = 0, LOW = 1, HIGH = 2, STOP = 3;
  reg [1:0] state;
  assign phase = state;
  always @(posedge clk)
    if (rst) begin state <= IDLE; sck <= 0; cs_n <= 1; end
    else case (state)
      IDLE: if (go) begin state <= LOW; cs_n <= 0; end
      LOW: begin sck <= 1; state <= HIGH; end
      HIGH: begin sck <= 0; state <= go ? LOW : STOP; end
      STOP: begin cs_n <= 1; state <= IDLE; end
    endcase
endmodule
