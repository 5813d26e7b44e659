"""`fsm2hdl check`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import click

from ..flow.answer import Answer
from ..flow.check import check_files
from ..flow.opening import HdlOptions
from . import options as shared
from .help import examples


@click.command(epilog=examples("fsm2hdl check designs/ --strict"))
@click.argument("paths", nargs=-1, type=shared.FILE)
@click.option("--strict", is_flag=True, help="Fail on warnings.")
@shared.parameter_option
@shared.reporting
@shared.hdl_options
def check(paths: Sequence[str], strict: bool, parameters: Mapping[str, int], hdl: HdlOptions) -> Answer:
    """Report errors and design warnings, and run each file's tests."""
    return check_files(paths, parameters, hdl, strict=strict)
