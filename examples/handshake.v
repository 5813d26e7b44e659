// Raises `request` until the other side acknowledges it, and gives up after LIMIT cycles.
module handshake #(parameter [7:0] LIMIT = 200) (
  input clk, input rst, input start, input acknowledge,
  output request, output reg failed
);
  localparam IDLE    = 2'd0,  // Waits for a start
             ASKING  = 2'd1,  // Waits for the other side
             CLOSING = 2'd2;  // Waits for the other side to let go
  reg [1:0] state;
  reg [7:0] waited;

  assign request = state == ASKING;

  always @(posedge clk) begin
    if (rst) begin
      state  <= IDLE;
      waited <= 0;
      failed <= 0;
    end else begin
      case (state)
        IDLE: begin
          waited <= 0;
          if (start) begin
            state  <= ASKING;
            failed <= 0;
          end
        end
        ASKING: begin
          waited <= waited + 1;
          if (acknowledge) state <= CLOSING;
          else if (waited == LIMIT) begin
            state  <= IDLE;
            failed <= 1;
          end
        end
        CLOSING: if (!acknowledge) state <= IDLE;
        default: state <= IDLE;
      endcase
    end
  end
endmodule
