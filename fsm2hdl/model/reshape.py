"""The same design with its expressions rewritten, or its parameters fixed."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from .bits import mask
from .chart import Action, Actions, ChartState, Controller, Instance, Move, Parameter
from .design import Design
from .evaluate import substituted
from .expr import Const, Expr
from .streams import Delay


def rewritten(design: Design, change: Callable[[Expr], Expr]) -> Design:
    """A controller with every expression changed."""
    body = design.controller

    def action(a: Action) -> Action:
        return a._replace(
            value=change(a.value), low=a.low and change(a.low), address=a.address and change(a.address)
        )

    def actions(given: Actions) -> Actions:
        return tuple(map(action, given))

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
        properties=tuple(item.rewritten(change) for item in design.properties),
        frequency=design.frequency and change(design.frequency),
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
    if isinstance(design.body, Delay):
        return design.with_body(_pinned_delay(design.body, fixed))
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
            parameters=_fixed_parameters(body.parameters, fixed),
            shape=design.delay and _pinned_delay(design.delay, fixed),
        )
    )


def _fixed_parameters(declared: Sequence[Parameter], fixed: Mapping[str, int]) -> tuple[Parameter, ...]:
    return tuple(Parameter(p.name, *[fixed[p.name]] * 3) if p.name in fixed else p for p in declared)


def _pinned_delay(delay: Delay, fixed: Mapping[str, int]) -> Delay:
    delay = delay._replace(parameters=_fixed_parameters(delay.parameters, fixed))
    if delay.follows in fixed:
        return delay._replace(cycles=fixed[delay.follows], follows="")
    return delay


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
