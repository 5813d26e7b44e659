"""`run`: the reference model, cycle by cycle."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.design import Design
from ..model.stepping import Values
from ..report.tables import cycle_table, printable, run_summary
from .answer import Answer


def run_design(design: Design, word: Sequence[Values]) -> Answer:
    facts = run_summary(design, word)
    ending = f"ends in {printable(facts['final_state'])}"
    if facts["accept"] is not None:
        ending += ": accepted" if facts["accept"] else ": rejected"
    if (cycle := facts["left_specification"]) is not None:
        ending = f"the run leaves the specification in cycle {cycle}: its next state is unspecified"
    return Answer(facts, f"{cycle_table(facts['cycles'])}\n{ending}")
