"""`convert`: a design as the text of another form."""

from __future__ import annotations

from typing import Any

from ..automata.convert import to_acceptor, to_mealy, to_moore
from ..automata.languages.equations import to_pattern, worked_pattern
from ..automata.languages.patterns import Pattern
from ..automata.languages.questions import as_nfa
from ..automata.minimize.reduce import minimize
from ..formats.registry import FORMS, WRITERS, write
from ..formats.yaml.writer import write_yaml
from ..model.design import ACCEPT, Design
from ..model.errors import DesignError, suggestion
from ..report.equations import equations_json, equations_text

SYNTAXES = ("usual", "textbook")


def _regex_file(design: Design, pattern: Pattern, syntax: str) -> str:
    acceptor = design._replace(body=as_nfa(design), outputs=(ACCEPT,), properties=(), safety=None)
    acceptor = acceptor._replace(examples=design.examples if design.is_acceptor else ())
    return write_yaml(acceptor, pattern, textbook=syntax == "textbook")


def explain_regex(design: Design, syntax: str) -> tuple[str, list[dict[str, Any]], str]:
    """The file, and the steps to its pattern as data and as text."""
    nfa = as_nfa(design)
    pattern, equations = worked_pattern(nfa, design.location)
    steps = equations_json(nfa, design.inputs[0], equations, textbook=syntax == "textbook")
    return _regex_file(design, pattern, syntax), steps, equations_text(nfa, steps)


def convert_design(
    design: Design, form: str, *, kind: str | None = None, early: bool = False, syntax: str = "usual"
) -> str:
    """`kind` is the file format for the forms that leave it open; the default is YAML."""
    if form not in FORMS:
        raise DesignError(f"unknown form {form!r}{suggestion(form, FORMS)}")
    if syntax not in (SYNTAXES if form == "regex" else SYNTAXES[:1]):
        raise DesignError("the syntax is 'usual' or, for the regex form, 'textbook'")
    fixed = form if form in WRITERS else None
    if form == "regex":
        fixed = "yaml"
    if kind and (kind not in WRITERS or fixed not in (None, kind)):
        raise DesignError(f"the {form} form cannot be written to a {kind} file")
    if form == "regex":
        return _regex_file(design, to_pattern(design), syntax)
    if form == "mealy":
        design = to_mealy(design, early=early)
    elif form == "moore":
        design = to_moore(design)
    elif form == "acceptor":
        design = to_acceptor(design)
    elif form == "dfa":
        design = minimize(to_acceptor(design)).design._replace(properties=())
    return write(design, fixed or kind or "yaml")
