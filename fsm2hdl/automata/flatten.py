"""Lists every reachable state of a design: the subset construction for an NFA, a search for the rest."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..model import limits
from ..model.bits import set_bits
from ..model.chart import Controller, Safety
from ..model.design import Design
from ..model.errors import LimitError
from ..model.expr import ACTIVE, RESET, Slot, keys_read
from ..model.limits import Limit
from ..model.nfa import Nfa
from ..model.ports import Port
from ..model.reference import model_of
from ..model.stepping import Values
from ..model.table import DenseRows, Table
from .alphabet import Letter, letters_of
from .positions import closures
from .tabulate import tabulated

LONGEST_NAME = 24
# A subset takes a bit per NFA state, and a configuration a word per register.
MEMORY_BITS = 1 << 30


class Flat(NamedTuple):
    """`origin(state)` gives the values, named as by the reference model, that a listed state stands for."""

    design: Design
    origin: Callable[[int], dict[Slot, int]]


def flatten(design: Design, most_states: int | None = None) -> Flat:
    """An explicit machine that behaves like `design`. Raises LimitError if it would be too large."""
    if table := tabulated(design):
        slot, leaves = design.charts[0].slot, design.charts[0].leaves
        return Flat(table, lambda state: {slot: leaves[state] - 1})
    _check_listable(design)
    letters = letters_of(design)
    limit = limits.FLAT_STATES.capped(most_states).capped(limits.FLAT_STEPS.most // len(letters))
    limit = limit.capped(MEMORY_BITS // sum(map(_state_bits, (leaf for _, leaf in design.leaves()))))
    if isinstance(design.body, Nfa):
        return _determinize(design, design.body, letters, limit)
    return _explore(design, letters, limit)


def is_shift_register(design: Design) -> bool:
    """One state and some registers, as in a delay or a long detector."""
    return design.is_flat and len(design.charts[0].leaves) == 1 and bool(design.storage)


def _check_listable(design: Design) -> None:
    for _, register in design.unreset_registers:
        raise LimitError(
            f"the states cannot be listed, since reset does not load {register.name!r}", register.location
        )
    for _, leaf in design.leaves():
        if isinstance(leaf.body, Controller) and RESET in keys_read(leaf.body.expressions(leaf.outputs)):
            raise LimitError("the states cannot be listed, since the design reads its reset", leaf.location)


def _state_bits(leaf: Design) -> int:
    if isinstance(leaf.body, Nfa):
        return 8 * len(leaf.body.names)
    return 512 + 256 * len(leaf.storage)


def _determinize(design: Design, nfa: Nfa, letters: Sequence[Letter], limit: Limit) -> Flat:
    closure = closures(nfa)
    steps = [_subset_step(reaches) for reaches in _reaches(nfa, closure, letters)]
    subsets = [closure[nfa.initial]]
    number, targets = {subsets[0]: 0}, []
    for subset in subsets:
        for step in steps:
            following = step(subset)
            if following not in number:
                number[following] = len(subsets)
                subsets.append(following)
            targets.append(number[following])
        limit.check(len(subsets), design.location)
    accepting = sum(1 << state for state in nfa.accepting)
    effects = [int(subset & accepting != 0) for subset in subsets for _ in letters]
    port = design.outputs[0]
    names = [f"d{index}" for index in range(len(subsets))]
    assignments = [{port.name: port.constant(value)} for value in (0, 1)]
    table = DenseRows(names, [letter.guard for letter in letters], targets, effects, assignments)
    return Flat(design.with_table(Table(table, tabular=True)), lambda state: {ACTIVE: subsets[state]})


def _reaches(nfa: Nfa, closure: dict[int, int], letters: Sequence[Letter]) -> list[dict[int, int]]:
    """Per letter, the set of states that each state moves to."""
    reaches: dict[int, dict[int, int]] = {letter.sample[0]: {} for letter in letters}
    codes = sorted(reaches)
    for state, moves in enumerate(nfa.moves):
        for ranges, target in moves:
            if target in closure:
                for low, high in ranges:
                    for code in codes[bisect_left(codes, low) : bisect_right(codes, high)]:
                        reaches[code][state] = reaches[code].get(state, 0) | closure[target]
    return list(reaches.values())


def _subset_step(reaches: dict[int, int]) -> Callable[[int], int]:
    movers = sum(1 << state for state in reaches)

    def step(subset: int) -> int:
        following = 0
        for state in set_bits(subset & movers):
            following |= reaches[state]
        return following

    return step


def _explore(design: Design, letters: Sequence[Letter], limit: Limit) -> Flat:
    model = model_of(design)
    states = [model.initial]
    number = {model.initial: 0, None: -1}
    seen_outputs: dict[tuple[Values, Values], int] = {}
    targets, effects = [], []
    for state in states:
        for letter in letters:
            step = model.step(state, letter.sample)
            if step.state not in number:
                number[step.state] = len(states)
                states.append(step.state)
                limit.check(len(states), design.location)
            targets.append(number[step.state])
            effects.append(seen_outputs.setdefault((step.outputs, step.cares), len(seen_outputs)))
    outputs = tuple(
        Port(p.name, p.width, p.symbols, p.constant(0), location=p.location, signed=p.signed)
        for p in design.outputs
    )
    assignments = [{p.name: p.constant(v, c) for p, v, c in zip(outputs, *pair)} for pair in seen_outputs]
    names = ["_".join(re.findall(r"\w+", model.label(state))) for state in states[:1024]]
    if len(set(names)) < len(states) or not all(0 < len(name) <= LONGEST_NAME for name in names):
        names = [f"s{index}" for index in range(len(states))]
    table = DenseRows(names, [letter.guard for letter in letters], targets, effects, assignments)
    flat = design._replace(outputs=outputs, encoding="auto", properties=())
    flat = flat.with_table(Table(table, tabular=True))
    if safeties := [chart.safety for chart in design.charts if chart.safety]:
        flat = flat._replace(safety=Safety(error=next(iter(design.error_outputs), safeties[0].error)))
    if isinstance(design.encoding, str):
        flat = flat._replace(encoding=design.encoding)
    return Flat(flat, lambda state: model.signals(states[state]))
