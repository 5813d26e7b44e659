"""The `properties` of a design file."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ...model.chart import Controller
from ...model.design import Design, Property
from ...model.errors import DesignError
from ...model.expr import STATE, Builtin, Expr
from ..expressions.meaning import Scope
from ..nodes import Node
from .controllers import find_state

PROPERTIES = ("always", "reachable", "returns_to")


def read_property(design: Design, node: Node, names: Scope) -> Property:
    """`names` is the scope of the design's body."""
    fields = node.fields("a property", PROPERTIES)
    if len(fields) != 1:
        raise node.error(f"a property has exactly one of: {', '.join(PROPERTIES)}")
    ((kind, value),) = fields.items()
    text = value.name(kind)
    signals = names.signals | {port.name: port for port in (*design.inputs, *design.outputs)}
    scope = Scope(signals, names.constants, kept=names.kept)
    if isinstance(design.body, Controller) and not design.is_composition:
        scope.states = partial(_find, design)
        if kind != "always":
            with suppress(DesignError):
                return Property(kind, text, scope.states(text), node.location)
    if design.is_flat and "state" not in signals:
        scope.signals["state"] = design.charts[0].state_port
        scope.builtins = {"state": Builtin(STATE, scope.signals["state"].width)}
    try:
        return Property(kind, text, scope.expression(value, kind), node.location)
    except DesignError:
        compared = re.search(r"\bstate\s*[=!]=\s*(\w+)|(\w+)\s*[=!]=\s*state\b", text)
        if compared and "state" in signals and _has_state(design, name := compared[1] or compared[2]):
            raise value.error(
                "'state' is a port or register of this design, and hides the built-in 'state' that could "
                f"be compared with {name!r}; rename it, or write in({name})"
            ) from None
        raise


def _has_state(design: Design, name: str) -> bool:
    with suppress(DesignError):
        return bool(_find(design, name))
    return False


def _find(design: Design, text: str, path: str = "") -> Expr:
    """A property may also name the states of a design that is wired in."""
    for instance in design.instances:
        if text.startswith(f"{instance.name}."):
            return _find(instance.design, text.partition(".")[2], f"{path}{instance.name}.")
    found = find_state(
        {chart.name: {state.name for state in chart.states[1:]} for chart in design.charts}, "", text
    )
    assert isinstance(found, Builtin)
    return replace(found, slot=found.slot.within(path))
