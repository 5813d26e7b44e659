"""`equiv`: whether one design gives every output that another specifies."""

from __future__ import annotations

from ..model.design import Design
from ..report.results import comparison_json, comparison_text
from ..verify.proof.equivalence import compare
from .answer import Answer


def compare_designs(first: Design, second: Design) -> Answer:
    facts = comparison_json(first, second, compare(first, second))
    return Answer(facts, comparison_text(facts), int(not facts["implements"]))
