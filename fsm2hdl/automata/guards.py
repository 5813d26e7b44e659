"""Reasoning about a controller's guards: which transitions can fire, and which states they lead to.

Registers, outputs and the other machines count as free inputs, so "cannot" is certain and "can" is not.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from ..logic.algebra import Function
from ..logic.space import make_space
from ..model.builders import all_of
from ..model.chart import ROOT, Chart, ChartState, Define, Move, Safety
from ..model.design import Design
from ..model.errors import LimitError
from ..model.evaluate import bounds, substituted
from ..model.expr import AGE, Builtin, Compare, Concat, Const, Expr, Holds, Key, Ref, Slice, Slot, keys_read
from .graph import first_matches


class Guards:
    """The guards of one controller as Boolean functions. The space can also express each of `values`."""

    def __init__(self, design: Design, values: Iterable[Expr] = ()) -> None:
        body = design.controller
        self._formulas = body.formulas
        charts = [chart for chart in body.charts if not chart.dense_rows]
        oldest = max((c.states[index].timer_limit for c in charts for index in c.timed_states), default=0)
        self._age = Builtin(AGE, oldest.bit_length())
        spellings = list(dict.fromkeys(self.matches(state) for chart in charts for state in chart.states))
        guards = [guard for spelling in spellings for guard in spelling]
        guards += [guard for chart in body.charts if chart.dense_rows for guard in chart.conditions()]
        widths, hints = self._signals([*guards, *values])
        is_exact = all(chart.tabular for chart in body.charts)
        self._firing: dict[tuple[Expr, ...], list[Function]] = {}
        for tries_terms in (True, False):
            self.space = make_space(
                widths, () if is_exact else hints, approximate=not is_exact, tries_terms=tries_terms
            )
            with suppress(LimitError):
                self._define_for(guards)
                self.valid = self.space.specified(port for port in design.inputs if port.name in widths)
                self._firing = {own: first_matches(self.space, self.valid, own) for own in [(), *spellings]}
                return

    def _needed(self, exprs: Sequence[Expr]) -> tuple[dict[Key, int], list[Define]]:
        """All that the expressions read, through defines too, and those defines in order."""
        needed = keys_read(exprs)
        for port, value in reversed(self._formulas):
            if port.name in needed:
                needed |= keys_read([value])
        return needed, [define for define in self._formulas if define.port.name in needed]

    def _signals(self, exprs: Sequence[Expr]) -> tuple[dict[Key, int], list[Expr]]:
        """The variables, and the expressions that suggest their order."""
        needed, defines = self._needed(exprs)
        hints = [*exprs, *(define.value for define in defines)]
        # Bits that are compared through a define's name should stand side by side too.
        aliases = {port.name: value for port, value in defines if isinstance(value, Ref | Slice | Concat)}
        if aliases:
            hints = [substituted(expr, aliases) for expr in hints]
        for define in defines:
            del needed[define.port.name]
        return needed, hints

    def _define_for(self, exprs: Sequence[Expr]) -> None:
        for port, value in self._needed(exprs)[1]:
            if port.name not in self.space.signals:
                self.space.signals[port.name] = self.space.blaster.bits(value, port.width)

    def matches(self, state: ChartState) -> tuple[Expr, ...]:
        """Each transition's guard with its wait. A wait that varies is one more unknown condition."""
        found = []
        for move in state.moves:
            if move.after is None or bounds(move.after)[1] <= 1:
                found.append(move.guard)
            elif isinstance(move.after, Const):
                found.append(all_of([move.guard, Compare(">=", self._age, Const(move.after.value - 1))]))
            else:
                found.append(all_of([move.guard, Builtin(Slot(Holds.AGE, repr(move.after)), 1)]))
        return tuple(found)

    @property
    def are_known(self) -> bool:
        """False if the guards are too intricate even as approximations."""
        return bool(self._firing)

    def firing(self, state: ChartState) -> list[Function] | None:
        """Where each transition is the state's first match, and last, where none is; None if not known."""
        spelling = self.matches(state)
        if self.are_known and spelling not in self._firing:
            self._firing[spelling] = first_matches(self.space, self.valid, spelling)
        return self._firing.get(spelling)

    def chosen_bits(self, choices: Mapping[Expr, Function], width: int) -> list[Function]:
        """The bits of a value that is each expression under its own condition. Raises LimitError."""
        space, bits = self.space, [self.space.false] * width
        self._define_for(list(choices))
        for value, condition in choices.items():
            for index, bit in enumerate(space.blaster.bits(value, width)):
                bits[index] = space.bounded(bits[index] | condition & bit)
        return bits

    def oldest_age(self, state: ChartState) -> int | None:
        """The age at which some transition always fires, so that no later one is reached; None if none is."""
        firing = self.firing(state)
        if not firing or AGE not in self.space.widths:
            return None
        for age in sorted(set(map(fixed_wait, state.moves))):
            if firing[-1] & self.space.point({AGE: age - 1}) == self.space.false:
                return age
        return None

    def live(self, state: ChartState, by_age: bool = False) -> list[bool]:
        """Whether each transition may fire, and last, whether none may.

        `by_age` also rules out a timeout that an earlier one always forestalls.
        """
        if (firing := self.firing(state)) is None:
            return [True] * (len(state.moves) + 1)
        live = [condition != self.space.false for condition in firing]
        if by_age and state.timer_limit and (oldest := self.oldest_age(state)):
            live[:-1] = [fires and fixed_wait(move) <= oldest for fires, move in zip(live, state.moves)]
        return live


def conditions_by_key(cases: Iterable[tuple[Any, Function]]) -> dict[Any, Function]:
    """For each distinct key, where it applies."""
    found: dict[Any, Function] = {}
    for key, condition in cases:
        found[key] = found[key] | condition if key in found else condition
    return found


def fixed_wait(move: Move) -> int:
    """The cycle from which the transition can fire, or 1 if that is known only at run time."""
    return move.after.value if isinstance(move.after, Const) else 1


def reachable_arcs(
    chart: Chart, guards: Guards, roots: Iterable[int] = (), *, by_age: bool = False
) -> tuple[set[int], set[tuple[int, int]]]:
    """The states that can be active, and the transitions that can fire; staying is one past a leaf's last."""
    leaves = list(dict.fromkeys(chart.first_leaf(root) for root in (ROOT, *roots)))
    seen, states, arcs = set(leaves), set[int](), set[tuple[int, int]]()
    live = cache(lambda index: guards.live(chart.states[index], by_age and not chart.can_be_held_up(index)))
    for leaf in leaves:
        lineage = chart.lineage(leaf)
        states.update(lineage)
        for owner in lineage:
            for number, move in enumerate(chart.states[owner].moves):
                if live(owner)[number] and (owner, number) not in arcs:
                    arcs.add((owner, number))
                    if move.target is not None and (following := chart.first_leaf(move.target)) not in seen:
                        seen.add(following)
                        leaves.append(following)
            if not live(owner)[-1]:
                break
        else:
            arcs.add((leaf, len(chart.states[leaf].moves)))
    return states, arcs


def safety_of(design: Design, chart: Chart) -> Safety | None:
    """A machine's own settings, on top of the design's."""
    if not (chart.safety or design.safety):
        return None
    own, shared = chart.safety or Safety(), design.safety or Safety()
    is_here = shared.state is not None and chart.index_of(shared.state) is not None
    return Safety(own.state or (shared.state if is_here else None), own.error)


def safe_states(design: Design, chart: Chart) -> list[int]:
    safety = safety_of(design, chart)
    index = chart.index_of(safety.state) if safety and safety.state else None
    return [] if index is None else [index]


def other_roots(design: Design, chart: Chart) -> list[int]:
    """The states that a run can be in without a way there from reset."""
    roots = safe_states(design, chart)
    if chart.power_on is not None:
        roots.append(chart.power_on)
    return roots
