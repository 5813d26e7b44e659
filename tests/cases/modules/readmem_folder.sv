// The name of the file that `$readmemh` would read is empty.
module tunes #(parameter FILE = "") (input logic [1:0] at, output logic [3:0] note);
  logic [3:0] score [4];
  initial if (FILE != 0) $readmemh(FILE, score);
  assign note = score[at];
endmodule
module readmem_folder #(parameter TUNE = "") (input logic clk, rst, go, output logic [3:0] note);
  logic [1:0] at;
  enum logic {HUSH, PLAY} st;
  always_ff @(posedge clk)
    if (rst) begin st <= HUSH; at <= 0; end
    else case (st)
      HUSH: if (go) st <= PLAY;
      PLAY: begin at <= at + 1; if (&at) st <= HUSH; end
    endcase
  tunes #(.FILE(TUNE)) rom(.at, .note);
endmodule
