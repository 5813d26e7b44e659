"""What minimization gives back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...model.design import Design

# For each new state, the old ones that it stands for. Both are counted among the leaves, from 0.
Classes = Sequence[Sequence[int]]


class Minimized(NamedTuple):
    """`classes(n)` are those of machine n. With don't-cares, an old state can be in several.

    `lower_bound` is known only where the states are all that the design stores, and is otherwise None.
    """

    source: Design
    design: Design
    classes: Callable[[int], Classes]
    lower_bound: int | None = None

    @property
    def states_before(self) -> int:
        return sum(len(chart.leaves) for chart in self.source.charts)

    @property
    def states_after(self) -> int:
        return sum(len(chart.leaves) for chart in self.design.charts)

    @property
    def exact(self) -> bool:
        return self.lower_bound == self.states_after

    def members(self, machine: int) -> list[list[str]]:
        """For each new leaf, the names of the old ones that it stands for."""
        names = self.source.charts[machine].leaf_names
        return [[names[member] for member in members] for members in self.classes(machine)]

    def to_json(self) -> dict[str, Any]:
        machines = [
            {"name": old.name, "states_before": len(old.leaves), "states_after": len(new.leaves)}
            for old, new in zip(self.source.charts, self.design.charts)
        ]
        return {
            "states_before": self.states_before,
            "states_after": self.states_after,
            "exact": self.exact,
            "lower_bound": self.lower_bound or 1,
            "machines": machines,
        }


def unminimized(design: Design) -> Minimized:
    def classes(machine: int) -> Classes:
        return [[number] for number in range(len(design.charts[machine].leaves))]

    return Minimized(design, design, classes, 1 if design.is_explicit else None)
