"""`fsm2hdl minimize`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import click

from ..flow.answer import Answer
from ..flow.minimize import describe_reduction, reduce_design
from . import options as shared
from .help import examples


@click.command(
    epilog=examples(
        "fsm2hdl minimize table.yaml --explain", "fsm2hdl minimize hard.kiss2 --time-limit 60 -o small.kiss2"
    )
)
@shared.one_design
@click.option("-o", "--output", type=shared.FILE, help="Write the result as .yaml, .kiss2 or .dot.")
@click.option("--explain", is_flag=True, help="Show each step.")
@click.option(
    "--distinguish", nargs=2, metavar="STATE STATE", help="Show a shortest input that tells two states apart."
)
@click.option("--keep-unreachable", is_flag=True, help="Keep states that reset never leads to.")
@click.option("--flatten", is_flag=True, help="First turn registers and timers into states.")
@click.option(
    "--time-limit", type=click.FloatRange(0), metavar="SECONDS", help="Return the best machine found by then."
)
@shared.reporting
def minimize(path: str, parameters: Mapping[str, int], output: str | None, **options: Any) -> Answer:
    """Find the machine with the fewest states."""
    kind, design = shared.writable_kind(output), shared.open_design(path, parameters)
    keep_unreachable = options["keep_unreachable"]
    reduction = reduce_design(
        design, keep_unreachable=keep_unreachable, flat=options["flatten"], seconds=options["time_limit"]
    )
    answer = describe_reduction(
        design, reduction, options["explain"], options["distinguish"], keep_unreachable
    )
    if output is None:
        return answer
    written = shared.deliver(reduction.text(kind or "yaml"), output, answer.facts)
    return written._replace(text=written.text or answer.text)
