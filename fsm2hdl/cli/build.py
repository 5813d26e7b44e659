"""`fsm2hdl build`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import click
from click.core import ParameterSource

from ..flow.answer import Answer
from ..flow.build import BuildOptions
from ..flow.build_all import BatchBuilder
from ..rtl.languages import LANGUAGES
from ..synth.targets import TARGETS, placer_of
from . import options as shared
from .hardware import hardware_options, hardware_settings
from .help import examples


@click.command(
    epilog=examples(
        "fsm2hdl build designs/",
        "fsm2hdl build uart.yaml --lang vhdl --param DIVISOR=868",
        "fsm2hdl build ctrl.kiss2 --optimize area --prove --synth ice40 --report",
    )
)
@click.argument("paths", nargs=-1, type=shared.FILE)
@click.option(
    "-o", "--output", default="build", type=shared.FILE, help="Where the NAME/ folders go. [default: build]"
)
@click.option(
    "--lang",
    multiple=True,
    type=click.Choice(list(LANGUAGES)),
    help="A language besides Verilog and Amaranth.",
)
@click.option("--no-verify", is_flag=True, help="Skip the compiler's own proof, and the simulation.")
@click.option("--prove", is_flag=True, help="Prove each emitted file, any netlist, and the properties.")
@click.option(
    "--time-limit",
    type=click.FloatRange(1, 10**6),
    default=60,
    metavar="SECONDS",
    help="For each model checker of --prove, and if given, for an import. [default: 60]",
)
@click.option("--synth", type=click.Choice(list(TARGETS)), help="Synthesize for this family.")
@click.option(
    "--target",
    type=click.Choice(list(TARGETS)),
    help="The family to build for. [default: that of --synth, else ice40]",
)
@click.option("--timing", is_flag=True, help="Place and route for Fmax. Implies --synth ice40.")
@click.option("--report", is_flag=True, help="Write report.html.")
@click.option("--cocotb", is_flag=True, help="Write a cocotb test.")
@click.option(
    "--timescale", metavar="UNIT/PRECISION", help="Start each Verilog file with this, such as 1ns/1ps."
)
@click.option("--watch", is_flag=True, help="Build again whenever a file changes.")
@shared.parameter_option
@hardware_options
@shared.reporting
@shared.hdl_options
def build(paths: Sequence[str], watch: bool, **options: Any) -> Answer:
    """Compile files or folders to checked HDL."""
    if options["timing"] and options["synth"]:
        placer_of(options["synth"], "--timing")
    target = options["synth"] or ("ice40" if options["timing"] else None)
    settings = BuildOptions(
        hardware_settings(options, options["target"] or target),
        options["lang"],
        verify=not options["no_verify"],
        prove=options["prove"],
        target=target,
        timing=options["timing"],
        page=options["report"],
        cocotb=options["cocotb"],
        seed=options["seed"],
        timescale=options["timescale"],
        time_limit=options["time_limit"],
    )
    hdl = options["hdl"]
    if click.get_current_context().get_parameter_source("time_limit") is not ParameterSource.DEFAULT:
        hdl = hdl._replace(seconds=options["time_limit"])
    builder = BatchBuilder(paths, options["parameters"], options["output"], settings, hdl)
    if watch:
        for answer in builder.on_each_change():
            click.echo(answer.text)
    return builder.build()
