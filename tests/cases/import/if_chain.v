module if_chain (clk, clear, x, n, phase, hit);
  input clk, clear, x;
  input signed [3:0] n;
  output [2:0] phase;
  output hit;
  reg [2:0] phase;
  reg [2:0] ticks;
  reg [7:0] word;
  function [7:0] reversed(input [7:0] value);
    integer i;
    for (i = 0; i < 8; i = i + 1) reversed[i] = value[7 - i];
  endfunction
  always @(posedge clk) begin
    if (phase == 0 && x) phase <= 5;
    else if (phase == 5 && n < -2) phase <= 6;
    else if (phase == 6) phase <= x ? 0 : 5;
    ticks <= ticks == 5 ? 0 : ticks + 1;
    casez (n)
      4'b1?0?: word[ticks] <= x;
      4'b01??: word <= reversed(word) + (n >>> 1);
      default: word[7:4] <= ~word[3:0];
    endcase
    if (clear) begin phase <= 0; ticks <= 0; word <= 8'h5a; end
  end
  assign hit = ^word[ticks[1:0] +: 4];
endmodule
