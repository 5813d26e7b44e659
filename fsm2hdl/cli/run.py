"""`fsm2hdl run`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import click

from ..flow.answer import Answer
from ..flow.run import run_design
from ..formats.yaml.sequences import parse_inputs
from . import options as shared
from .help import examples


@click.command(
    context_settings={"ignore_unknown_options": True},
    epilog=examples(
        "fsm2hdl run detector.yaml 0110101",
        "fsm2hdl run adder.yaml a=1101 b=0110",
        "fsm2hdl run vending.yaml nickel,dime,dime",
    ),
)
@shared.one_design
@click.argument("word", metavar="INPUT", nargs=-1, required=True)
@shared.reporting
def run(path: str, parameters: Mapping[str, int], word: Sequence[str]) -> Answer:
    """Run the reference model and print each cycle."""
    design = shared.open_design(path, parameters)
    return run_design(design, parse_inputs(design.inputs, word))
