"""`fsm2hdl sim`."""

from __future__ import annotations

from typing import Any

import click

from ..flow.answer import Answer
from ..flow.sim import SimOptions, simulate_hardware
from ..model.errors import DesignError
from ..rtl.languages import LANGUAGES
from ..verify.simulation.simulators import SIMULATORS
from . import options as shared
from .hardware import hardware_options, open_hardware
from .help import examples


@click.command(
    epilog=examples(
        "fsm2hdl sim traffic.yaml --vcd traffic.vcd",
        "fsm2hdl sim uart.yaml --simulator verilator --cycles 10000000",
    )
)
@shared.one_design
@click.option(
    "--simulator",
    type=click.Choice(list(SIMULATORS)),
    default="amaranth",
    show_default=True,
)
@click.option("--lang", type=click.Choice(list(LANGUAGES)), help="[default: the simulator's own]")
@click.option(
    "--cycles", type=click.IntRange(0, 10**15), help="Random cycles after the tour of the transitions."
)
@click.option(
    "--stimulus",
    type=click.Choice(["tour", "wp"]),
    default="tour",
    help="wp is a complete conformance suite.",
)
@click.option(
    "--extra-states",
    type=click.IntRange(0, 8),
    default=0,
    help="With wp: cover circuits with this many more states.",
)
@click.option("--vcd", type=shared.FILE, help="Write the waveform.")
@hardware_options
@shared.reporting
def sim(simulator: str, cycles: int | None, vcd: str | None, **options: Any) -> Answer:
    """Simulate the emitted code against the reference model."""
    is_conformance = options["stimulus"] == "wp"
    if is_conformance and cycles is not None:
        raise DesignError("--stimulus wp has no random part, so it does not take --cycles")
    if not is_conformance and options["extra_states"]:
        raise DesignError("--extra-states goes with --stimulus wp")
    extra_states = options["extra_states"] if is_conformance else None
    settings = SimOptions(simulator, options["lang"], cycles, extra_states, options["seed"], vcd)
    return simulate_hardware(open_hardware(options), settings)
