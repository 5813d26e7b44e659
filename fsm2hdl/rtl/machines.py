"""The choices for each machine of a controller: its state codes, its protection and its pins."""

from __future__ import annotations

from collections.abc import Iterator

from ..automata.guards import safe_states, safety_of
from ..automata.minimize.result import Minimized
from ..encoding.codes import MooreValues, automatic_choice, encode, output_codes, own_codes
from ..encoding.taps import taps_of
from ..model.bits import mask
from ..model.chart import ROOT, Action, Chart, Safety, actions_by_name
from ..model.design import Design
from ..model.errors import DesignError
from ..model.evaluate import substituted
from ..model.expr import Const, Expr, Key, keys_read
from ..model.ports import Clocking, Port
from .names import Unique
from .plan import Coded

SAFE_ENCODINGS = ("hamming2", "hamming3")


def code_chart(design: Design, minimized: Minimized, number: int, wanted: str | None) -> Coded:
    """`design` has the states of `minimized.design`."""
    chart = design.charts[number]
    leaves, safety = chart.leaves, safety_of(design, chart)
    choice = wanted or (design.encoding if chart.encoding == "auto" else chart.encoding)
    if choice == "auto":
        choice = automatic_choice(len(leaves), is_safe=bool(safety))
    initial, moore = leaves.index(chart.first_leaf()), dict[Port, list[Const]]()
    if not isinstance(choice, str):
        moore = _moore_outputs(design, chart)
        encoding = own_codes(chart.leaf_names, choice, chart.code_width or design.code_width)
    elif choice == "output":
        moore = _moore_outputs(design, chart)
        _check_output_encoding(design, chart, moore)
        encoding = output_codes(len(leaves), moore)
    else:
        encoding = encode(choice, len(leaves), initial, design.location)
    recovery = None
    if safety or encoding.name in SAFE_ENCODINGS:
        recovery = next(_safe_classes(minimized, number), initial)
    return Coded(
        chart.slot,
        chart.leaf_names,
        minimized.members(number),
        encoding,
        initial,
        recovery,
        taps_of(encoding, moore, is_safe=recovery is not None),
        safety and safety.error,
        chart.power_on and leaves.index(chart.power_on),
        chart.attributes,
        _descriptions(minimized.source.charts[number]),
    )


def _descriptions(chart: Chart) -> dict[str, str]:
    """By the names of the leaves. An outer state's goes with the first leaf inside it."""
    if chart.stored_table:
        return {}
    found: dict[str, str] = {}
    for index, state in enumerate(chart.states):
        if state.description and index != ROOT:
            leaf = chart.states[chart.first_leaf(index)].name
            text = f"(in {state.name}: {state.description})" if state.children else state.description
            found[leaf] = f"{text} {found.get(leaf, '')}".strip()
    return found


def _safe_classes(minimized: Minimized, number: int) -> Iterator[int]:
    """The new states that stand for the safe state, if the design names one."""
    source = minimized.source.charts[number]
    for state in safe_states(minimized.source, source):
        position = source.leaves.index(source.first_leaf(state))
        yield from (new for new, members in enumerate(minimized.classes(number)) if position in members)


def _check_output_encoding(design: Design, chart: Chart, moore: MooreValues) -> None:
    needs = "encoding 'output' needs unregistered outputs that depend on the state"
    if design.is_flat and len(moore) < len(design.outputs):
        raise DesignError(f"{needs} alone; see 'convert --to moore'", design.location)
    if not moore and len(chart.leaves) > 1:
        raise DesignError(f"{needs} of one machine alone", chart.states[ROOT].location)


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
    read = keys_read(body.expressions(design.outputs))
    named = [index for index in range(len(chart.states)) if chart.inside_slot(index) in read]
    for leaf in chart.leaves:
        active = chart.lineage(leaf)
        known: dict[Key, Expr] = {chart.inside_slot(index): Const(int(index in active), 1) for index in named}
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
    if design.is_flat:
        return found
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
