"""A state diagram as plain data, for any kind of picture."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..model.errors import Location
from ..model.stepping import Arc

MOST_LINES, LONGEST_LINE, MOST_DETAIL = 4, 32, 2000
MOST_ARROW_LINES = 8


class Node(NamedTuple):
    """A node that is the `parent` of others is a box around them. `place` is the state's path and index."""

    lines: Sequence[str]
    accepting: bool = False
    parent: int | None = None
    detail: str = ""
    place: tuple[str, int] | None = None


class Arrow(NamedTuple):
    """Parallel transitions are one arrow with several lines. `detail` has them whole."""

    source: int
    target: int
    lines: Sequence[str] = ()
    detail: str = ""
    arcs: Sequence[Arc] = ()
    is_dashed: bool = False


class Diagram(NamedTuple):
    """Each of `initials` is the first of the states beside it."""

    nodes: dict[int, Node]
    arrows: list[Arrow]
    initials: list[int]
    caption: str = ""
    is_directed: bool = True

    def children(self) -> dict[int | None, list[int]]:
        found: dict[int | None, list[int]] = {}
        for number, node in self.nodes.items():
            found.setdefault(node.parent, []).append(number)
        return found


def shortened(lines: Sequence[str]) -> list[str]:
    kept = [line for line in lines if line]
    if len(kept) > MOST_LINES:
        kept[MOST_LINES - 1 :] = [f"and {len(kept) - MOST_LINES + 1} more"]
    return [line if len(line) <= LONGEST_LINE else line[: LONGEST_LINE - 1] + "…" for line in kept]


def in_full(lines: Iterable[str], location: Location | None = None) -> str:
    place = [f"{os.path.basename(location.source.name)}, line {location.line}"] if location else []
    return "\n".join(filter(None, [*lines, *place]))[:MOST_DETAIL]


def bundled(labels: Sequence[Sequence[str]]) -> list[str]:
    """The lines of several transitions on one arrow."""
    lines: list[str] = []
    for number, label in enumerate(labels):
        if number and len(lines) + len(label) > MOST_ARROW_LINES:
            return [*lines, f"and {len(labels) - number} more"]
        lines += label
    return lines
