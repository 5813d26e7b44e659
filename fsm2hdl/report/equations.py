"""The way from a machine's state equations to a regular expression, as a course would write it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..automata.languages.equations import END, Equation
from ..automata.languages.patterns import EMPTY_WORD
from ..formats.expressions.regex_text import regex_text
from ..model.nfa import Nfa
from ..model.ports import Port
from .tables import printable


def equations_json(
    nfa: Nfa, port: Port, steps: Sequence[Equation], *, textbook: bool
) -> list[dict[str, Any]]:
    def one(step: Equation) -> dict[str, Any]:
        terms, texts = [], []
        for target, pattern in sorted(step.terms.items(), key=lambda term: term[0] == END):
            name = None if target == END else nfa.names[target]
            terms.append({"pattern": regex_text(pattern, port, textbook=textbook), "state": name})
            factor = regex_text(pattern, port, 1, textbook=textbook)
            if name is None:
                texts.append(terms[-1]["pattern"] if len(step.terms) == 1 else factor)
            else:
                texts.append(name if pattern == EMPTY_WORD else f"{factor} {name}")
        return {
            "rule": step.rule,
            "state": nfa.names[step.state],
            "terms": terms,
            "substituted": None if step.used == END else nfa.names[step.used],
            "text": f"{nfa.names[step.state]} = {(' + ' if textbook else ' | ').join(map(str, texts))}",
        }

    return list(map(one, steps))


def equations_text(nfa: Nfa, steps: Sequence[dict[str, Any]]) -> str:
    lines = ["State equations (each state stands for the words that lead from it to acceptance)"]
    lines += [f"  {step['text']}" for step in steps if step["rule"] == "given"]
    if dead := [name for name in nfa.names if name not in {step["state"] for step in steps}]:
        lines.append(f"Nothing is accepted from {', '.join(dead)}, so terms with those are left out.")
    for step in steps:
        if step["rule"] == "arden":
            lines += ["", f"Arden's rule for {step['state']} (X = aX + b gives X = a*b)", f"  {step['text']}"]
        elif step["rule"] == "substitute":
            lines += ["", f"Substitute {step['substituted']} in {step['state']}", f"  {step['text']}"]
    lines += ["", f"The language is that of the initial state, {nfa.names[nfa.initial]}."]
    return "\n".join(map(printable, lines))
