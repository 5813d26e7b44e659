"""The `properties` of a design file."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ...model.chart import Controller
from ...model.design import Design, Property
from ...model.errors import DesignError
from ...model.evaluate import bounds_within
from ...model.expr import FALSE, STATE, Builtin, Expr
from ...model.statics import ranges_of
from ..expressions.meaning import Scope
from ..nodes import Node
from .controllers import find_state

KINDS = ("always", "reachable", "returns_to", "whenever", "assume")
RESPONSE_KEYS = ("then", "within", "unless")


def read_property(design: Design, node: Node, names: Scope) -> Property:
    """`names` is the scope of the design's body."""
    fields = node.fields("a property", [*KINDS, *RESPONSE_KEYS, "name"])
    kinds = [key for key in fields if key in KINDS]
    if len(kinds) != 1:
        raise node.error(f"a property has exactly one of: {', '.join(KINDS)}")
    (kind,) = kinds
    scope = _scope_of(design, names)
    text = fields[kind].name(kind)
    name = fields["name"].name("the name of a property").strip() if "name" in fields else ""
    if kind == "whenever":
        return _response(design, node, fields, scope)._replace(name=name)
    for key in fields.keys() & RESPONSE_KEYS:
        raise fields[key].error(f"{key!r} goes with 'whenever', not with {kind!r}")
    if scope.states and kind in ("reachable", "returns_to"):
        with suppress(DesignError):
            return Property(kind, text, scope.states(text), node.location, name)
    return Property(kind, text, _condition(design, fields[kind], kind, scope), node.location, name)


def _scope_of(design: Design, names: Scope) -> Scope:
    scope = names.with_signals(
        names.signals | {port.name: port for port in (*design.inputs, *design.outputs)}
    )
    scope.has_past = True
    if isinstance(design.body, Controller) and not design.is_composition:
        scope.states = partial(_find, design)
    if design.is_flat and "state" not in scope.signals:
        scope.signals["state"] = design.charts[0].state_port
        scope.builtins = {"state": Builtin(STATE, scope.signals["state"].width)}
    return scope


def _response(design: Design, node: Node, fields: Mapping[str, Node], scope: Scope) -> Property:
    if not fields.keys() >= {"then", "within"}:
        raise node.error("write it as {whenever: request, then: grant, within: 4}")
    within = scope.with_kept().expression(fields["within"], "'within'")
    formulas = design.controller.formulas if isinstance(design.body, Controller) else []
    if bounds_within(within, ranges_of(design.kept_parameters, formulas))[0] < 0:
        raise fields["within"].error("'within' must be at least 0")
    conditions = {key: fields[key] for key in ("whenever", "then", "unless") if key in fields}
    read = {key: _condition(design, value, key, scope) for key, value in conditions.items()}
    text = "{whenever}, then {then} within {within}".format_map({k: v.value for k, v in fields.items()})
    if "unless" in fields:
        text += f", unless {fields['unless'].value}"
    item = Property("whenever", text, read["whenever"], node.location)
    return item._replace(then=read["then"], within=within, unless=read.get("unless", FALSE))


def _condition(design: Design, node: Node, key: str, scope: Scope) -> Expr:
    try:
        return scope.expression(node, key)
    except DesignError:
        text = node.text(key).strip()
        compared = re.search(r"\bstate\s*[=!]=\s*(\w+)|(\w+)\s*[=!]=\s*state\b", text)
        is_hidden = "state" in scope.signals and "state" not in scope.builtins
        if compared and is_hidden and _has_state(design, name := compared[1] or compared[2]):
            raise node.error(
                "'state' is a port or register of this design, and hides the built-in 'state' that could "
                f"be compared with {name!r}; rename it, or write in({name})"
            ) from None
        if key in ("whenever", "then", "unless") and _has_state(design, text):
            return _find(design, text)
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
