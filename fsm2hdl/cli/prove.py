"""`fsm2hdl prove`."""

from __future__ import annotations

from typing import Any

import click

from ..flow.answer import Answer
from ..flow.prove import ProveOptions, prove_with_properties
from ..hdl.sources import Sources
from ..model.errors import DesignError
from ..rtl.languages import LANGUAGES
from ..verify.proof.checker import Effort
from . import options as shared
from .hardware import hardware_options, open_hardware
from .help import examples


@click.command(
    epilog=examples("fsm2hdl prove uart.yaml", "fsm2hdl prove uart.yaml --verilog my_uart.v --top my_uart")
)
@shared.one_design
@click.option(
    "--verilog",
    multiple=True,
    type=shared.FILE,
    help="Prove this .v or .sv file instead of freshly emitted code. Repeat it for several files.",
)
@click.option("-I", "--include", multiple=True, type=shared.FILE, help="A folder to search for `include.")
@click.option("-D", "--define", multiple=True, metavar="NAME[=VALUE]", help="Define a macro.")
@click.option("--lang", type=click.Choice(list(LANGUAGES)), help="The emitted language to prove.")
@click.option("--top", help="The module in that file. [default: the design's name]")
@click.option(
    "--cycles",
    type=click.IntRange(1, 10**6),
    default=1000,
    show_default=True,
    help="How far to look for a trace when no proof is found.",
)
@click.option(
    "--time-limit",
    type=click.FloatRange(1, 10**6),
    default=60,
    metavar="SECONDS",
    help="For each model checker. [default: 60]",
)
@click.option(
    "-o",
    "--output",
    default="build",
    type=shared.FILE,
    help="A refutation's VCD and testbench go to NAME/ here. [default: build]",
)
@click.option("--vcd", type=shared.FILE, help="Write a refutation's VCD here instead.")
@hardware_options
@shared.reporting
def prove(
    verilog: tuple[str, ...], top: str | None, cycles: int, time_limit: float, **options: Any
) -> Answer:
    """Prove Verilog equal to the design, and the design's properties."""
    for flag, value in (("--top", top), ("-I", options["include"]), ("-D", options["define"])):
        if value and not verilog:
            raise DesignError(f"{flag} goes with --verilog")
    if verilog and options["lang"]:
        raise DesignError("--lang picks emitted code, so it does not go with --verilog")
    sources = Sources(verilog, top, options["include"], options["define"]) if verilog else None
    settings = ProveOptions(sources, options["lang"] or "verilog", Effort(cycles, time_limit))
    return prove_with_properties(open_hardware(options), settings, options["output"], options["vcd"])
