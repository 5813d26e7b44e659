// One register has no initial value. Those of the others must stay.
module power_on_lost (input clk, input rst, input send, output reg tx);
  initial tx = 1;
  localparam IDLE = 2'd0, START = 2'd1, STOP = 2'd2;
  reg [1:0] state = IDLE;
  reg [1:0] count;
  always @(posedge clk)
    if (rst) begin state <= IDLE; tx <= 1; count <= 0; end
    else case (state)
      IDLE: begin count <= 0; if (send) begin state <= START; tx <= 0; end end
      START: begin count <= count + 1; if (count == 3) begin state <= STOP; tx <= 1; end end
      default: state <= IDLE;
    endcase
endmodule
