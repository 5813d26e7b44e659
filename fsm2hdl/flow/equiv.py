"""`equiv`: whether one design gives every output that another specifies."""

from __future__ import annotations

from ..automata.delay import lags
from ..model.design import Design
from ..report.results import comparison_json, comparison_text
from ..verify.proof.equivalence import compare
from .answer import Answer


def compare_designs(first: Design, second: Design) -> Answer:
    facts = comparison_json(first, second, compare(first, second))
    facts["one_cycle_late"] = None
    if facts["verdict"] == "different":
        facts["one_cycle_late"] = "B" if lags(second, first) else "A" if lags(first, second) else None
    return Answer(facts, comparison_text(facts), int(not facts["implements"]))
