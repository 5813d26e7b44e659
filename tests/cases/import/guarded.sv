package guarded_pkg;
  typedef enum logic [4:0] {Off = 5'b00111, On = 5'b11100, Broken = 5'b10011 ^ 5'b01000} state_e;
  typedef struct packed {logic start; logic [1:0] level;} request_t;
endpackage

module guarded_flop #(parameter logic [4:0] Init = 0) (input clk, rst_n, input [4:0] d, output logic [4:0] q);
  always_ff @(posedge clk or negedge rst_n) if (!rst_n) q <= Init; else q <= d;
endmodule

module guarded import guarded_pkg::*; (
  input logic clk, rst_n, input request_t request, output logic lit, alarm, output logic [1:0] level
);
  typedef enum logic {Even, Odd} parity_e;
  struct packed {parity_e parity; logic [1:0] level;} r, r_next;
  state_e state_q, state_d;
  logic [4:0] raw;
  guarded_flop #(Off) state_flop (.clk, .rst_n, .d(state_d), .q(raw));
  assign state_q = state_e'(raw);
  always_comb begin
    state_d = state_q;
    {lit, alarm} = '0;
    unique case (state_q)
      Off: if (request.start && request.level inside {1, 2}) state_d = On;
      On: begin lit = 1; if (!request.start) state_d = Off; end
      Broken: alarm = 1;
      default: state_d = Broken;
    endcase
  end
  always_comb begin
    r_next = r;
    case (r.parity)
      Even: if (lit) begin r_next.parity = Odd; r_next.level = request.level; end
      Odd: r_next.parity = Even;
    endcase
  end
  always_ff @(posedge clk or negedge rst_n) if (!rst_n) r <= '0; else r <= r_next;
  assign level = r.level;
endmodule
