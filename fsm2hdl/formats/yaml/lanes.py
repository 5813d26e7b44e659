"""The key `lanes`, of a file and of its ports."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...model.design import Design
from ...model.streams import Lanes
from ..expressions.meaning import Scope
from ..nodes import Node
from .layout import Inline


def narrow_ports(fields: Mapping[str, Node]) -> dict[str, Node]:
    """Those with `lanes: false`, each with that value."""
    found = {}
    for kind in fields.keys() & {"inputs", "outputs"}:
        for key, port in fields[kind].entries(kind):
            if (flag := port.get("lanes")) and not flag.flag("a port's 'lanes'"):
                found[key.text("")] = flag
    return found


def read_lanes(fields: Mapping[str, Node], scope: Scope) -> Lanes:
    lanes = Lanes(narrow=frozenset(narrow_ports(fields)))
    if "lanes" not in fields:
        return lanes
    node = fields["lanes"]
    keys = node.fields("lanes", ["count", "length"], ["count"]) if node.is_mapping else {"count": node}
    return lanes._replace(
        count=scope.constant(keys["count"], "the number of lanes", least=1),
        length=keys["length"].name("the name of the length") if "length" in keys else "",
        location=node.location,
    )


def with_lane_keys(document: Mapping[str, Any], design: Design) -> dict[str, Any]:
    """The keys of a file, with those that say how wide its circuit is."""
    lanes, keys = design.lanes, dict(document)
    for kind in keys.keys() & {"inputs", "outputs"}:
        for name in lanes.narrow & keys[kind].keys():
            shape = keys[kind][name]
            if not isinstance(shape, dict):
                shape = {"symbols" if isinstance(shape, list) else "width": shape}
            keys[kind][name] = Inline(shape, lanes="false")
    if lanes.length:
        keys["lanes"] = Inline(count=str(lanes.count), length=lanes.length)
    elif lanes.count > 1:
        keys["lanes"] = str(lanes.count)
    return keys
