"""Inputs from outside the clock. Each gets a row of registers, and everything else reads the last."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...automata.dependence import inputs_followed_by
from ...model import limits
from ...model.chart import Action, Controller, Instance
from ...model.design import Design
from ...model.evaluate import substituted
from ...model.expr import Expr
from ...model.ports import Port
from ...model.reshape import rewritten
from ..expressions.meaning import Scope
from ..nodes import Node
from .ports import constant_of

# Xilinx, Lattice and Intel each have their own way to be told.
ATTRIBUTES = (
    ("ASYNC_REG", "TRUE"),
    ("syn_preserve", "1"),
    ("altera_attribute", "-name SYNCHRONIZER_IDENTIFICATION FORCED"),
)


class Synchronizer(NamedTuple):
    stages: int
    initial: int


def read_synchronizers(node: Node | None, ports: Sequence[Port], scope: Scope) -> dict[str, Synchronizer]:
    """`node` declares the `ports`."""
    found = {}
    for port, (_, keys) in zip(ports, node.entries("inputs") if node else ()):
        if not (count := keys.get("synchronize")):
            continue
        if str(count.value).lower() in ("true", "yes", "on"):
            raise count.error("'synchronize' counts flip-flops; write synchronize: 2")
        stages = scope.constant(count, "'synchronize'", least=2)
        limits.SYNCHRONIZER_STAGES.check(stages, count.location)
        if port.size < 1 << port.width:
            raise count.error(
                f"while its bits change, {port.name!r} can show a code that is none of its symbols; "
                "give it a width instead"
            )
        initial = 0
        if start := keys.get("initial"):
            initial = constant_of(port, start, f"the initial value of {port.name!r}", scope)
        found[port.name] = Synchronizer(stages, initial)
    return found


def synchronized(design: Design, synchronizers: Mapping[str, Synchronizer]) -> Design:
    if not synchronizers:
        return design
    if not design.charts:
        design = _wrapped(design)
    body, taken = design.controller, _names_in(design)
    inputs, registers, actions = [], [], []
    last_stages: dict[str, Expr] = {}
    for port in design.inputs:
        if port.name in synchronizers:
            stages = _stages(port, synchronizers[port.name], taken)
            for source, stage in pairwise([port, *stages]):
                actions.append(Action(stage.name, source.signal, location=port.location))
            registers += stages
            last_stages[port.name] = stages[-1].signal
            port = port._replace(synchronizer=tuple(stage.name for stage in stages))
        inputs.append(port)
    design = rewritten(design, lambda expr: substituted(expr, last_stages))
    body = design.controller._replace(
        charts=tuple(chart._replace(tabular=False) for chart in design.charts),
        registers=(*body.registers, *registers),
        actions=(*actions, *design.controller.actions),
        shape=None,
    )
    return design._replace(inputs=tuple(inputs), body=body)


def _names_in(design: Design) -> set[str]:
    body = design.controller
    inner = [port.name for port in (*body.registers, *(define.port for define in body.defines))]
    return {*design.pin_names, *design.parameters, *inner}


def _stages(port: Port, synchronizer: Synchronizer, taken: set[str]) -> list[Port]:
    stages = []
    stem = re.sub(r"\W", "_", port.name)
    for ending in ["meta", *(f"meta{n}" for n in range(2, synchronizer.stages)), "sync"]:
        name = f"{stem}_{ending}"
        while name in taken:
            name += "_ff"
        taken.add(name)
        stages.append(port._replace(name=name, initial=synchronizer.initial, attributes=ATTRIBUTES))
    return stages


def _wrapped(design: Design) -> Design:
    """A design without machines of its own becomes the only part of one that can have registers."""
    if isinstance(design.body, Controller) and not design.is_composition:
        return design
    inner = design._replace(examples=(), properties=(), port_order=(), safety=None, description="")
    inner = inner._replace(name="core", clocking=design.clocking._replace(enable=None))
    inputs: dict[str, Expr] = {port.name: port.signal for port in design.inputs}
    part = Instance("core", inner, inputs, inputs_followed_by(inner), location=design.location)
    outputs = tuple(
        Port(p.name, p.width, p.symbols, part.output(p).signal, location=p.location, signed=p.signed)
        for p in design.outputs
    )
    return design._replace(outputs=outputs, body=Controller((), instances=(part,)))
