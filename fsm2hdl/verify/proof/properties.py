"""Checks the properties that a design file states, on the design as it was written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ...automata.budget import Budget, Exhausted
from ...logic.aig import Aig
from ...logic.algebra import Function
from ...logic.blast import Blaster
from ...logic.space import make_space
from ...model.design import Design, Property
from ...model.expr import Holds, Key, Slot, names_read
from ..cycles import Cycle
from ..specification.circuit import Specification
from ..specification.storage import Bus, fresh_pins
from .checker import PROVEN, REFUTED, UNDECIDED, Effort, model_check
from .prove import parameter_values, replay


class Finding(NamedTuple):
    """`trace` shows how the property fails or, for `reachable`, how it is met."""

    property: Property
    status: str
    trace: Sequence[Cycle] = ()
    cycles: int = 0
    parameters: Mapping[str, tuple[int, int]] = {}


def check_property(design: Design, item: Property, effort: Effort) -> Finding:
    """Runs start at reset, stay inside the specification, and are not reset again.

    `always` is checked over the whole range of each open parameter, and the others at the defaults.
    """
    aig, ranges = Aig(), item.kind == "always"
    spans = {p.name: (p.least, p.most) if ranges else (p.default, p.default) for p in design.kept_parameters}
    pins = fresh_pins(aig, design, controls=False, ranges=ranges)
    specification = Specification(aig, design, pins)
    signals: dict[Key, Bus] = {port.name: bus for port, bus in zip(design.inputs, pins.inputs)}
    for slot, bus in specification.signals.items():
        signals[slot.name if slot.holds is Holds.VALUE and not slot.path else slot] = bus
    for path, named in specification.named.items():
        signals |= {
            key.within(path) if isinstance(key, Slot) else path + key: bus for key, bus in named.items()
        }
    for port, values, cares in zip(design.outputs, specification.values, specification.cares):
        # An unspecified output bit must not break `always`, nor may anything else count on it.
        signals[port.name] = [aig.mux(care, value, aig.input()) for value, care in zip(values, cares)]
    holds = Blaster(aig, signals).truth(item.condition)
    if item.kind != "always":
        read = names_read([item.condition])
        cared = (
            care
            for port, cares in zip(design.outputs, specification.cares)
            if port.name in read
            for care in cares
        )
        holds = aig.and_(holds, aig.all(cared))
    goal: int | None = aig.and_(
        specification.accepts_inputs, aig.not_(holds) if item.kind == "always" else holds
    )
    if item.kind == "returns_to" and goal is not None:
        hopeful = _can_reach(aig, goal, specification.alive, effort.seconds)
        goal = None if hopeful is None else aig.and_(specification.alive, aig.not_(hopeful))
    if goal is None:
        return Finding(item, UNDECIDED, parameters=spans)
    outcome = model_check(aig, goal, effort)
    status = outcome.status
    if item.kind == "reachable":
        status = {PROVEN: REFUTED, REFUTED: PROVEN}.get(status, status)
    spans |= {name: (value, value) for name, value in parameter_values(specification, outcome.frames).items()}
    return Finding(item, status, replay(design, specification, outcome.frames), outcome.cycles, spans)


def _can_reach(aig: Aig, goal: int, alive: int, seconds: float) -> int | None:
    """The states from which some input sequence meets `goal`, by a backward search on BDDs."""
    leaves = [node for node in aig.cone([goal, alive], through_latches=True) if not aig.gates[node >> 1]]
    space = make_space({str(node): 1 for node in leaves}, bdds=True)
    variables = dict(zip(leaves, space.variables))
    latches = [node for node in leaves if node in aig.following]
    budget = Budget(seconds=seconds)
    try:
        inputs = space.all(variables[node] for node in leaves if node not in aig.following)
        reach, *following = aig.evaluate(
            space, variables, [goal, *(aig.following[latch] for latch in latches)]
        )
        step = type(reach).make_substitution(
            [(leaves.index(latch), value) for latch, value in zip(latches, following)]
        )
        reach = reach.exists(inputs)
        while (wider := reach | reach.substitute(step).exists(inputs)) != reach:
            reach = wider
            budget.spend(0)
    except (Exhausted, MemoryError):
        return None

    @cache
    def as_gates(function: Function) -> int:
        if (level := space.top(function)) == len(leaves):
            return int(function == space.true)
        low, high = space.cofactors(function, level)
        return int(aig.mux(leaves[level], as_gates(high), as_gates(low)))

    return as_gates(reach)
