"""Writes a design as a tidy file of our own format."""

from __future__ import annotations

from typing import Any

from ...automata.graph import NOWHERE, graph_of
from ...automata.languages.patterns import Pattern
from ...automata.rewrite import assignments
from ...model.chart import Controller
from ...model.design import Design, Example, Property
from ...model.expr import FALSE, Const, Expr
from ...model.nfa import Nfa
from ...model.ports import Clocking, Port, all_values, has_values, value_count
from ...model.streams import Delay
from ..expressions.regex_text import regex_text
from ..expressions.units import UNITS
from .controller_writer import controller_keys
from .design import FORMAT
from .lanes import with_lane_keys
from .layout import Inline, Lines, Paragraph, dumped
from .nfa import EPSILON
from .spelling import Speller, coding_keys, declared_ports

# A table is written while it has at most this many columns, or a column per named symbol.
NARROW_TABLE = 16


def write_yaml(design: Design, pattern: Pattern | None = None, *, textbook: bool = False) -> str:
    """With `pattern`, that regular expression is written as the body."""
    return dumped({"format": str(FORMAT), **_document(design, pattern, textbook)})


def _document(design: Design, pattern: Pattern | None = None, textbook: bool = False) -> dict[str, Any]:
    document: dict[str, Any] = {"name": design.name}
    if design.description:
        document["description"] = design.description
    if design.license:
        document["license"] = Paragraph(f"{design.license}\n")
    document |= _clocking(design.clocking)
    if design.frequency:
        name = {"name": document["clock"]} if "clock" in document else {}
        document["clock"] = Inline(name, frequency=_frequency(design, design.frequency))
    if pattern is None:
        document |= _part(design)
    else:
        text = regex_text(pattern, design.inputs[0], textbook=textbook)
        document["inputs"] = declared_ports(design.inputs)
        document["regex"] = Inline(pattern=text, syntax="textbook") if textbook else text
    document = with_lane_keys(document, design)
    if sorted(design.port_order) == sorted([*design.pin_names, *filter(None, [design.lanes.length])]):
        document["port_order"] = list(design.port_order)
    if design.hides_x:
        document["hide_x"] = "true"
    leaves = design.charts[0].leaf_names if len(design.charts) == 1 else ()
    document |= coding_keys(design.encoding, design.code_width, leaves, design.safety)
    if design.examples:
        document["tests"] = Lines(_example(design, example) for example in design.examples)
    if design.properties:
        speller = Speller(design)
        document["properties"] = Lines(_property(speller, item) for item in design.properties)
    return document


def _frequency(design: Design, frequency: Expr) -> str:
    if not isinstance(frequency, Const):
        return Speller(design._replace(frequency=None)).expression(frequency)
    has_parameters = isinstance(design.body, Controller) and not design.is_composition and not _table(design)
    if has_parameters and Speller(design).constants.get(frequency.name) == frequency.value:
        return frequency.name
    for unit in ("MHz", "kHz"):
        if frequency.value % UNITS[unit] == 0:
            return f"{frequency.value // UNITS[unit]} {unit}"
    return str(frequency.value)


def _property(speller: Speller, item: Property) -> dict[str, Any]:
    keys = {"name": item.name} if item.name else {}
    keys[item.kind] = speller.expression(item.condition)
    if item.kind == "whenever":
        keys |= {"then": speller.expression(item.then), "within": speller.expression(item.within)}
    if item.unless != FALSE:
        keys["unless"] = speller.expression(item.unless)
    return keys


def _clocking(clocking: Clocking) -> dict[str, Any]:
    keys: dict[str, Any] = {"clock": clocking.clock} if clocking.clock != Clocking().clock else {}
    if (reset := clocking.reset) is None:
        keys["reset"] = "none"
    elif reset != Clocking().reset:
        keys["reset"] = Inline(name=reset.name, active="low" if reset.active_low else "high")
        keys["reset"]["async"] = str(reset.asynchronous).lower()
        if reset.power_on:
            keys["reset"]["power_on"] = "true"
    return keys | ({"enable": clocking.enable} if clocking.enable else {})


def _part(design: Design) -> dict[str, Any]:
    body = design.body
    keys: dict[str, Any] = {"inputs": declared_ports(design.inputs)}
    if isinstance(body, Nfa):
        return keys | _nfa(body, design.inputs[0])
    if design.delay and (design.delay.follows or isinstance(body, Delay)):
        return keys | _delay(design, design.delay)
    if design.controller.joined_by:
        return keys | _composition(design)
    if table := _table(design):
        if "accept" not in table:
            keys["outputs"] = declared_ports(design.outputs, Speller(design))
        return keys | {"initial": design.table.names[design.table.initial]} | table
    return controller_keys(design, lambda inner: _document(inner._replace(examples=(), properties=())))


def _delay(design: Design, delay: Delay) -> dict[str, Any]:
    keys: dict[str, Any] = {"outputs": declared_ports(design.outputs)}
    if delay.parameters:
        spans = {p.name: Inline(default=p.default, min=p.least, max=p.most) for p in delay.parameters}
        keys["parameters"] = {
            name: Inline({k: str(n) for k, n in own.items()}) for name, own in spans.items()
        }
    keys["delay"] = Inline(cycles=delay.follows or str(delay.cycles))
    sources = delay.sources(design.inputs)
    if len(sources) < len(design.inputs):
        keys["delay"]["max"] = str(delay.cycles)
    if any(fill != port.codes[0] for fill, port in zip(delay.fills, sources)):
        keys["delay"]["fill"] = sources[0].show(delay.fills[0])
    return keys


def _composition(design: Design) -> dict[str, Any]:
    op = design.controller.joined_by
    parts = Lines(
        {"name": item.design.name, "inputs": Inline(), **_part(item.design)} for item in design.instances
    )
    if op == "cascade":
        return {"outputs": declared_ports(design.outputs), "cascade": parts}
    if op == "complement":
        return {"complement": parts[0]}
    return {"product": {"op": op, "of": parts}}


def _table(design: Design) -> dict[str, Any] | None:
    if not design.is_explicit:
        return None
    machine, ports = design.table, design.inputs
    narrow = value_count(ports) <= NARROW_TABLE or (len(ports) == 1 and ports[0].symbols)
    names = machine.names
    awkward = any("/" in name or name != name.strip() for name in names) or any(
        symbol == "-" or (len(design.outputs) > 1 and len(symbol.split()) != 1)
        for p in design.outputs
        for symbol, _ in p.symbols
    )
    if not (machine.tabular and narrow) or awkward:
        return None
    graph = graph_of(design)
    letters = [graph.space.truth(has_values(ports, values)) for values in all_values(ports)]
    moore = not any(t.assigns for state in machine.states for t in state.transitions)
    acceptor = moore and design.is_acceptor and all(row[0].care for row in graph.edges)
    rows: dict[str, Any] = {}
    for name, edges in zip(names, graph.edges):
        cells = [
            next(edge for edge in edges if edge.guard & letter != graph.space.false) for letter in letters
        ]
        targets = ["-" if edge.target == NOWHERE else names[edge.target] for edge in cells]
        shown = [
            " ".join(
                p.show(v.value, v.care)
                for p, v in zip(design.outputs, assignments(design.outputs, e.value, e.care).values())
            )
            for e in cells
        ]
        if moore and len(set(shown)) == 1:
            rows[name] = targets if acceptor else Inline(next=targets, output=shown[0])
        else:
            rows[name] = [f"{target}/{text}" for target, text in zip(targets, shown)]
    accept = {"accept": [name for name, row in zip(names, graph.edges) if row[0].value]} if acceptor else {}
    return accept | {"table": rows}


def _nfa(nfa: Nfa, port: Port) -> dict[str, Any]:
    rows = {}
    for name, moves, epsilon in zip(nfa.names, nfa.moves, nfa.epsilon):
        row = Inline()
        for ranges, target in moves:
            for low, high in ranges:
                listed = port.symbols or low == high
                keys = (
                    (port.label(c) or str(c) for c in range(low, high + 1)) if listed else [f"{low}..{high}"]
                )
                for key in keys:
                    row.setdefault(key, []).append(nfa.names[target])
        if epsilon:
            row[next(word for word in EPSILON if port.code_of(word) is None)] = [
                nfa.names[target] for target in epsilon
            ]
        rows[name] = row
    return {
        "initial": nfa.names[nfa.initial],
        "accept": [nfa.names[state] for state in sorted(nfa.accepting)],
        "nfa": rows,
    }


def _example(design: Design, example: Example) -> dict[str, Any]:
    def spelled(port: Port, values: list[str]) -> str | list[str]:
        return (
            "".join(values)
            if port.size <= 10 and not port.symbols and not port.signed and all(len(v) == 1 for v in values)
            else values
        )

    columns = {
        p.name: spelled(p, [p.show(values[i]) for values in example.inputs])
        for i, p in enumerate(design.inputs)
    }
    if example.paused and design.clocking.enable:
        columns[design.clocking.enable] = "".join(
            str(int(n not in example.paused)) for n in range(len(example.inputs))
        )
    shown: dict[int, list[str]] = {}
    for cycle, index, value, care in (*example.expected, *example.unchecked):
        column = shown.setdefault(index, ["-"] * len(example.inputs))
        column[cycle : cycle + 1] = [design.outputs[index].show(value, care)]
    outputs = {
        design.outputs[index].name: spelled(design.outputs[index], column) for index, column in shown.items()
    }
    return {"input": Inline(columns) if columns else str(len(example.inputs)), "output": Inline(outputs)}
