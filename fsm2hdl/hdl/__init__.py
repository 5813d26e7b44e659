"""Reading Verilog, SystemVerilog and VHDL that may have been written elsewhere."""
