// `phase` is a machine, though it counts through some of its states.
module counting_state(input clk, input rst, input go, input beat, output on);
  localparam [2:0] FIRST = 0, LAST = 3, COOL = 4, PARKED = 7;
  reg [2:0] phase;
  always @(posedge clk)
    if (rst) phase <= PARKED;
    else if (phase == PARKED) begin
      if (go) phase <= FIRST;
    end else if (phase >= COOL && !go) phase <= PARKED;
    else if (beat && phase <= LAST) phase <= phase + 1;
  assign on = phase == LAST;
endmodule
