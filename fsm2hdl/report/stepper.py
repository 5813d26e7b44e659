"""The part of the report in which the reader gives inputs and watches the state move."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import Any

from ..logic.aig import Aig
from ..model.chart import Controller
from ..model.design import Design
from ..model.expr import ACTIVE, Holds, Slot
from ..model.nesting import arc_path
from ..model.nfa import Nfa
from ..model.ports import Port
from ..model.stepping import Values
from ..verify.specification.circuit import Specification
from ..verify.specification.storage import fresh_pins
from .diagram import Diagram

MOST_GATES, MOST_STATES, MOST_REGISTERS = 100_000, 5_000, 40


def _field(index: int, port: Port) -> str:
    if port.symbols or port.size <= 4:
        options = "".join(f'<option value="{code}">{escape(port.show(code))}</option>' for code in port.codes)
        control = f'<select id="input{index}">{options}</select>'
    else:
        control = (
            f'<input id="input{index}" value="0" title="A number such as 13, '
            f'0xff or 0b101{", or a character" if port.is_bytes else ""}">'
        )
    return f"<label>{escape(port.name)} {control}</label>"


def _port(port: Port, **more: Any) -> dict[str, Any]:
    return {
        "name": port.name,
        "symbols": {code: name for name, code in port.symbols},
        "signed": port.signed,
        **more,
    }


def _activity(specification: Specification, design: Design) -> dict[tuple[str, int], tuple[str, int]]:
    """Each state's name, and when it is active."""
    found = {}
    for path, leaf in design.leaves():
        for chart in leaf.charts:
            prefix = f"{path}{chart.name}." if chart.name else path
            for index, state in enumerate(chart.states[1:], 1):
                (inside,) = specification.named[path][chart.inside_slot(index)]
                found[arc_path(path, chart), index] = prefix + state.name, inside
        if isinstance(leaf.body, Nfa):
            bits = specification.signals[ACTIVE.within(path)]
            found |= {(path, index): (path + name, bits[index]) for index, name in enumerate(leaf.body.names)}
    return found


def _stored(specification: Specification, design: Design) -> list[dict[str, Any]]:
    """The registers, and the timers with the state that each one runs in."""
    signals, rows = specification.signals, []
    for path, leaf in design.leaves():
        if isinstance(leaf.body, Controller):
            for register in leaf.body.registers:
                bus = signals[Slot(Holds.VALUE, register.name, path)]
                rows.append(_port(register._replace(name=path + register.name), values=bus))
    rows = rows[:MOST_REGISTERS]
    for path, leaf in design.leaves():
        for chart in leaf.charts:
            for index in chart.timed_states:
                name = f"{path}timer({chart.states[index].name or chart.name})"
                (inside,) = specification.named[path][chart.inside_slot(index)]
                rows.append(
                    _port(Port(name, 0), values=signals[chart.age_slot(index).within(path)], only=inside)
                )
    return rows


def stepper(design: Design, diagram: Diagram, runs: Mapping[str, Sequence[Values]]) -> tuple[str, str]:
    """The controls, and the scripts that must follow the diagram. The reader can load each of `runs`."""
    too_large = "<p>This design is too large to step through here; use <code>fsm2hdl run</code>.</p>", ""
    leaves = [leaf for _, leaf in design.leaves()]
    states = sum(len(leaf.body.names) for leaf in leaves if isinstance(leaf.body, Nfa))
    if states + sum(len(chart.states) for leaf in leaves for chart in leaf.charts) > MOST_STATES:
        return too_large
    aig = Aig()
    pins = fresh_pins(aig, design, controls=False)
    specification = Specification(aig, design, pins)
    activity, fires = _activity(specification, design), specification.fires
    arrows = [aig.any(fires.get(arc, aig.false) for arc in arrow.arcs) for arrow in diagram.arrows]
    if len(aig.gates) > MOST_GATES:
        return too_large
    _, reset, enable = design.clocking
    circuit = {
        "size": len(aig.gates),
        "gates": [[node, *gate] for node, gate in enumerate(aig.gates) if gate],
        "latches": [[latch, initial, aig.following[latch]] for latch, initial in aig.initial.items()],
        "alive": specification.alive,
        "inputs": [_port(port, values=bus) for port, bus in zip(design.inputs, pins.inputs)],
        "outputs": [
            _port(p, values=v, cares=c)
            for p, v, c in zip(design.outputs, specification.values, specification.cares)
        ],
        "states": list(activity.values()),
        "nodes": {number: activity[node.place][1] for number, node in diagram.nodes.items() if node.place},
        "arrows": arrows,
        "registers": _stored(specification, design),
        "runs": [[list(map(str, inputs)) for inputs in word] for word in runs.values()],
        "reset": reset and {"name": reset.name, "level": str(int(not reset.active_low))},
        "pause": enable and {"name": enable, "level": "0"},
    }
    controls = "".join(_field(index, port) for index, port in enumerate(design.inputs))
    buttons = (
        '<button id="step">Clock</button> <button id="back">Back</button> <button id="restart">Reset</button>'
    )
    if runs:
        options = "".join(f'<option value="{n}">{escape(name)}</option>' for n, name in enumerate(runs))
        buttons += f' <label>Load <select id="run"><option value=""></option>{options}</select></label>'
        buttons += '<button id="finish" disabled>To the end</button>'
    buttons += (
        ' <label title="What prove or equiv printed with --json">Load a counterexample '
        '<input id="trace" type="file" accept=".json"></label>'
    )
    data = json.dumps(circuit, separators=(",", ":")).replace("<", "\\u003c")
    script = files(__package__).joinpath("stepper.js").read_text(encoding="utf-8")
    return (
        f'<div id="stepper"><div id="fields">{controls}</div>{buttons}<p id="state" aria-live="polite"></p>'
        '<p id="outputs"></p><div id="growing" class="scroll"></div></div>',
        f'<script id="circuit" type="application/json">{data}</script>\n<script>{script}</script>',
    )
