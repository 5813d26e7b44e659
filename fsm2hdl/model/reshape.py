"""The same design in another shape: with parameters fixed, as a flat machine, or as a controller."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any

from .bits import bits_for, mask
from .chart import Action, Actions, Chart, ChartState, Controller, Instance, Move, Parameter
from .design import Design
from .evaluate import bounds, substituted
from .expr import STATE, Builtin, Const, Expr, equals, in_state, keys_read
from .machine import Assignments, Machine, State, Transition
from .ports import OnReset


def rewritten(design: Design, change: Callable[[Expr], Expr]) -> Design:
    """A controller with every expression changed."""
    body = design.controller

    def actions(given: Actions) -> Actions:
        return tuple(a._replace(value=change(a.value), low=a.low and change(a.low)) for a in given)

    def move(m: Move) -> Move:
        return m._replace(
            guard=change(m.guard), after=m.after and change(m.after), actions=actions(m.actions)
        )

    def state(s: ChartState) -> ChartState:
        own = {key: actions(getattr(s, key)) for key in ("actions", "entry", "exit")}
        return s._replace(
            actions=own["actions"], entry=own["entry"], exit=own["exit"], moves=tuple(map(move, s.moves))
        )

    def instance(i: Instance) -> Instance:
        return i._replace(
            inputs={name: change(value) for name, value in i.inputs.items()}, enable=change(i.enable)
        )

    return design._replace(
        outputs=tuple(port._replace(default=change(port.default)) for port in design.outputs),
        properties=tuple(item._replace(condition=change(item.condition)) for item in design.properties),
        body=body._replace(
            charts=tuple(chart._replace(states=tuple(map(state, chart.states))) for chart in body.charts),
            defines=tuple(define._replace(value=change(define.value)) for define in body.defines),
            actions=actions(body.actions),
            instances=tuple(map(instance, body.instances)),
        ),
    )


def pinned(design: Design, keep: Collection[str] = (), given: Mapping[str, int] = {}) -> Design:
    """The design with its parameters, but for those in `keep`, fixed at their defaults or as `given`."""
    fixed = {p.name: given.get(p.name, p.default) for p in design.kept_parameters if p.name not in keep}
    if not fixed:
        return design
    body = design.controller
    values: dict[str, Expr] = {
        p.name: Const(fixed[p.name], p.signal.width, p.name) for p in body.parameters if p.name in fixed
    }
    for port, value in body.formulas:
        if isinstance(result := substituted(value, values), Const):
            values[port.name] = Const(result.value & mask(port.width), port.width, port.name)
    design = rewritten(design, lambda expr: substituted(expr, values))
    outputs = tuple(_with_start(port, values) for port in design.outputs)
    registers = tuple(_with_start(register, values) for register in body.registers)
    design = design._replace(outputs=outputs, body=design.controller._replace(registers=registers))

    def instance(item: Instance) -> Instance:
        links = {own: outer for own, outer in item.links.items() if outer not in fixed}
        handed = {own: fixed[outer] for own, outer in item.links.items() if outer in fixed}
        return item._replace(design=undeclared(pinned(item.design, links, handed)), links=links)

    body = design.controller
    return design.with_body(
        body._replace(
            defines=tuple(define for define in body.defines if define.port.name not in values),
            instances=tuple(map(instance, body.instances)),
            parameters=tuple(
                Parameter(p.name, *[fixed[p.name]] * 3) if p.name in fixed else p for p in body.parameters
            ),
        )
    )


def _with_start(stored: Any, values: Mapping[str, Expr]) -> Any:
    """A port or register, with a reset value that has become a constant as its `initial`."""
    start = stored.reset_to and substituted(stored.reset_to, values)
    if isinstance(start, Const):
        return stored._replace(initial=start.value & mask(stored.width), reset_to=None)
    return stored._replace(reset_to=start)


def undeclared(design: Design) -> Design:
    """The design without the parameters that are fixed anyway."""
    if not isinstance(design.body, Controller):
        return design
    return design.with_body(design.body._replace(parameters=design.kept_parameters))


def simplest(design: Design) -> Design:
    """A controller that needs nothing more becomes a flat machine, which can be minimized exactly."""
    body = design.body
    if not isinstance(body, Controller) or not _is_flat(design, body):
        return design
    root, *states = body.charts[0].states

    def transition(index: int, move: Move) -> Transition:
        target = None if move.is_open else index if move.target is None else move.target - 1
        after = bounds(move.after)[1] if move.after else 0
        return Transition(move.guard, target, _by_name(move.actions), after, move.location)

    flat = [
        State(
            s.name,
            _by_name(s.actions),
            tuple(transition(i, move) for move in s.moves),
            s.location,
            s.description,
        )
        for i, s in enumerate(states)
    ]
    number = Builtin(STATE, bits_for(len(flat)))
    tests = {in_state("", s.name).slot: equals(number, index, s.name) for index, s in enumerate(flat)}
    properties = tuple(
        item._replace(condition=substituted(item.condition, tests)) for item in design.properties
    )
    return design._replace(body=Machine(flat, root.initial - 1, body.registers), properties=properties)


def _by_name(actions: Actions) -> dict[str, Expr]:
    return {action.name: action.value for action in actions}


def _is_flat(design: Design, body: Controller) -> bool:
    if (
        body.defines
        or body.instances
        or body.parameters
        or body.actions
        or [c.name for c in body.charts] != [""]
    ):
        return False
    root, *states = body.charts[0].states
    storage = body.storage(design.outputs)
    readable = {item.name for item in design.inputs} | {register.name for register in storage}
    return (
        not (root.actions or root.moves or any(s.children or s.entry or s.exit for s in states))
        and all(isinstance(move.after, Const | None) for state in states for move in state.moves)
        and all(action.low is None for action in body.all_actions())
        and all(register.on_reset is OnReset.LOAD for register in storage)
        and not any(item.power_on is not None or item.attributes for item in design.stored)
        and not any(register.symbols or register.signed for register in body.registers)
        and readable.issuperset(keys_read(body.expressions(design.outputs)))
    )


def as_controller(design: Design) -> Design:
    """A flat machine as a controller with one machine."""
    if isinstance(design.body, Controller):
        return design
    machine = design.machine

    def actions(assigns: Assignments) -> Actions:
        return tuple(Action(name, value) for name, value in assigns.items())

    def move(index: int, t: Transition) -> Move:
        target = None if t.target in (None, index) else t.target + 1
        after = Const(t.after) if t.after else None
        return Move(t.guard, target, actions(t.assigns), after, t.location, t.target is None)

    states = [
        ChartState(
            s.name,
            actions=actions(s.assigns),
            moves=tuple(move(index, t) for t in s.transitions),
            description=s.description,
            location=s.location,
        )
        for index, s in enumerate(machine.states)
    ]
    root = ChartState("", children=tuple(range(1, len(states) + 1)), initial=machine.initial + 1)
    return design.with_body(Controller((Chart("", (root, *states)),), machine.registers))
