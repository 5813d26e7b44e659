"""Whether one machine is another with its outputs a cycle late, as a Moore form is of its Mealy machine."""

from __future__ import annotations

from contextlib import suppress

from ..model.design import Design
from ..model.errors import LimitError
from ..model.ports import widths
from .compare import violating_word
from .convert import delayed
from .flatten import flatten

MOST_STATES = 4096


def lags(late: Design, early: Design) -> bool:
    """The first output of `late` may be any. False also if the machines are too large to tell."""
    if [(p.name, p.width) for p in late.inputs] != [(p.name, p.width) for p in early.inputs]:
        return False
    if widths(late.outputs) != widths(early.outputs):
        return False
    with suppress(LimitError, MemoryError):
        late, early = (flatten(design, MOST_STATES).design for design in (late, early))
        if len(early.table.states) <= MOST_STATES:
            return violating_word(delayed(early), late) is None
    return False
