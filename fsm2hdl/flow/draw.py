"""`draw`: the state diagram."""

from __future__ import annotations

from ..automata.flatten import flatten
from ..automata.subsets import named_as_sets
from ..model.design import Design
from ..model.nfa import Nfa
from ..report.pictures import draw
from .minimize import reduce_design


def draw_design(design: Design, form: str, *, minimized: bool = False) -> str:
    if minimized and isinstance(design.body, Nfa) and design.body.locations:
        design = named_as_sets(design, flatten(design)).design
    return draw(reduce_design(design).result.design if minimized else design, form)
