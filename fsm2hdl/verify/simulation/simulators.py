"""The table of simulators. A new simulator is a function and a row here."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ...rtl.lower.design import Hardware
    from ..stimulus.tour import Stimulus


class Job(NamedTuple):
    """`more` random cycles follow the stimulus, where the simulator can make them itself."""

    hardware: Hardware
    text: str
    language: str
    stimulus: Stimulus
    more: int
    trace: bool
    skips: Mapping[int, Mapping[str, int]]


class Simulator(NamedTuple):
    """The first of `languages` is the default. `run` names a function as `module:function`, which takes a
    job and gives the lines that a testbench prints."""

    languages: tuple[str, ...]
    run: str


SIMULATORS = {
    "amaranth": Simulator(("amaranth",), ".amaranth:run_amaranth"),
    "icarus": Simulator(("verilog", "sv"), ".benches:run_icarus"),
    "verilator": Simulator(("verilog", "sv"), ".verilator:run_verilator"),
    "ghdl": Simulator(("vhdl",), ".benches:run_ghdl"),
}
