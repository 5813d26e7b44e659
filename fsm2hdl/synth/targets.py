"""The table of device families. A new family is a row here."""

from __future__ import annotations

from typing import NamedTuple


class Target(NamedTuple):
    """`luts` and `flip_flops` match cell types. `cells` reads their simulation models, for proofs.

    The search builds LUTs of `lut_inputs` inputs, and counts a flip-flop as `flip_flop_cost` of a LUT.
    """

    command: str
    luts: str
    flip_flops: str
    cells: tuple[str, ...]
    afterwards: tuple[str, ...] = ()
    lut_inputs: int = 4
    flip_flop_cost: float = 0.02


TARGETS = {
    "ice40": Target(
        "synth_ice40", "SB_LUT4", "SB_DFF.*", ("read_verilog -defer -D ICE40_HX +/ice40/cells_sim.v",)
    ),
    "ecp5": Target("synth_ecp5", "LUT4", "TRELLIS_FF", ("read_verilog -defer +/lattice/cells_sim_ecp5.v",)),
    "xilinx": Target(
        "synth_xilinx -flatten -noiopad -noclkbuf",
        r"LUT\d|INV|SRL.*",
        "FD.*",
        ("read_verilog -defer +/xilinx/cells_sim.v",),
    ),
    "gowin": Target(
        "synth_gowin -noiopads", r"LUT\d|ALU", "DFF.*", ("read_verilog -defer +/gowin/cells_sim.v",)
    ),
    # Yosys 0.71's own `synth -lut` runs `opt` after ABC, which loses or garbles power-on values.
    "generic": Target("synth -flatten -noabc", r"\$lut", r"\$_.*DFF.*", (), ("abc -lut 4",)),
}
