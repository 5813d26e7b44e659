"""Splits a design's inputs into the few classes that it can tell apart."""

from __future__ import annotations

from typing import NamedTuple

from ..logic.cover import Describer
from ..logic.space import make_space
from ..model import limits
from ..model.design import Design
from ..model.expr import Expr, names_read
from ..model.nfa import Nfa
from ..model.ports import all_values, has_values, value_count
from ..model.stepping import Values
from .compose import first_readers

# Up to this many input values, each is a letter of its own.
FEW_VALUES = 16


class Letter(NamedTuple):
    guard: Expr
    sample: Values


def _conditions(design: Design) -> list[Expr] | None:
    """Everything that the design asks about its inputs; None if it uses their values as data."""
    body, names = design.body, {port.name for port in design.inputs}
    if isinstance(body, Nfa):
        classes = dict.fromkeys(ranges for moves in body.moves for ranges, _ in moves)
        return [design.inputs[0].within(ranges) for ranges in classes]
    if design.is_composition:
        return _conditions_of_parts(design)
    if not design.is_flat:
        return None
    body = design.controller
    values = [*(action.value for action in body.all_actions()), *(port.default for port in design.outputs)]
    guards = [guard for guard in body.conditions() if names_read([guard]) & names]
    return None if names_read(values) & names or names_read(guards) - names else guards


def _conditions_of_parts(design: Design) -> list[Expr] | None:
    found: list[Expr] = []
    for item in first_readers(design):
        if item.design.inputs != design.inputs or (own := _conditions(item.design)) is None:
            return None
        found += own
    return found


def letters_of(design: Design) -> list[Letter]:
    """Disjoint classes that cover the specified inputs; the design treats all of a class alike."""
    ports = design.inputs
    conditions = _conditions(design) if value_count(ports) > FEW_VALUES else None
    if conditions is None:
        limits.LETTERS.check(value_count(ports), design.location)
        return [Letter(has_values(ports, values), values) for values in all_values(ports)]
    space = make_space({port.name: port.width for port in ports}, conditions)
    valid, describer = space.specified(ports), Describer(space, ports)
    atoms = space.atoms(valid, map(space.truth, conditions), limits.LETTERS)
    letters = [
        Letter(describer.describe(atom, valid & ~atom), tuple(space.pick(atom).values())) for atom in atoms
    ]
    return sorted(letters, key=lambda letter: letter.sample)
