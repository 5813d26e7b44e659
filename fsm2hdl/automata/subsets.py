"""The states of a subset construction, under the names that a course gives them."""

from __future__ import annotations

from collections.abc import Iterable

from ..model.bits import set_bits
from ..model.design import Design
from ..model.expr import ACTIVE
from ..model.nfa import Nfa
from ..model.table import DenseRows
from .flatten import Flat

MOST_NAMED = 512


def set_text(names: Iterable[str]) -> str:
    return "{" + ",".join(names) + "}"


def named_as_sets(design: Design, flat: Flat) -> Flat:
    """`flat` with names such as `{q0,q1}`, if it was made from an NFA and is small enough to read."""
    nfa, table = design.body, flat.design.table.states
    if (
        not isinstance(nfa, Nfa)
        or not isinstance(table, DenseRows)
        or max(len(table), len(nfa.names)) > MOST_NAMED
    ):
        return flat
    names = [
        set_text(nfa.names[n] for n in set_bits(flat.origin(state)[ACTIVE])) for state in range(len(table))
    ]
    renamed = DenseRows(names, table.letters, table.targets, table.effects, table.assignments)
    return flat._replace(design=flat.design.with_table(flat.design.table._replace(states=renamed)))
