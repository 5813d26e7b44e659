"""Which outputs are assigned in the next-state block, beside the transitions that decide them.

A simulator wakes a whole block for any signal that it reads. An output in a block that reads more than the
output follows could close a loop through a neighbouring module where the design has none.
"""

from collections.abc import Iterable, Mapping

from ...automata.dependence import Dependence
from ...model.design import Design
from ...model.expr import RESET, keys_read, names_read
from ...model.schedule import assigned_by_moves, feeds_of, ordered


def outputs_beside_next_state(design: Design, dependences: Mapping[str, Dependence]) -> set[str]:
    """Those that transitions assign, and that follow exactly what the guards of their machine do."""
    body, feeds = design.controller, feeds_of(design)
    if RESET in keys_read(body.expressions(design.outputs)):
        return set()
    inputs, formulas = {port.name for port in design.inputs}, {define.port.name for define in body.formulas}
    followed: dict[str, set[str]] = {}

    def sources(names: Iterable[str]) -> set[str]:
        """The inputs and the assigned signals that these are, or follow within a cycle."""
        found: set[str] = set()
        for name in names:
            found |= followed.get(name, set())
            if name in inputs or (name in feeds and name not in formulas):
                found.add(name)
        return found

    for name in ordered(feeds):
        followed[name] = sources(feeds[name])
    chosen = set()
    for chart in body.charts:
        read = sources(names_read(chart.conditions()))
        for name in feeds.keys() & set().union(*assigned_by_moves(chart).values()):
            is_exact = name not in dependences or dependences[name] == Dependence(frozenset(read))
            if followed[name] == read and is_exact:
                chosen.add(name)
    return chosen
