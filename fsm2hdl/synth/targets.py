"""The table of device families. A new family is a row here."""

from __future__ import annotations

from typing import NamedTuple

from ..model.errors import DesignError


class Placer(NamedTuple):
    """A build of nextpnr, its options for the device that timing is measured on, and that device's pins."""

    program: str
    device: tuple[str, ...]
    pins: int


ICE40_PLACER = Placer("nextpnr", ("--hx8k", "--package", "ct256"), 206)
ECP5_PLACER = Placer("nextpnr-ecp5", ("--25k", "--package", "CABGA381"), 197)


class Target(NamedTuple):
    """`luts` and `flip_flops` match cell types. `cells` reads their simulation models, for proofs.

    The search builds LUTs of `lut_inputs` inputs, and counts a flip-flop as `flip_flop_cost` of a LUT. Where
    a LUT `shares_cells` with a carry and a flip-flop, it counts cells. With `clear_wins`, a flip-flop's
    synchronous reset needs no enable.
    """

    command: str
    luts: str
    flip_flops: str
    cells: tuple[str, ...]
    afterwards: tuple[str, ...] = ()
    lut_inputs: int = 4
    flip_flop_cost: float = 0.05
    shares_cells: bool = False
    clear_wins: bool = True
    placer: Placer | None = None


TARGETS = {
    "ice40": Target(
        "synth_ice40",
        "SB_LUT4",
        "SB_DFF.*",
        ("read_verilog -defer -D ICE40_HX +/ice40/cells_sim.v",),
        flip_flop_cost=0.02,
        shares_cells=True,
        clear_wins=False,
        placer=ICE40_PLACER,
    ),
    "ecp5": Target(
        "synth_ecp5",
        "LUT4",
        "TRELLIS_FF",
        ("read_verilog -defer +/lattice/cells_sim_ecp5.v",),
        placer=ECP5_PLACER,
    ),
    "xilinx": Target(
        "synth_xilinx -flatten -noiopad -noclkbuf",
        r"LUT\d|INV|SRL.*",
        "FD.*",
        ("read_verilog -defer +/xilinx/cells_sim.v",),
        lut_inputs=6,
    ),
    "gowin": Target(
        "synth_gowin -noiopads", r"LUT\d|ALU", "DFF.*", ("read_verilog -defer +/gowin/cells_sim.v",)
    ),
    # Yosys 0.71's own `synth -lut` runs `opt` after ABC, which loses or garbles power-on values.
    "generic": Target("synth -flatten -noabc", r"\$lut", r"\$_.*DFF.*", (), ("abc -lut 4",)),
}


def placer_of(target: str, purpose: str = "timing") -> Placer:
    if placer := TARGETS[target].placer:
        return placer
    placed = " and ".join(name for name, row in TARGETS.items() if row.placer)
    raise DesignError(f"{purpose} needs place and route, which is available for {placed} only")
