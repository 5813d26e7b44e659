"""Writes a design as a tidy file of our own format."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import yaml

from ...automata.graph import NOWHERE, graph_of
from ...automata.languages.patterns import Pattern
from ...automata.rewrite import assignments
from ...model.design import Composition, Design, Example
from ...model.errors import DesignError
from ...model.expr import STATE, TRUE, Const, Expr, Key, names_read
from ...model.expression_text import expression_text, is_plain_name
from ...model.machine import Assignments, Machine, Nfa, State
from ...model.ports import Clocking, Port, all_values, has_values, value_count
from ..expressions.regex import regex_text
from .design import FORMAT
from .machines import EPSILON

# A table is written while it has at most this many columns, or a column per named symbol.
NARROW_TABLE = 16


class _Inline(dict[str, Any]):
    """A mapping that goes on one line."""


class _Lines(list[Any]):
    """A list with one item to a line."""


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    # Our reader keeps every scalar as text, so `on` and `010` need no quotes.
    yaml_implicit_resolvers: dict[str, Any] = {}

    def ignore_aliases(self, data: object) -> bool:
        return True


_Dumper.add_representer(
    _Inline, lambda d, value: d.represent_mapping("tag:yaml.org,2002:map", value.items(), flow_style=True)
)
_Dumper.add_representer(
    list, lambda d, value: d.represent_sequence("tag:yaml.org,2002:seq", value, flow_style=True)
)
_Dumper.add_representer(
    _Lines, lambda d, value: d.represent_sequence("tag:yaml.org,2002:seq", value, flow_style=False)
)
_Dumper.add_representer(
    str,
    lambda d, text: d.represent_scalar("tag:yaml.org,2002:str", text, "'" if text in ("null", "~") else None),
)


def write_yaml(design: Design, pattern: Pattern | None = None) -> str:
    """With `pattern`, that regular expression is written as the body."""
    document: dict[str, Any] = {"format": str(FORMAT), "name": design.name}
    if design.description:
        document["description"] = design.description
    document |= _clocking(design.clocking)
    if pattern is None:
        document |= _part(design)
    else:
        document |= {"inputs": _ports(design.inputs), "regex": regex_text(pattern, design.inputs[0])}
    if isinstance(design.encoding, str):
        document |= {"encoding": design.encoding} if design.encoding != "auto" else {}
    elif pattern is None and set(design.machine.names) <= set(design.encoding):
        document["encoding"] = {
            name: f"0b{design.encoding[name]:0{design.code_width}b}" for name in design.machine.names
        }
    if design.safety:
        document["safe"] = (
            _Inline({key: value for key, value in design.safety._asdict().items() if value}) or "true"
        )
    if design.examples:
        document["tests"] = _Lines(_example(design, example) for example in design.examples)
    if design.properties:
        document["properties"] = _Lines(
            {item.kind: _property(design, item.condition)} for item in design.properties
        )
    return str(yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=1 << 20))


def _property(design: Design, condition: Expr) -> str:
    ports: dict[Key, Port] = {port.name: port for port in (*design.inputs, *design.outputs)}
    if isinstance(design.body, Machine):
        ports[STATE] = design.body.state_port
    return expression_text(condition, ports)


def _clocking(clocking: Clocking) -> dict[str, Any]:
    keys: dict[str, Any] = {"clock": clocking.clock} if clocking.clock != Clocking().clock else {}
    if (reset := clocking.reset) != Clocking().reset:
        keys["reset"] = (
            "none"
            if reset is None
            else _Inline(
                {
                    "name": reset.name,
                    "active": "low" if reset.active_low else "high",
                    "async": str(reset.asynchronous).lower(),
                }
            )
        )
    return keys | ({"enable": clocking.enable} if clocking.enable else {})


def _value(port: Port, expr: Expr, ports: dict[str, Port]) -> str:
    if isinstance(expr, Const) and port.label(expr.value) not in ports:
        return port.show(expr.value, expr.care)
    return expression_text(expr, ports, port)


def _ports(ports: Sequence[Port], readable: dict[str, Port] | None = None) -> dict[str, Any]:
    declared: dict[str, Any] = {}
    for port in ports:
        keys: dict[str, Any] = {"symbols": [name for name, _ in port.symbols]} if port.symbols else {}
        if not port.symbols or port.width > max(1, max(port.codes).bit_length()):
            keys["width"] = str(port.width)
        if readable is not None:
            if not isinstance(port.default, Const) or port.default.value or port.default.care != -1:
                keys["default"] = _value(port, port.default, readable)
            keys |= {"hold" if port.hold else "registered": "true"} if port.registered else {}
        declared[port.name] = next(iter(keys.values())) if len(keys) == 1 else _Inline(keys)
    return _Inline(declared) if len(str(declared)) < 80 else declared


def _part(design: Design) -> dict[str, Any]:
    keys: dict[str, Any] = {"inputs": _ports(design.inputs)}
    body = design.body
    if isinstance(body, Nfa):
        return keys | _nfa(body, design.inputs[0])
    if isinstance(body, Composition):
        parts = _Lines({"name": part.name, **_part(part)} for part in body.parts)
        if body.op == "cascade":
            return keys | {"outputs": _ports(design.outputs), "cascade": parts}
        return keys | (
            {"complement": parts[0]} if body.op == "complement" else {"product": {"op": body.op, "of": parts}}
        )
    readable = {port.name: port for port in (*design.inputs, *design.outputs)}
    readable |= {register.name: Port(register.name, register.width) for register in body.registers}
    keys["outputs"] = _ports(design.outputs, readable)
    if body.registers:
        keys["registers"] = {
            r.name: _Inline(width=str(r.width), initial=str(r.initial)) if r.initial else str(r.width)
            for r in body.registers
        }
    keys["initial"] = body.names[body.initial]
    if table := _table(design):
        if "accept" in table:
            del keys["outputs"]
        return keys | table
    names = body.names
    return keys | {"states": {state.name: _state(design, state, names, readable) for state in body.states}}


def _table(design: Design) -> dict[str, Any] | None:
    machine, ports = design.machine, design.inputs
    narrow = value_count(ports) <= NARROW_TABLE or (len(ports) == 1 and ports[0].symbols)
    names = machine.names
    awkward = any("/" in name or name != name.strip() for name in names) or any(
        symbol == "-" or (len(design.outputs) > 1 and len(symbol.split()) != 1)
        for p in design.outputs
        for symbol, _ in p.symbols
    )
    if not (machine.tabular and design.is_explicit and narrow) or awkward:
        return None
    graph = graph_of(design, listed=True)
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
            rows[name] = targets if acceptor else _Inline(next=targets, output=shown[0])
        else:
            rows[name] = [f"{target}/{text}" for target, text in zip(targets, shown)]
    accept = {"accept": [name for name, row in zip(names, graph.edges) if row[0].value]} if acceptor else {}
    return accept | {"table": rows}


def _state(design: Design, state: State, names: Sequence[str], readable: dict[str, Port]) -> dict[str, Any]:
    if unwritable := [name for name in names_read(state.expressions()) if not is_plain_name(name)]:
        raise DesignError(f"an expression cannot name the port {unwritable[0]!r}; rename it", design.location)
    outputs = {port.name for port in design.outputs}

    def assigned(assigns: Assignments) -> dict[str, Any]:
        texts = {name: _value(readable[name], value, readable) for name, value in assigns.items()}
        groups = {
            "outputs": {k: v for k, v in texts.items() if k in outputs},
            "set": {k: v for k, v in texts.items() if k not in outputs},
        }
        return {key: _Inline(group) for key, group in groups.items() if group}

    transitions = _Lines()
    for t in state.transitions:
        keys = {"after": str(t.after)} if t.after else {}
        keys |= {"when": expression_text(t.guard, readable)} if t.guard != TRUE else {}
        transitions.append(
            _Inline(keys | {"to": "-" if t.target is None else names[t.target]} | assigned(t.assigns))
        )
    return assigned(state.assigns) | ({"transitions": transitions} if transitions else {})


def _nfa(nfa: Nfa, port: Port) -> dict[str, Any]:
    rows = {}
    for name, moves, epsilon in zip(nfa.names, nfa.moves, nfa.epsilon):
        row = _Inline()
        for ranges, target in moves:
            for low, high in ranges:
                listed = port.symbols or low == high
                for key in (
                    (port.label(c) or str(c) for c in range(low, high + 1)) if listed else [f"{low}..{high}"]
                ):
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
            if port.size <= 10 and not port.symbols and all(len(v) == 1 for v in values)
            else values
        )

    columns = {
        p.name: spelled(p, [p.show(values[i]) for values in example.inputs])
        for i, p in enumerate(design.inputs)
    }
    shown: dict[int, list[str]] = {}
    for cycle, index, value, care in example.expected:
        column = shown.setdefault(index, ["-"] * len(example.inputs))
        column[cycle : cycle + 1] = [design.outputs[index].show(value, care)]
    outputs = {
        design.outputs[index].name: spelled(design.outputs[index], column) for index, column in shown.items()
    }
    return {"input": _Inline(columns) if columns else str(len(example.inputs)), "output": _Inline(outputs)}
