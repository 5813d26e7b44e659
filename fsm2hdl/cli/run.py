"""`fsm2hdl run`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import click

from ..flow.answer import Answer
from ..flow.run import run_design
from ..formats.yaml.sequences import argument_node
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
@click.option("--from", "start", metavar="STATE", help="Start in this state. [default: the initial one]")
@shared.reporting
def run(path: str, parameters: Mapping[str, int], word: Sequence[str], start: str | None) -> Answer:
    """Run the reference model and print each cycle."""
    design = shared.open_design(path, parameters)
    names = [*(port.name for port in design.inputs), *filter(None, [design.clocking.enable])]
    return run_design(design, argument_node(names, word), start)
