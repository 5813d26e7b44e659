"""`fsm2hdl equiv`."""

from __future__ import annotations

import click

from ..flow.answer import Answer
from ..flow.equiv import compare_designs
from . import options as shared
from .help import examples


@click.command(epilog=examples("fsm2hdl equiv table.yaml regex.yaml"))
@click.argument("a", type=shared.FILE)
@click.argument("b", type=shared.FILE)
@shared.reporting
def equiv(a: str, b: str) -> Answer:
    """Check that B behaves like A wherever A is specified."""
    return compare_designs(shared.open_design(a, {}), shared.open_design(b, {}))
