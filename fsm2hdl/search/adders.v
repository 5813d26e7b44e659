// A rule for Yosys's techmap. An adder of at least SHORTEST_CHAIN bits becomes one `chain` cell, which the
// search keeps on the carry chain. A shorter one becomes a ripple of plain logic or, with LOOK_AHEAD, is left
// to Yosys's own rule.
(* techmap_celltype = "$alu" *)
module adder (A, B, CI, BI, X, Y, CO);
    parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
    input CI, BI;
    (* force_downto *) input [A_WIDTH-1:0] A;
    (* force_downto *) input [B_WIDTH-1:0] B;
    (* force_downto *) output [Y_WIDTH-1:0] X, Y, CO;

    wire _TECHMAP_FAIL_ = `LOOK_AHEAD && Y_WIDTH < `SHORTEST_CHAIN;
    wire [Y_WIDTH-1:0] a, extended;
    \$pos #(.A_SIGNED(A_SIGNED), .A_WIDTH(A_WIDTH), .Y_WIDTH(Y_WIDTH)) extend_a (.A(A), .Y(a));
    \$pos #(.A_SIGNED(B_SIGNED), .A_WIDTH(B_WIDTH), .Y_WIDTH(Y_WIDTH)) extend_b (.A(B), .Y(extended));
    wire [Y_WIDTH-1:0] b = BI ? ~extended : extended;
    wire [Y_WIDTH:0] carries;
    assign X = a ^ b;
    assign CO = carries[Y_WIDTH:1];

    genvar i;
    generate if (Y_WIDTH >= `SHORTEST_CHAIN) begin
        wire [Y_WIDTH:0] sum;
        chain chained (.A({1'b0, a}), .B({1'b0, b}), .CI(CI), .Y(sum));
        assign Y = sum[Y_WIDTH-1:0];
        assign carries = sum ^ {1'b0, X};
    end else begin
        assign carries[0] = CI;
        for (i = 0; i < Y_WIDTH; i = i + 1) assign carries[i+1] = X[i] ? carries[i] : a[i];
        assign Y = X ^ carries[Y_WIDTH-1:0];
    end endgenerate
endmodule
