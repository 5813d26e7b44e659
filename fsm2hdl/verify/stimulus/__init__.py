"""The inputs that a testbench applies, and what they cover."""
