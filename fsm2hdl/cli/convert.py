"""`fsm2hdl convert`."""

from __future__ import annotations

from collections.abc import Mapping

import click

from ..flow.answer import Answer
from ..flow.convert import SYNTAXES, convert_design, explain_regex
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
@click.option(
    "--explain", is_flag=True, help="With --to regex: show the state equations, and how they are solved."
)
@click.option(
    "--syntax", type=click.Choice(SYNTAXES), default="usual", help="With --to regex: textbook writes + and λ."
)
@shared.reporting
def convert(
    path: str,
    parameters: Mapping[str, int],
    form: str,
    output: str | None,
    early: bool,
    explain: bool,
    syntax: str,
) -> Answer:
    """Rewrite a design in another form."""
    if early and form != "mealy":
        raise DesignError("--early goes with --to mealy")
    if form != "regex" and (explain or syntax != "usual"):
        raise DesignError(
            "--explain and --syntax go with --to regex; 'minimize --explain' shows the way to a DFA"
        )
    design, kind = shared.open_design(path, parameters), shared.writable_kind(output)
    facts = {"name": design.name, "form": form}
    if not explain or kind not in (None, "yaml"):
        return shared.deliver(
            convert_design(design, form, kind=kind, early=early, syntax=syntax), output, facts
        )
    text, steps, working = explain_regex(design, syntax)
    answer = shared.deliver(text, output, {**facts, "explanation": steps})
    return answer._replace(text=f"{working}\n\n{answer.text}")
