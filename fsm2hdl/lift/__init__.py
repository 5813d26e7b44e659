"""From Verilog, SystemVerilog and VHDL to a design.

Each process is executed symbolically, which gives every signal one expression. The registers that only
ever step between constants are the machines. The other expressions are then cut up by state, and laid
beside the transitions that they belong to. Nothing here is trusted: the result is proven against its source.
"""
