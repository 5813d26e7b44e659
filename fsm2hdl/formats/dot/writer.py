"""A machine as DOT that AALpy, LearnLib and our own reader take."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...automata.convert import is_moore, listed_graph
from ...automata.graph import NOWHERE
from ...model import limits
from ...model.bits import mask, pack
from ...model.design import Design
from ...model.errors import DesignError
from ...model.ports import Port, all_values, has_values, value_count, widths
from .graph import PORT_ATTRIBUTES


def escaped(text: str, special: str = "") -> str:
    """Text for use inside a quoted DOT string. Graphviz reads character references there."""
    return "".join(
        f"&#{ord(c)};" if c in '"\\<>' + special or not c.isprintable() else c
        for c in re.sub(r"&(?=[#\w])", "&#38;", text)
    )


def _one_port(ports: Sequence[Port], name: str, design: Design) -> Port:
    """DOT has one label per side, so several ports are laid side by side as one number."""
    limits.LETTERS.check(value_count(ports), design.location)
    if len(ports) == 1:
        return ports[0]
    codes = [pack(values, widths(ports)) for values in all_values(ports)]
    return Port(name, sum(widths(ports)), tuple((str(code), code) for code in codes))


def write_dot(design: Design) -> str:
    if design.clocking.enable or not design.inputs:
        raise DesignError("DOT cannot hold an enable, or a machine without inputs", design.location)
    graph = listed_graph(design)
    design, machine = graph.design, graph.design.table
    source, sink = _one_port(design.inputs, "x", design), _one_port(design.outputs, "y", design)
    moore = is_moore(graph)
    acceptor = moore and design.is_acceptor
    lines = [f'digraph "{escaped(design.name)}" {{']
    for port, attribute in list(zip((source, sink), PORT_ATTRIBUTES.values()))[: 2 - acceptor]:
        words = [
            port.name,
            str(port.width),
            *(name for name, _ in port.symbols or [(str(code), 0) for code in port.codes]),
        ]
        # AALpy takes any line that holds "label" for a node or an edge.
        listed = " ".join(escaped(word, " =-").replace("label", "&#108;abel") for word in words)
        lines.append(f'{attribute}="{listed}";')
    letters = [
        (graph.space.truth(has_values(design.inputs, values)), pack(values, widths(design.inputs)))
        for values in all_values(design.inputs)
    ]
    arrows = []

    def shown(port: Port, code: int, special: str) -> str:
        return escaped(port.label(code) or str(code), special)

    for state, (name, edges) in enumerate(zip(machine.names, graph.edges)):
        label, shape = escaped(name, "|{}/"), "doublecircle" if acceptor and edges[0].value else "circle"
        if moore and not acceptor:
            label, shape = f"{label}|{shown(sink, edges[0].value, '|{}/')}", "record"
        lines.append(f's{state} [label="{label}", shape={shape}];')
        for letter, code in letters:
            edge = next(edge for edge in edges if edge.guard & letter != graph.space.false)
            skipped = edge.target == NOWHERE and not acceptor and (moore or not edge.care)
            if (
                (edge.care != mask(sink.width) and (moore or not skipped))
                or (edge.target == NOWHERE and not skipped)
                or edge.value not in sink.codes
            ):
                raise DesignError(
                    f"DOT cannot hold the don't-cares of state {name!r}; use yaml or kiss2", design.location
                )
            if not skipped:
                label = shown(source, code, "/") + ("" if moore else "/" + shown(sink, edge.value, ""))
                arrows.append(f's{state} -> s{edge.target} [label="{label}"];')
    start = ['__start0 [label="", shape=none];', f'__start0 -> s{machine.initial} [label=""];']
    return "\n".join([*lines, *arrows, *start, "}", ""])
