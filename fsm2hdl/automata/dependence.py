"""Which inputs each output follows within a cycle.

Emitted code that read any other input for that output could close a false loop with a neighbouring module.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..logic.algebra import Function
from ..logic.space import Space
from ..model.chart import Controller
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import Expr, names_read
from ..model.machine import Machine, Nfa, State
from ..model.ports import Port
from ..model.schedule import inputs_followed
from .graph import chosen_bits, design_space, firing_conditions


class Dependence(NamedTuple):
    """`ignored` are inputs that the output's guards and values name, and that make no difference to it."""

    inputs: frozenset[str]
    ignored: frozenset[str] = frozenset()


def dependences(design: Design) -> dict[str, Dependence]:
    """For each output that is not registered."""
    inputs = frozenset(port.name for port in design.inputs)
    ports = [port for port in design.outputs if not port.registered]
    named = {port.name: names_read([port.default]) for port in ports}
    for state in design.machine.states:
        for name, exprs in _deciding(state, ports):
            named[name] |= names_read(exprs)
    found = {name: Dependence(inputs & names) for name, names in named.items()}
    # A table's guards were worded by the compiler, and only a choice between guards can hide an input.
    is_plain = design.machine.tabular and len(inputs) == 1
    if is_plain or not any(state.transitions for state in design.machine.states):
        return found
    with suppress(LimitError, MemoryError):
        doubtful = [port for port in ports if found[port.name].inputs]
        space = design_space(design, approximate=True) if doubtful else None
        for port in doubtful:
            assert space is not None
            ignored = _ignored(design, space, port, found[port.name].inputs)
            found[port.name] = Dependence(found[port.name].inputs - ignored, ignored)
    return found


def inputs_followed_by(design: Design) -> dict[str, frozenset[str]]:
    """For each output of a design of any kind."""
    body, found = design.body, dict.fromkeys((port.name for port in design.outputs), frozenset[str]())
    if isinstance(body, Controller):
        return inputs_followed(design)
    if isinstance(body, Machine):
        return found | {name: dependence.inputs for name, dependence in dependences(design).items()}
    if isinstance(body, Nfa):
        return found
    sources = own = [frozenset([port.name]) for port in design.inputs]
    results: list[frozenset[str]] = []
    for part in body.parts:
        by_name, followed = dict(zip((port.name for port in part.inputs), sources)), inputs_followed_by(part)
        own = [frozenset().union(*(by_name[name] for name in followed[port.name])) for port in part.outputs]
        results += own
        sources = own if body.op == "cascade" else sources
    return dict(zip(found, own if body.op == "cascade" else [frozenset().union(*results)]))


def _deciding(state: State, ports: list[Port]) -> Iterator[tuple[str, list[Expr]]]:
    """Each output's values in a state, and the guards up to the last one that changes it."""
    for port in ports:
        own = state.assigns.get(port.name, port.default)
        values = [t.assigns.get(port.name, own) for t in state.transitions]
        while values and values[-1] == own:
            values.pop()
        yield port.name, [own, *values, *(t.guard for t in state.transitions[: len(values)])]


def _ignored(design: Design, space: Space, port: Port, named: frozenset[str]) -> frozenset[str]:
    valid = space.specified(design.inputs)
    for state in design.machine.states:
        own = state.assigns.get(port.name, port.default)
        values = [*(t.assigns.get(port.name, own) for t in state.transitions), own]
        choices: dict[Expr, Function] = {}
        for value, condition in zip(values, firing_conditions(space, space.true, state)):
            choices[value] = choices.get(value, space.false) | condition
        for bit in dict.fromkeys(chosen_bits(space, choices, port.width)):
            named = frozenset(name for name in named if not _follows(space, valid, bit, name))
            if not named:
                return named
    return named


def _follows(space: Space, valid: Function, bit: Function, name: str) -> bool:
    hidden = space.all(v for term, own in space.opaque.items() if name in names_read([term]) for v in own)
    if hidden != space.true and bit.exists(hidden) != bit:
        return True
    return bool(space.forget(valid & bit, name) & space.forget(valid & ~bit, name) != space.false)
