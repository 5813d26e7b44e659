"""`run`: the reference model, cycle by cycle."""

from __future__ import annotations

from ..formats.nodes import Node
from ..formats.yaml.sequences import read_steps
from ..model.design import Design
from ..report.tables import cycle_table, printable, run_summary
from .answer import Answer


def run_design(design: Design, inputs: Node, start: str | None = None) -> Answer:
    facts = run_summary(design, *read_steps(design, inputs), start)
    rows = list(facts["cycles"])
    if facts["final_outputs"] and not design.is_acceptor:
        blanks = dict.fromkeys(rows[0]["inputs"] if rows else (), "")
        rows.append(
            {
                "cycle": len(rows),
                "state": facts["final_state"],
                "inputs": blanks,
                "outputs": facts["final_outputs"],
            }
        )
    ending = f"ends in {printable(facts['final_state'])}"
    if facts["accept"] is not None:
        ending += ": accepted" if facts["accept"] else ": rejected"
    if (cycle := facts["left_specification"]) is not None:
        ending = f"the run leaves the specification in cycle {cycle}: its next state is unspecified"
    return Answer(facts, f"{cycle_table(rows)}\n{ending}")
