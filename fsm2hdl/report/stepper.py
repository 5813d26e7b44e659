"""The part of the report in which the reader gives inputs and watches the state move."""

from __future__ import annotations

import json
from html import escape
from importlib.resources import files

from ..logic.aig import Aig
from ..model.design import Composition, Design
from ..model.expr import ACTIVE, AGE, STATE, Holds
from ..model.machine import Nfa
from ..model.ports import Port
from ..verify.specification import Specification, fresh_pins

MOST_GATES, MOST_STATES, MOST_REGISTERS = 100_000, 5_000, 8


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


def stepper(design: Design) -> tuple[str, str]:
    """The controls, and the scripts that must follow the diagram."""
    too_large = "<p>This design is too large to step through here; use <code>fsm2hdl run</code>.</p>", ""
    leaves = [(path, leaf.body) for path, leaf in design.leaves() if not isinstance(leaf.body, Composition)]
    if sum(len(body.names) for _, body in leaves) > MOST_STATES:
        return too_large
    aig = Aig()
    pins = fresh_pins(aig, design, controls=False)
    specification = Specification(aig, design, pins)
    if len(aig.gates) > MOST_GATES:
        return too_large
    signals = specification.signals
    registers = [[slot.path + slot.name, bus] for slot, bus in signals.items() if slot.holds is Holds.VALUE]
    circuit = {
        "size": len(aig.gates),
        "gates": [[node, *gate] for node, gate in enumerate(aig.gates) if gate],
        "latches": [[latch, initial, aig.following[latch]] for latch, initial in aig.initial.items()],
        "alive": specification.alive,
        "inputs": pins.inputs,
        "outputs": [
            {
                "name": port.name,
                "symbols": {code: name for name, code in port.symbols},
                "values": values,
                "cares": cares,
            }
            for port, values, cares in zip(design.outputs, specification.values, specification.cares)
        ],
        "parts": [
            {
                "names": list(body.names),
                "isSet": (is_set := isinstance(body, Nfa)),
                "bus": signals[(ACTIVE if is_set else STATE).within(path)],
            }
            for path, body in leaves
        ],
        "registers": registers[:MOST_REGISTERS],
    }
    if AGE in signals and design.machine.timer_limit:
        circuit["registers"] = [*registers[:MOST_REGISTERS], ["timer", signals[AGE]]]
    controls = "".join(_field(index, port) for index, port in enumerate(design.inputs))
    buttons = '<button id="step">Clock</button> <button id="restart">Reset</button>'
    data = json.dumps(circuit, separators=(",", ":")).replace("<", "\\u003c")
    script = files(__package__).joinpath("stepper.js").read_text(encoding="utf-8")
    return (
        f'<div id="stepper">{controls}{buttons}<p id="state" aria-live="polite"></p><p id="outputs"></p>'
        "</div>",
        f'<script id="circuit" type="application/json">{data}</script>\n<script>{script}</script>',
    )
