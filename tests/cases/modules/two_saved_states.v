// Two registers hold the codes of states.
module two_saved_states(input clk, input rst, input up, input down, output lift, output sink);
  localparam BASE = 0, UNLOCK = 1, RISE = 2, FALL = 3, PAUSE = 4;
  reg [2:0] st, nx, goal, goal_nx, back;
  reg [1:0] n;
  always @* begin
    nx = st; goal_nx = goal;
    case (st)
      BASE:       if (up || down) begin nx = UNLOCK; goal_nx = up ? RISE : FALL; end
      UNLOCK:     nx = goal_nx;
      RISE, FALL: nx = BASE;
      PAUSE:      nx = back;
      default: ;
    endcase
  end
  wire [1:0] n_nx = st == UNLOCK ? 2'd2 : st == PAUSE ? n - 2'd1 : 2'd0;
  always @(posedge clk)
    if (rst) begin st <= BASE; goal <= BASE; back <= BASE; n <= 0; end
    else begin
      goal <= goal_nx; n <= n_nx;
      if (st != PAUSE && n_nx != 0) back <= nx;
      st <= n_nx != 0 ? PAUSE : nx;
    end
  assign lift = st == RISE, sink = st == FALL;
endmodule
