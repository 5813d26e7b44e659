"""Writes the body of a controller."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...model.chart import ROOT, Chart, Define, Instance, Move
from ...model.design import Design
from ...model.evaluate import bounds, natural_width
from ...model.expr import TRUE, Const, Expr, Field, Lookup, Ref, walk
from ...model.ports import Port
from ..expressions.selections import port_of
from .layout import Inline, Lines, compact
from .spelling import (
    Speller,
    coding_keys,
    declared_inputs,
    declared_ports,
    declared_registers,
    shape_keys,
    synchronized_inputs,
    tables_of,
)


def controller_keys(design: Design, document_of: Callable[[Design], dict[str, Any]]) -> dict[str, Any]:
    """`document_of` writes a design that is wired in."""
    body, speller = design.controller, Speller(design)
    parameters: dict[str, Any] = {
        p.name: Inline(default=str(p.default), min=str(p.least), max=str(p.most)) for p in body.parameters
    }
    numbers = {name: str(value) for name, value in speller.constants.items() if name not in parameters}
    if design.frequency:
        nodes = (node for expr in body.expressions(design.outputs) for node in walk(expr))
        numbers |= {n.name: n.text for n in nodes if isinstance(n, Const) and n.text and n.name in numbers}
    parameters |= {name: text for name, text in numbers.items() if name in design.parameters}
    defines: dict[str, Any] = {name: text for name, text in numbers.items() if name not in parameters}
    for define in body.formulas:
        if define.port.name in design.parameters:
            defines.pop(define.port.name, None)
            parameters[define.port.name] = speller.expression(define.value)
        else:
            defines[define.port.name] = _define(speller, define)
    stages = {name for port in synchronized_inputs(design) for name in port.synchronizer}
    keys = {
        "parameters": compact(parameters),
        "constants": {name: _table(speller, table) for name, table in tables_of(design).items()},
        "inputs": declared_inputs(design),
        "outputs": declared_ports(design.outputs, speller),
        "registers": declared_registers([r for r in body.registers if r.name not in stages]),
        "wires": declared_ports(body.wires, speller),
        "define": compact(defines),
    }
    if [chart.name for chart in body.charts] == [""]:
        keys |= _state(speller, body.charts[0], ROOT)
    else:
        keys |= _as_set(speller.assignments(tuple(a for a in body.actions if a.name not in stages)))
        keys["machines"] = {chart.name: _machine(speller, chart) for chart in body.charts}
        keys["machines"] |= {item.name: _instance(speller, item, document_of) for item in body.instances}
    return {key: value for key, value in keys.items() if value}


def _table(speller: Speller, table: Lookup) -> dict[str, Any]:
    def cell(column: Field, entry: Expr) -> str:
        if isinstance(entry, Const) and entry.value < 0:
            return str(entry.value)
        return speller.value(port_of(column), entry)

    first, *_ = table.fields
    if first.name:
        rows = (Inline({c.name: cell(c, entry) for c, entry in zip(table.fields, row)}) for row in table.rows)
        return {"fields": declared_ports([port_of(column) for column in table.fields]), "values": Lines(rows)}
    letters = [
        chr(e.value) for e in table.entries if isinstance(e, Const) and e.style == "c" and e.value < 128
    ]
    if len(letters) == len(table.entries) and first == Field("", 8):
        return Inline(text="".join(letters))
    return shape_keys(port_of(first)) | {"values": [cell(first, entry) for entry in table.entries]}


def _define(speller: Speller, define: Define) -> Any:
    port, value = define
    named = speller.ports.get(value.name) if isinstance(value, Ref) else None
    implied = (value.width or natural_width(value), bounds(value)[0] < 0, named.symbols if named else ())
    if implied == (port.width, port.signed, port.symbols) and not isinstance(value, Const):
        return speller.value(Port("", port.width), value)
    return compact(shape_keys(port) | {"value": speller.value(port, value)})


def _as_set(keys: dict[str, Any]) -> dict[str, Any]:
    """Outside a state, `outputs` declares ports; `set` may name them too."""
    return {"set": compact(keys.get("outputs", {}) | keys.get("set", {}))} if keys else {}


def _machine(speller: Speller, chart: Chart) -> dict[str, Any]:
    leaves = [chart.states[leaf].name for leaf in chart.leaves]
    return _state(speller, chart, ROOT) | coding_keys(chart.encoding, chart.code_width, leaves, chart.safety)


def _state(speller: Speller, chart: Chart, index: int) -> dict[str, Any]:
    state, keys = chart.states[index], dict[str, Any]()
    if state.description and (index != ROOT or chart.name):
        keys["description"] = state.description
    if state.is_final:
        keys["final"] = "true"
    assigned = speller.assignments(state.actions)
    keys |= _as_set(assigned) if index == ROOT else assigned
    for key, actions in (("entry", state.entry), ("exit", state.exit)):
        if actions:
            keys[key] = compact(speller.assignments(actions))
    if state.moves:
        keys["transitions"] = Lines(_move(speller, chart, move) for move in state.moves)
    if state.children:
        if state.initial != state.children[0]:
            keys["initial"] = chart.states[state.initial].name
        if index == ROOT and chart.power_on is not None:
            keys["power_on"] = chart.states[chart.power_on].name
        if index == ROOT and chart.attributes:
            keys["attributes"] = Inline(chart.attributes)
        keys["states"] = {chart.states[child].name: _state(speller, chart, child) for child in state.children}
    return keys if state.children or len(state.moves) > 1 else compact(keys)


def _move(speller: Speller, chart: Chart, move: Move) -> dict[str, Any]:
    keys = {} if move.after is None else {"after": speller.expression(move.after)}
    if move.guard != TRUE:
        keys["when"] = speller.expression(move.guard)
    if move.target is not None or move.is_open:
        keys["to"] = "-" if move.target is None else chart.states[move.target].name
    keys |= speller.assignments(move.actions)
    if move.description:
        keys["description"] = move.description
    return compact(keys)


def _instance(
    speller: Speller, item: Instance, document_of: Callable[[Design], dict[str, Any]]
) -> dict[str, Any]:
    inputs = {port.name: speller.value(port, item.inputs[port.name]) for port in item.design.inputs}
    if item.design.clocking.enable:
        inputs[item.design.clocking.enable] = speller.expression(item.enable)
    keys = {"parameters": compact(item.links), "inputs": compact(inputs), "design": document_of(item.design)}
    return {key: value for key, value in keys.items() if value}
