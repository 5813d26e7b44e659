"""A circuit in the search, with all that a worker process needs to go on with it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..logic.netlist import FIRST_INPUT, Netlist, Witness
from ..model.bits import mask
from ..rtl.lower.builder import reads_reset
from ..rtl.paths import inputs_followed
from ..rtl.tree import Module
from .goal import Goal
from .rules import Rules

# The classes of input are the bits of one word.
MOST_CLASSES = 63


class Term(NamedTuple):
    """In this row of the facts, with these input bits at 1 and at 0, the roots in `cares` matter.

    `cares` has a bit for each output, and then one for all the flip-flops.
    """

    row: int
    ones: int
    zeros: int
    cares: int


class Wiring(NamedTuple):
    """The input bits are those of the module's pins, less the clock. Each has a class.

    `allowed` has the classes that each output bit may read, and last those that flip-flops may. `reset` is
    the signal of a synchronous reset, or 0. The output bits in `registered` must come from flip-flops. With
    `starts_at_zero`, each flip-flop that the search may recode is 0 at power-on.
    """

    widths: Sequence[int]
    classes: Sequence[int]
    allowed: Sequence[int]
    reset: int
    reset_level: int
    starts_at_zero: bool
    registered: frozenset[int]


class Candidate(NamedTuple):
    """A right circuit for plan number `plan`. `tables` has the number of rows in each table of the facts.

    Without `terms`, every root always matters. Without a `witness`, the rows are the states of a flat
    machine.
    """

    label: str
    plan: int
    goal: Goal
    netlist: Netlist
    wiring: Wiring
    tables: Sequence[int]
    terms: Sequence[Term] = ()
    witness: Witness | None = None
    speed_weight: float = 0
    energy: float = float("inf")


def wiring_of(module: Module, rules: Rules) -> Wiring | None:
    """No output of the result may follow, in its text, an input that it does not follow in this module."""
    followed, reset, pins = inputs_followed(module), module.clocking.reset, module.pins[1:]
    users = [
        (pin.name == (reset and reset.name), *(pin.name in followed[out.name] for out in module.outputs))
        for pin in pins
    ]
    kinds = list(dict.fromkeys(users))
    if len(kinds) > MOST_CLASSES:
        return None
    allowed = [
        sum(kind[place] << number for number, kind in enumerate(kinds))
        for place, output in enumerate(module.outputs, 1)
        for _ in range(output.width)
    ]
    # An asynchronous reset, the first pin, becomes data only where the design makes it so.
    is_barred = bool(
        reset and reset.asynchronous and not any(map(reads_reset, (module, *module.descendants)))
    )
    return Wiring(
        [pin.width for pin in pins],
        [kinds.index(kind) for pin, kind in zip(pins, users) for _ in range(pin.width)],
        [*allowed, mask(MOST_CLASSES) ^ is_barred],
        FIRST_INPUT if reset and not reset.asynchronous else 0,
        int(not (reset and reset.active_low)),
        rules.has_fixed_start,
        rules.registered,
    )
