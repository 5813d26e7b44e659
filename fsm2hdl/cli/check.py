"""`fsm2hdl check`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import click

from ..flow.answer import Answer
from ..flow.check import CheckOptions, check_files
from ..flow.opening import HdlOptions
from ..model.findings import MACHINE_SECONDS
from . import options as shared
from .help import examples


@click.command(
    epilog=examples("fsm2hdl check designs/ --strict", "fsm2hdl check rtl/ --sarif machines.sarif")
)
@click.argument("paths", nargs=-1, type=shared.FILE)
@click.option("--strict", is_flag=True, help="Fail on warnings.")
@click.option("--sarif", type=shared.FILE, help="Write the findings to this file, for code review.")
@click.option("-o", "--output", type=shared.FILE, help="A folder for each deadlock's waveform and testbench.")
@click.option(
    "--time-limit",
    type=click.FloatRange(0, 1e6, min_open=True),
    default=MACHINE_SECONDS,
    show_default=True,
    help="Seconds for each machine.",
)
@click.option("-j", "--jobs", type=click.IntRange(1), help="Modules to check at once. [default: all cores]")
@shared.parameter_option
@shared.reporting
@shared.hdl_options
def check(
    paths: Sequence[str],
    strict: bool,
    sarif: str | None,
    output: str | None,
    time_limit: float,
    jobs: int | None,
    parameters: Mapping[str, int],
    hdl: HdlOptions,
) -> Answer:
    """Find errors, deadlocks and dead states, and run each file's tests."""
    return check_files(paths, parameters, hdl, CheckOptions(strict, time_limit, sarif, output, jobs))
