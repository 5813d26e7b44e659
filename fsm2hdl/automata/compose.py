"""Cascades and products, as controllers that have only instances. The parts are named 1, 2, and so on."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.builders import all_of, any_of
from ..model.chart import Controller, Instance
from ..model.design import ACCEPT, Design
from ..model.evaluate import substituted
from ..model.expr import Not, Parity
from ..model.ports import Clocking, Port, Reset
from .dependence import inputs_followed_by
from .rewire import wiring
from .rewrite import unique_names


def _instance(number: int, part: Design, sources: Sequence[Port], signals: Sequence[Port]) -> Instance:
    """`signals` are the `sources` under the names that the enclosing design has for them."""
    renamed = {source.name: signal.signal for source, signal in zip(sources, signals)}
    inputs = {name: substituted(driver, renamed) for name, driver in wiring(sources, part.inputs).items()}
    # A part has the clock, the reset and the power-on behaviour of the whole.
    part = part._replace(clocking=_free_pins(part), port_order=())
    return Instance(str(number), part, inputs, inputs_followed_by(part), location=part.location)


def _free_pins(part: Design) -> Clocking:
    taken = [*(port.name for port in (*part.inputs, *part.outputs)), *part.error_outputs]
    clock, reset = unique_names([*taken, Clocking().clock, Reset().name])[-2:]
    return Clocking(clock, Reset(reset))


def cascade(design: Design, parts: Sequence[Design]) -> Design:
    instances: list[Instance] = []
    sources = signals = design.inputs
    for number, part in enumerate(parts, 1):
        instances.append(_instance(number, part, sources, signals))
        sources, signals = part.outputs, tuple(map(instances[-1].output, part.outputs))
    renamed = {source.name: signal.signal for source, signal in zip(sources, signals)}
    drivers = wiring(sources, design.outputs)
    outputs = tuple(p._replace(default=substituted(drivers[p.name], renamed)) for p in design.outputs)
    return design._replace(
        outputs=outputs, body=Controller((), instances=tuple(instances), joined_by="cascade")
    )


def product(design: Design, op: str, parts: Sequence[Design]) -> Design:
    """`op` is `and`, `or`, `xor`, `minus`, or the `complement` of one acceptor."""
    instances = tuple(_instance(n, part, design.inputs, design.inputs) for n, part in enumerate(parts, 1))
    first, *others = accepts = [item.output(ACCEPT).signal for item in instances]
    accept = {
        "and": all_of(accepts),
        "or": any_of(accepts),
        "xor": Parity(tuple(accepts)),
        "minus": all_of([first, *map(Not, others)]),
        "complement": Not(first),
    }[op]
    body = Controller((), instances=instances, joined_by=op)
    return design._replace(outputs=(ACCEPT._replace(default=accept),), body=body)


def first_readers(design: Design) -> tuple[Instance, ...]:
    """The parts of a composition that read its own inputs."""
    return design.instances[:1] if design.controller.joined_by == "cascade" else design.instances


def is_fed_straight(design: Design, item: Instance) -> bool:
    return [item.inputs[port.name] for port in item.design.inputs] == [port.signal for port in design.inputs]
