"""A machine as a table or a drawing gives it: states and arrows whose labels are still text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...model.errors import Problem, Source
from ...model.ports import Port
from ..nodes import Node

# Cells or labels, by the name of their port. One cell may still hold a list, `name=value` pairs or a
# condition.
Cells = Mapping[str, Node]


class Arrow(NamedTuple):
    """`target` is None where the next state is unspecified."""

    source: int
    target: int | None
    inputs: Cells
    outputs: Cells
    at: Node


@dataclass
class Sketch:
    """`accepting` makes it an acceptor. In a drawing, or with `is_nfa`, a missing arrow of one ends the run.

    `headings` has each port's place in the file. A `declared` port takes its labels literally. `left_out`
    names the parts of the file that say nothing about the machine.
    """

    source: Source
    is_drawing: bool
    states: list[Node] = field(default_factory=list)
    initial: Sequence[int] = (0,)
    accepting: set[int] | None = None
    is_nfa: bool = False
    arrows: list[Arrow] = field(default_factory=list)
    moore: dict[int, Cells] = field(default_factory=dict)
    headings: dict[str, Node] = field(default_factory=dict)
    alphabets: set[str] = field(default_factory=set)
    declared: dict[str, Port] = field(default_factory=dict)
    notes: list[Problem] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def warn(self, node: Node, message: str) -> None:
        self.notes.append(Problem(message, node.location))
