"""`fsm2hdl synth`."""

from __future__ import annotations

from typing import Any

import click

from ..flow.answer import Answer
from ..flow.hardware import self_check_report
from ..flow.synth import compare_encodings, synthesize_hardware
from ..model.errors import DesignError
from ..synth.targets import TARGETS, placer_of
from . import options as shared
from .hardware import hardware_options, hardware_settings, open_hardware
from .help import examples


@click.command(
    epilog=examples(
        "fsm2hdl synth traffic.yaml --target ecp5 --prove", "fsm2hdl synth traffic.yaml --compare"
    )
)
@shared.one_design
@click.option("--target", type=click.Choice(list(TARGETS)), default="ice40", show_default=True)
@click.option("--timing", is_flag=True, help="Place and route for Fmax (ice40 and ecp5).")
@click.option("--compare", is_flag=True, help="Try each encoding, and write nothing.")
@click.option("--prove", is_flag=True, help="Prove the netlist equal to the design.")
@click.option(
    "-o",
    "--output",
    default="build",
    type=shared.FILE,
    help="The netlist and log go to NAME/ here. [default: build]",
)
@hardware_options
@shared.reporting
def synth(timing: bool, compare: bool, prove: bool, output: str, **options: Any) -> Answer:
    """Synthesize with Yosys, and report LUTs and flip-flops."""
    target = options["target"]
    if timing:
        placer_of(target, "--timing")
    if compare and prove:
        raise DesignError("--compare keeps no netlist to prove; use --prove with one --encoding")
    hardware = open_hardware(options)
    if compare:
        return compare_encodings(hardware, hardware_settings(options, target), target, timing=timing)
    self_check_report(hardware, hardware_settings(options, target))
    return synthesize_hardware(hardware, target, output, timing=timing, prove=prove)
