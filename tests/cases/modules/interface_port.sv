// A module with an interface port can be drawn.
interface link_if; logic clk, rst_n, active, seen; modport sink(input clk, rst_n, active, output seen); endinterface
module interface_port(link_if.sink l);
  typedef enum logic [1:0] {OFF, RAMP, ON} st_t; st_t s, n;
  always_ff @(posedge l.clk) s <= n;
  always_comb if (!l.rst_n) n = OFF; else case (s)
    OFF: n = l.active ? RAMP : OFF;
    RAMP: n = ON;
    ON: n = l.active ? ON : OFF;
    default: n = OFF; endcase
  assign l.seen = s == ON;
endmodule
