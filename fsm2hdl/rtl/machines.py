"""The choices for each machine of a controller: its state codes, its protection and its pins."""

from __future__ import annotations

from ..automata.charts import safe_states, safety_of
from ..automata.minimize.controllers import MinimizedController
from ..encoding.codes import encode
from ..encoding.taps import taps_of
from ..model.bits import mask
from ..model.chart import ROOT, Action, Chart, Safety, actions_by_name
from ..model.design import Design
from ..model.errors import DesignError
from ..model.evaluate import substituted
from ..model.expr import Const, Expr, Key
from ..model.machine import Machine, State
from ..model.ports import Clocking, Port
from .names import Unique
from .plan import Coded

SAFE_ENCODINGS = ("hamming2", "hamming3")


def code_chart(minimized: MinimizedController, number: int, wanted: str | None) -> Coded:
    design = minimized.design
    chart = design.controller.charts[number]
    leaves, safety = chart.leaves, safety_of(design, chart)
    choice = wanted or (design.encoding if chart.encoding == "auto" else chart.encoding)
    outputs = _moore_outputs(design, chart) if choice == "output" or not isinstance(choice, str) else {}
    if choice == "output" and not outputs and len(leaves) > 1:
        raise DesignError(
            "encoding 'output' needs unregistered outputs that depend on the state of one machine alone",
            chart.states[ROOT].location,
        )
    states = [
        State(chart.states[leaf].name, {p.name: v[n] for p, v in outputs.items()})
        for n, leaf in enumerate(leaves)
    ]
    machine = Machine(states, leaves.index(chart.first_leaf()))
    alone = design._replace(
        outputs=tuple(outputs), body=machine, safety=safety, code_width=chart.code_width or design.code_width
    )
    encoding, recovery = encode(alone, choice), None
    if safety or encoding.name in SAFE_ENCODINGS:
        recovery = leaves.index(chart.first_leaf(*safe_states(design, chart)))
    members = minimized.members(number)
    return Coded(
        chart.slot,
        machine.names,
        [members[leaf] for leaf in leaves],
        encoding,
        machine.initial,
        recovery,
        taps_of(encoding, outputs, is_safe=recovery is not None),
        safety and safety.error,
        chart.power_on and leaves.index(chart.power_on),
        chart.attributes,
    )


def _moore_outputs(design: Design, chart: Chart) -> dict[Port, list[Const]]:
    """The outputs that this machine makes a constant in each leaf, with those constants."""
    body = design.controller
    by_states = {action.name for state in chart.states for action in state.actions}
    otherwise_assigned = set[str]()
    for other in body.charts:
        for state in other.states:
            rest = state._replace(actions=()) if other is chart else state
            otherwise_assigned.update(action.name for action in rest.all_actions())
    ports = [port for port in design.outputs if not port.registered and port.name not in otherwise_assigned]
    found: dict[Port, list[Const]] = {port: [] for port in ports}
    for leaf in chart.leaves:
        active = chart.lineage(leaf)
        known: dict[Key, Expr] = {
            chart.inside_slot(index): Const(int(index in active), 1) for index in range(len(chart.states))
        }
        defaults = [Action(port.name, port.default) for port in found]
        own = [action for index in active for action in chart.states[index].actions]
        assigned = actions_by_name([*defaults, *body.actions, *own])
        for port in list(found):
            first, *parts = assigned[port.name]
            value = substituted(first.value, known)
            if parts or not isinstance(value, Const):
                del found[port]
            else:
                found[port].append(port.constant(value.value & mask(port.width), value.care))
    return {port: values for port, values in found.items() if port.name in by_states or len(set(values)) > 1}


def as_instance(owner: Design, design: Design) -> Design:
    """A design that is wired in takes the reset, the enable and the protection of its owner.

    It keeps its own power-on values.
    """
    ours, theirs, unique = owner.clocking, design.clocking, Unique()
    taken = [*theirs.names, *design.error_outputs, *design.parameters]
    for name in (*taken, *(port.name for port in (*design.inputs, *design.outputs))):
        unique.take(name)
    reset = ours.reset and ours.reset._replace(name=theirs.reset.name if theirs.reset else unique.take("rst"))
    if reset and theirs.reset and reset.active_low != theirs.reset.active_low:
        reset = reset._replace(name=unique.take("rst_n" if reset.active_low else "rst"))
    if reset and theirs.powers_on:
        reset = reset._replace(power_on=True)
    safety = design.safety
    if owner.safety:
        safety = safety or Safety()
        safety = safety._replace(error=safety.error or (owner.safety.error and unique.take("illegal")))
    enable = theirs.enable or (ours.enable and unique.take("en"))
    return design._replace(clocking=Clocking(theirs.clock, reset, enable), safety=safety)
