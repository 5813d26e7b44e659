"""From a design to a module: its ordinary circuit, or one that suits its stream of symbols better."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..lazy import lazy_import
from ..model.design import CIRCUITS, Design
from ..model.errors import DesignError
from ..model.reshape import pinned
from .lower.design import Hardware, lower
from .planning import Choices, plan_design

if TYPE_CHECKING:
    from .streams import choice
else:
    choice = lazy_import(".streams.choice", __package__)


def with_file_circuit(design: Design, choices: Choices) -> Choices:
    if choices.circuit not in CIRCUITS:
        raise DesignError(f"unknown circuit {choices.circuit!r}; expected one of: {', '.join(CIRCUITS)}")
    return choices._replace(circuit=design.circuit) if choices.circuit == "auto" else choices


def has_stream_circuits(design: Design, choices: Choices) -> bool:
    is_asked_for = choices.circuit not in ("auto", "dfa", "nfa", "flip-flops")
    return is_asked_for or design.is_detector or bool(design.delay) or not design.lanes.is_plain


def compile_design(design: Design, choices: Choices) -> Hardware:
    choices = with_file_circuit(design, choices)
    if choices.circuit == "dfa":  # Listed states cannot follow a parameter.
        design = pinned(design)
    if has_stream_circuits(design, choices):
        return choice.chosen_circuit(design, choices)
    return lower(design, plan_design(design, choices))
