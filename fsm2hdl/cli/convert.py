"""`fsm2hdl convert`."""

from __future__ import annotations

from collections.abc import Mapping

import click

from ..flow.answer import Answer
from ..flow.convert import convert_design
from ..formats.registry import FORMS
from ..model.errors import DesignError
from . import options as shared
from .help import examples


@click.command(
    epilog=examples(
        "fsm2hdl convert mealy.yaml --to moore", "fsm2hdl convert learned.dot --to yaml -o learned.yaml"
    )
)
@shared.one_design
@click.option(
    "--to",
    "form",
    required=True,
    type=click.Choice(FORMS),
)
@click.option("-o", "--output", type=shared.FILE, help="Write to a file; its extension picks the format.")
@click.option("--early", is_flag=True, help="With --to mealy: give each Moore output one cycle sooner.")
@shared.reporting
def convert(path: str, parameters: Mapping[str, int], form: str, output: str | None, early: bool) -> Answer:
    """Rewrite a design in another form."""
    if early and form != "mealy":
        raise DesignError("--early goes with --to mealy")
    design = shared.open_design(path, parameters)
    text = convert_design(design, form, kind=shared.writable_kind(output), early=early)
    return shared.deliver(text, output, {"name": design.name, "form": form})
