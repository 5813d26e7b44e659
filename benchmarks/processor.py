"""A short RV32I program and a bench that runs it on PicoRV32, with its result worked out in Python."""

ROUNDS, RESULT_ADDRESS, SCRATCH, WORD = 60, 0x400, 0x200, 0xFFFF_FFFF
IMMEDIATE, REGISTER, LOAD = 0x13, 0x33, 0x03


def _i(opcode, function, target, source, value):
    return (value & 0xFFF) << 20 | source << 15 | function << 12 | target << 7 | opcode


def _r(function, target, first, second, variant=0):
    return _i(REGISTER, function, target, first, variant << 5 | second)


def _store(function, source, address):
    return address >> 5 << 25 | source << 20 | function << 12 | (address & 31) << 7 | 0x23


def _branch_unless_zero(source, distance):
    bits = distance & 0x1FFF
    high = bits >> 12 << 31 | (bits >> 5 & 0x3F) << 25
    return high | source << 15 | 1 << 12 | (bits >> 1 & 15) << 8 | (bits >> 11 & 1) << 7 | 0x63


def _program():
    """A xorshift generator in x1, whose values and second bytes are summed up in x4. x2 counts down."""
    loop = []
    for direction, places in ((1, 13), (5, 17), (1, 5)):
        loop += [_i(IMMEDIATE, direction, 3, 1, places), _r(4, 1, 1, 3)]
    loop += [
        _store(2, 1, SCRATCH),
        _i(LOAD, 4, 3, 0, SCRATCH + 1),
        _r(0, 4, 4, 1),
        _r(0, 4, 4, 3, variant=0x20),
    ]
    loop += [_i(IMMEDIATE, 0, 2, 2, -1)]
    start = [_i(IMMEDIATE, 0, target, 0, value) for target, value in ((1, 1234), (2, ROUNDS), (4, 0))]
    return [*start, *loop, _branch_unless_zero(2, -4 * len(loop)), _store(2, 4, RESULT_ADDRESS)]


def _result():
    value, total = 1234, 0
    for _ in range(ROUNDS):
        value ^= value << 13 & WORD
        value ^= value >> 17
        value ^= value << 5 & WORD
        total += value - (value >> 8 & 0xFF)
    return total & WORD


def program_bench():
    """The bench prints the result and the cycle in which it is stored."""
    words = " ".join(f"memory[{number}] = 32'h{word:08x};" for number, word in enumerate(_program()))
    bench = f"""`timescale 1ns/1ps
        module lockstep;
        reg clk = 0, resetn = 0, ready = 0; reg [31:0] memory [0:511], read; integer cycle = 0;
        wire valid; wire [31:0] address, written; wire [3:0] strobes;
        picorv32 cpu(.clk(clk), .resetn(resetn), .mem_valid(valid), .mem_ready(ready), .mem_addr(address),
          .mem_wdata(written), .mem_wstrb(strobes), .mem_rdata(read), .irq(0));
        initial begin {words} end
        always #5 clk = !clk;
        always @(posedge clk) begin
          cycle <= cycle + 1; resetn <= cycle > 4; ready <= valid && !ready; read <= memory[address[10:2]];
          if (valid && strobes != 0) memory[address[10:2]] <= written;
          if (valid && address == {RESULT_ADDRESS} || cycle > 100000) begin
            $display("= %0d %0d", written, cycle); $finish;
          end
        end
        endmodule
    """
    return bench, _result()
