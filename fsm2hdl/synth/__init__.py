"""Yosys and nextpnr."""
