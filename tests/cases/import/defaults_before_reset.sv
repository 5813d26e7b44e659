// Until the first reset the state is X, and a simulator gives each output its default.
module defaults_before_reset (
    input  logic       clk,
    input  logic       rst_n,
    input  logic       go,
    input  logic       ready,
    output logic       busy,
    output logic       done,
    output logic [1:0] phase
);
  localparam logic [1:0] IDLE = 0, SEND = 1, WAIT = 2;
  logic [1:0] state, next;

  always_comb begin
    next  = state;
    busy  = 1;
    done  = 0;
    phase = 3;
    case (state)
      IDLE: begin
        busy  = 0;
        phase = 0;
        if (go) next = SEND;
      end
      SEND: begin
        phase = 1;
        next  = WAIT;
      end
      WAIT:
      if (ready) begin
        done = 1;
        next = IDLE;
      end
      default: next = IDLE;
    endcase
  end

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) state <= IDLE;
    else state <= next;
endmodule
