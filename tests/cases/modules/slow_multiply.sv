// The multiplier is too wide for a solver.
module slow_multiply(input logic clk, rst, go, input logic signed [23:0] gain, level, output logic signed [23:0] scaled);
  enum {WAITING, SCALE, TRIM} st;
  logic signed [23:0] g, l;
  logic signed [47:0] wide;
  always_ff @(posedge clk) begin
    case (st)
      SCALE:   begin wide <= g * l; st <= TRIM; end
      TRIM:    begin scaled <= wide[43:20] + wide[19]; st <= WAITING; end
      default: if (go) begin g <= gain; l <= level; st <= SCALE; end
    endcase
    if (rst) begin st <= WAITING; scaled <= 0; end
  end
endmodule
