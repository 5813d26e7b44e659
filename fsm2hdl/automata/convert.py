"""Conversions between Mealy machines, Moore machines and acceptors."""

from __future__ import annotations

from collections import Counter

from ..model.bits import mask, pack
from ..model.design import ACCEPT, Design
from ..model.errors import DesignError
from ..model.ports import widths
from ..model.table import Row, Transition
from .flatten import flatten
from .graph import NOWHERE, Edge, Graph, graph_of, merged
from .rewrite import assignments, machine_from_edges, unique_names

Output = tuple[int, int]


def listed_graph(design: Design) -> Graph:
    """The flattened design with every output as a constant."""
    return graph_of(flatten(design).design)


def is_moore(graph: Graph) -> bool:
    return all(len({(edge.value, edge.care) for edge in row}) == 1 for row in graph.edges)


def _shifted(design: Design) -> Design:
    """What the file says about its own timing and states does not carry over."""
    encoding = design.encoding if isinstance(design.encoding, str) else "auto"
    return design._replace(examples=(), properties=(), encoding=encoding, safety=None)


def to_mealy(design: Design, *, early: bool = False) -> Design:
    """Outputs on the transitions. With `early`, each gives the output of its target, one cycle sooner."""
    graph = listed_graph(design)
    design, machine, rows = graph.design, graph.design.table, graph.edges
    if early:
        if not is_moore(graph):
            raise DesignError(
                f"{design.name} is a Mealy machine: no output is known a cycle early", design.location
            )
        unknown = Edge(None, NOWHERE, 0, 0)
        outputs = [row[0] for row in rows] + [unknown]
        rows = [merged(Edge(e.guard, e.target, *outputs[e.target][2:]) for e in row) for row in rows]
        design = _shifted(design)
    worded = machine_from_edges(graph, machine.names, rows, machine.initial)

    def moved(state: Row, transition: Transition) -> Transition:
        return transition._replace(assigns={**state.assigns, **transition.assigns})

    states = [Row(s.name, {}, tuple(moved(s, t) for t in s.transitions)) for s in worded.states]
    return design.with_table(worded._replace(states=states))


def to_moore(design: Design) -> Design:
    """Splits each state by the output on the way into it, so outputs come one cycle later."""
    graph = listed_graph(design)
    return graph.design if is_written_as_moore(graph) else _split(graph, None)


def delayed(design: Design) -> Design:
    """Every output one cycle later. The first is unspecified."""
    return _split(listed_graph(design), (0, 0))


def _split(graph: Graph, start_output: Output | None) -> Design:
    design, machine = graph.design, graph.design.table
    arrivals = {
        (e.target, (e.value, e.care)) for row in graph.edges for e in row if e.target != NOWHERE or e.care
    }
    sizes = widths(design.outputs)
    resting = pack((port.codes[0] for port in design.outputs), sizes), mask(sum(sizes))
    entries = sorted(output for state, output in arrivals if state == machine.initial)
    start = machine.initial, start_output or (entries[0] if entries else resting)
    copies = sorted(arrivals | {start})
    number = {copy: index for index, copy in enumerate(copies)}
    count = Counter(state for state, _ in copies)
    names, rows = [], []
    for state, output in copies:
        name = "unspecified" if state == NOWHERE else machine.names[state]
        shown = [
            p.show(v.value, v.care)
            for p, v in zip(design.outputs, assignments(design.outputs, *output).values())
        ]
        names.append("_".join([name, *shown]).replace("-", "x") if count[state] > 1 else name)
        edges = [Edge(graph.valid, NOWHERE, 0, 0)] if state == NOWHERE else graph.edges[state]
        rows.append(
            [Edge(e.guard, number.get((e.target, (e.value, e.care)), NOWHERE), *output) for e in edges]
        )
    return _shifted(design).with_table(machine_from_edges(graph, unique_names(names), rows, number[start]))


def to_acceptor(design: Design) -> Design:
    """A DFA for the words whose last output is 1; for a Moore machine, the output after the last edge."""
    if (
        len(design.outputs) != 1
        or (one := design.outputs[0].code_of("1") if design.outputs[0].symbols else 1) is None
    ):
        raise DesignError(
            f"an acceptor needs exactly one output, which can be 1; {design.name} has no such output",
            design.location,
        )
    graph = listed_graph(design)
    moore = is_moore(graph) if design.is_acceptor else is_written_as_moore(graph)
    if design.is_acceptor and moore:
        return graph.design
    ones = mask(design.outputs[0].width)

    def judged(edge: Edge) -> Edge:
        return edge._replace(value=int(edge.value == one and edge.care == ones), care=int(edge.care == ones))

    acceptor = _shifted(graph.design)._replace(outputs=(ACCEPT,))
    graph = graph._replace(design=acceptor, edges=[merged(map(judged, row)) for row in graph.edges])
    if not moore:
        return _split(graph, (0, 1))
    return acceptor.with_table(
        machine_from_edges(graph, acceptor.table.names, graph.edges, acceptor.table.initial)
    )


def is_written_as_moore(graph: Graph) -> bool:
    """A Mealy table whose rows each repeat one output still converts as the Mealy machine it says it is."""
    return is_moore(graph) and not any(t.assigns for s in graph.design.table.states for t in s.transitions)
