"""`convert`: a design as the text of another form."""

from __future__ import annotations

from ..automata.convert import to_acceptor, to_mealy, to_moore
from ..automata.languages.equations import to_pattern
from ..automata.languages.questions import as_nfa
from ..automata.minimize.reduce import minimize
from ..formats.registry import FORMS, WRITERS, write
from ..formats.yaml.writer import write_yaml
from ..model.design import ACCEPT, Design
from ..model.errors import DesignError, suggestion


def convert_design(design: Design, form: str, *, kind: str | None = None, early: bool = False) -> str:
    """`kind` is the file format for the forms that leave it open; the default is YAML."""
    if form not in FORMS:
        raise DesignError(f"unknown form {form!r}{suggestion(form, FORMS)}")
    fixed = form if form in WRITERS else None
    if form == "regex":
        fixed = "yaml"
    if kind and (kind not in WRITERS or fixed not in (None, kind)):
        raise DesignError(f"the {form} form cannot be written to a {kind} file")
    if form == "regex":
        acceptor = design._replace(body=as_nfa(design), outputs=(ACCEPT,), properties=(), safety=None)
        acceptor = acceptor._replace(examples=design.examples if design.is_acceptor else ())
        return write_yaml(acceptor, to_pattern(design))
    if form == "mealy":
        design = to_mealy(design, early=early)
    elif form == "moore":
        design = to_moore(design)
    elif form == "acceptor":
        design = to_acceptor(design)
    elif form == "dfa":
        design = minimize(to_acceptor(design)).design._replace(properties=())
    return write(design, fixed or kind or "yaml")
