// A design of two modules, for `fsm2hdl build examples/soc.v --optimize area`.
module blinker(input clk, input rst, input start, input fast, output reg lamp, output [7:0] blinks);
  localparam IDLE = 2'd0, ON = 2'd1, OFF = 2'd2;
  reg [1:0] state;
  reg [9:0] waited;
  reg [7:0] count;
  wire over = waited == (fast ? 10'd99 : 10'd11);
  assign blinks = count;
  always @(posedge clk)
    if (rst) begin
      state <= IDLE; waited <= 0; count <= 0; lamp <= 0;
    end else begin
      waited <= over || state == IDLE ? 10'd0 : waited + 10'd1;
      case (state)
        IDLE: if (start) begin state <= ON; lamp <= 1; end
        ON: if (over) begin state <= OFF; lamp <= 0; count <= count + 8'd1; end
        default: if (over) state <= IDLE;
      endcase
    end
endmodule

module soc(input clk, input rst, input button, input [7:0] address, output lamp, output reg [7:0] logged);
  reg [1:0] sync;
  reg [7:0] log [0:255];
  wire [7:0] blinks;
  always @(posedge clk) sync <= {sync[0], button};
  blinker status(.clk(clk), .rst(rst), .start(sync[1]), .fast(1'b0), .lamp(lamp), .blinks(blinks));
  always @(posedge clk) begin
    if (lamp) log[blinks[2:0]] <= address;
    logged <= log[address];
  end
endmodule
