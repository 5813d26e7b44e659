"""The choices for each machine of a controller: its state codes, its protection and its pins."""

from __future__ import annotations

from ..automata.charts import safe_states, safety_of
from ..automata.minimize.controllers import MinimizedController
from ..encoding.codes import encode
from ..model.chart import ROOT, Action, Chart, Safety, actions_by_name
from ..model.design import Design
from ..model.errors import DesignError
from ..model.expr import Const, Expr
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
    outputs = _moore_outputs(design, chart) if choice == "output" else {}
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
        tuple(outputs),
        safety and safety.error,
    )


def _moore_outputs(design: Design, chart: Chart) -> dict[Port, list[Expr]]:
    """The outputs that are a constant in each leaf, with those constants."""
    steady = {action.name for state in chart.states for action in state.actions}
    steady -= {action.name for state in chart.states for action in state._replace(actions=()).all_actions()}
    found = {}
    for port in design.outputs:
        if port.name in steady and not port.registered:
            lasts = []
            for leaf in chart.leaves:
                active = (action for index in chart.lineage(leaf) for action in chart.states[index].actions)
                lasts.append(
                    actions_by_name([Action(port.name, port.default), *design.controller.actions, *active])[
                        port.name
                    ]
                )
            if all(len(actions) == 1 and isinstance(actions[0].value, Const) for actions in lasts):
                found[port] = [actions[0].value for actions in lasts]
    return found


def as_instance(owner: Design, design: Design) -> Design:
    """A design that is wired in takes the reset, the enable and the protection of its owner."""
    ours, theirs, unique = owner.clocking, design.clocking, Unique()
    taken = [*theirs.names, *design.error_outputs, *design.parameters]
    for name in (*taken, *(port.name for port in (*design.inputs, *design.outputs))):
        unique.take(name)
    reset = ours.reset and ours.reset._replace(name=theirs.reset.name if theirs.reset else unique.take("rst"))
    if reset and theirs.reset and reset.active_low != theirs.reset.active_low:
        reset = reset._replace(name=unique.take("rst_n" if reset.active_low else "rst"))
    safety = design.safety
    if owner.safety:
        safety = safety or Safety()
        safety = safety._replace(error=safety.error or (owner.safety.error and unique.take("illegal")))
    enable = theirs.enable or (ours.enable and unique.take("en"))
    return design._replace(clocking=Clocking(theirs.clock, reset, enable), safety=safety)
