"""`fsm2hdl import`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import click

from ..flow.answer import Answer
from ..flow.importing import import_module
from ..flow.opening import HdlOptions
from ..model.errors import DesignError
from . import options as shared
from .help import examples

DEFAULT_SECONDS = 55


@click.command(
    "import",
    epilog=examples(
        "fsm2hdl import uart.v",
        "fsm2hdl import pkg.sv core.sv --top core -I include -D SYNTHESIS -o core.yaml",
    ),
)
@click.argument("paths", metavar="FILE...", nargs=-1, type=shared.FILE)
@shared.parameter_option
@click.option("-o", "--output", type=shared.FILE, help="The design file to write. [default: MODULE.yaml]")
@click.option(
    "--time-limit",
    type=click.FloatRange(1, 10**6),
    default=DEFAULT_SECONDS,
    metavar="SECONDS",
    help=f"For all the proofs together. [default: {DEFAULT_SECONDS}]",
)
@shared.reporting
@shared.hdl_options
def importing(
    paths: Sequence[str],
    parameters: Mapping[str, int],
    output: str | None,
    time_limit: float,
    hdl: HdlOptions,
) -> Answer:
    """Turn Verilog, SystemVerilog or VHDL into a proven design file."""
    if shared.writable_kind(output) not in (None, "yaml"):
        raise DesignError(f"an import is written as YAML, so {output} must end with .yaml")
    return import_module(hdl.sources(paths, parameters), hdl.registers, output, seconds=time_limit)
