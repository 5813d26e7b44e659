"""Splits a design's inputs into the few classes that it can tell apart."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..logic.cover import Describer
from ..logic.space import make_space
from ..model import limits
from ..model.chart import Controller
from ..model.design import Composition, Design
from ..model.expr import Expr, names_read
from ..model.machine import Nfa, Table
from ..model.ports import all_values, has_values, value_count
from ..model.stepping import Values

# Up to this many input values, each is a letter of its own.
FEW_VALUES = 16


class Letter(NamedTuple):
    guard: Expr
    sample: Values


def input_readers(design: Design, path: str = "") -> Iterator[tuple[str, Design]]:
    """The leaves that see the design's own inputs, with their paths."""
    if isinstance(design.body, Composition):
        parts = design.body.parts[:1] if design.body.op == "cascade" else design.body.parts
        for number, part in enumerate(parts, 1):
            yield from input_readers(part, f"{path}{number}.")
    else:
        yield path, design


def _conditions(design: Design) -> list[Expr] | None:
    """Everything that the design asks about its inputs; None if it uses their values as data."""
    names = {port.name for port in design.inputs}
    found: list[Expr] = []
    for _, leaf in input_readers(design):
        body = leaf.body
        if leaf.inputs != design.inputs or isinstance(body, Controller):
            return None
        if isinstance(body, Nfa):
            found += map(leaf.inputs[0].within, dict.fromkeys(r for moves in body.moves for r, _ in moves))
        elif isinstance(leaf.machine.states, Table):
            found += leaf.machine.states.letters
        else:
            transitions = [t for state in leaf.machine.states for t in state.transitions]
            assigns = [state.assigns for state in leaf.machine.states] + [t.assigns for t in transitions]
            values = [value for own in assigns for value in own.values()]
            guards = [t.guard for t in transitions if names_read([t.guard]) & names]
            if (
                names_read([*values, *(port.default for port in leaf.outputs)]) & names
                or names_read(guards) - names
            ):
                return None
            found += guards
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
