// IDLE is code 0, where an iCE40 powers on, so this works with rst tied off.
module optimized_power_on (input clk, input rst, input req, input ack, output we, output busy);
  localparam IDLE = 0, ADDR = 1, WRITE = 2, WAIT = 3, DONE = 4;
  reg [2:0] state;
  assign we = !rst && state == WRITE;
  assign busy = rst || state != IDLE;
  always @(posedge clk)
    if (rst) state <= IDLE;
    else case (state)
      IDLE: if (req) state <= ADDR;
      ADDR: state <= WRITE;
      WRITE: state <= WAIT;
      WAIT: if (ack) state <= DONE;
      default: state <= IDLE;
    endcase
endmodule
