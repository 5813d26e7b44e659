"""`draw`: the state diagram."""

from __future__ import annotations

from ..model.design import Design
from ..report.pictures import draw
from .minimize import reduce_design


def draw_design(design: Design, form: str, *, minimized: bool = False) -> str:
    return draw(reduce_design(design).result.design if minimized else design, form)
