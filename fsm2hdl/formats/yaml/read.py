"""A YAML file: ours, or one of fsm2sv."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from ...lazy import lazy_import
from ...model import limits
from ...model.design import Design
from ...model.errors import Source
from .design import Parts, read_design
from .parse import parse_yaml
from .traps import trap_warnings

if TYPE_CHECKING:
    from .. import fsm2sv
else:
    fsm2sv = lazy_import("..fsm2sv", __package__)


def read_yaml(source: Source, parameters: Mapping[str, int], parts: Parts) -> Design:
    root = parse_yaml(source)
    keys = {key.value for key, _ in root.entries("a design file")}
    if "transitions" in keys and keys & {"initial_state", "version"} and "states" not in keys:
        return fsm2sv.read_fsm2sv(root)
    try:
        design = read_design(root, parameters, parts)
    except RecursionError:
        raise limits.NESTING.error(source.at()) from None
    limits.NESTING.check(max(path.count(".") for path, _ in design.leaves()), source.at())
    return design._replace(notes=(*design.notes, *trap_warnings(source)))
