"""`fsm2hdl query`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import click

from ..flow.answer import Answer, combined
from ..flow.query import ask_empty, ask_finite, ask_inside, ask_path, ask_pump
from ..formats.yaml.sequences import parse_inputs
from ..model.errors import DesignError
from . import options as shared
from .help import examples


@click.command(
    epilog=examples(
        "fsm2hdl query vending.yaml --path empty fifteen",
        "fsm2hdl query regex.yaml --empty --finite",
        "fsm2hdl query regex.yaml --pump 0110110",
    )
)
@shared.one_design
@click.option(
    "--path", "ends", nargs=2, metavar="FROM TO", help="The shortest input from one state to another."
)
@click.option("--empty", is_flag=True, help="Is the language empty?")
@click.option("--finite", is_flag=True, help="Is the language finite?")
@click.option(
    "--inside", metavar="OTHER", type=shared.FILE, help="Does OTHER accept every word that this accepts?"
)
@click.option("--pump", metavar="WORD", help="The loop in an accepted word that can be repeated.")
@shared.reporting
def query(path: str, parameters: Mapping[str, int], **asked: Any) -> Answer:
    """Ask about paths and about the language."""
    if not any(value not in (None, False) for value in asked.values()):
        raise DesignError("ask something: --path, --empty, --finite, --inside or --pump")
    design, answers = shared.open_design(path, parameters), []
    if asked["ends"]:
        answers.append(ask_path(design, *asked["ends"]))
    if asked["empty"]:
        answers.append(ask_empty(design))
    if asked["finite"]:
        answers.append(ask_finite(design))
    if asked["inside"]:
        answers.append(ask_inside(design, shared.open_design(asked["inside"], {}), asked["inside"]))
    if asked["pump"] is not None:
        answers.append(ask_pump(design, parse_inputs(design.inputs, [asked["pump"]])))
    return combined(answers)
