"""All warnings for a design of any kind."""

from __future__ import annotations

from collections.abc import Iterator

from ...model.chart import Controller
from ...model.design import Design
from ...model.errors import LimitError, Problem
from ...model.nfa import Nfa
from ..positions import closures
from .controllers import controller_warnings, entry_warnings
from .misreadings import misreading_warnings, written_charts


def warnings(design: Design) -> list[Problem]:
    found = [*design.notes, *name_warnings(design)]
    for _, leaf in design.leaves():
        found += misreading_warnings(leaf)
        if isinstance(leaf.body, Nfa):
            found += _nfa_warnings(leaf.body)
        elif written_charts(leaf) or (leaf.instances and not leaf.is_composition):
            try:
                found += controller_warnings(leaf)
            except (LimitError, MemoryError):
                found.append(
                    Problem("the guards are too intricate to look for design warnings", leaf.location)
                )
    return sorted(dict.fromkeys(found), key=lambda problem: problem.location.line if problem.location else 0)


def build_warnings(design: Design) -> list[Problem]:
    """Those that a build shows too, because they suggest that the hardware is not what was meant."""
    controllers = (leaf for _, leaf in design.leaves() if isinstance(leaf.body, Controller))
    return [
        *design.notes,
        *name_warnings(design),
        *(found for _, leaf in design.leaves() for found in misreading_warnings(leaf)),
        *(found for leaf in controllers for found in entry_warnings(leaf)),
    ]


def name_warnings(design: Design) -> list[Problem]:
    advice = "Verilator refuses that in a top module, so give the design another 'name'"
    return [
        Problem(f"port {port.name!r} has the name of its module; {advice}", port.location or design.location)
        for port in (*design.inputs, *design.outputs)
        if port.name == design.name
    ]


def _nfa_warnings(nfa: Nfa) -> Iterator[Problem]:
    reached = 0
    for closure in closures(nfa).values():
        reached |= closure
    for state, location in enumerate(nfa.locations):
        if not reached >> state & 1:
            yield Problem(f"state {nfa.names[state]!r} is unreachable", location)
