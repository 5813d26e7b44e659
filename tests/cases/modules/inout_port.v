// The pad's driver stays in the shell.
module inout_port(input clk, input rst, input ping, inout pad, output reg echo);
  localparam QUIET = 0, PULL = 1, LISTEN = 2;
  reg [1:0] st;
  assign pad = st == PULL ? 1'b0 : 1'bz;
  always @(posedge clk)
    if (rst) begin st <= QUIET; echo <= 0; end
    else case (st)
      QUIET:   if (ping) st <= PULL;
      PULL:    st <= LISTEN;
      default: begin echo <= !pad; st <= QUIET; end
    endcase
endmodule
