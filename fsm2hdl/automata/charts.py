"""Reasoning about a controller's guards: which transitions can fire, and which states they lead to.

Registers, outputs and the other machines count as free inputs, so "cannot" is certain and "can" is not.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache

from ..logic.algebra import Function
from ..logic.space import make_space
from ..model.chart import ROOT, Chart, ChartState, Safety
from ..model.design import Design
from ..model.errors import LimitError
from ..model.evaluate import substituted
from ..model.expr import AGE, Builtin, Concat, Const, Holds, Ref, Slice, Slot, all_of, keys_read
from ..model.machine import State, Transition
from .graph import firing_conditions, live_transitions


class Guards:
    """The guards of one controller as Boolean functions."""

    def __init__(self, design: Design) -> None:
        body = design.controller
        defines = {define.port.name: define for define in body.formulas}
        self._states = {state: _as_flat(state) for chart in body.charts for state in _timed_or_guarded(chart)}
        guards = [t.guard for state in self._states.values() for t in state.transitions]
        needed = keys_read(guards)
        for define in reversed(body.formulas):
            if define.port.name in needed:
                needed |= keys_read([define.value])
        values = [define.value for name, define in defines.items() if name in needed]
        # Bits that are compared through a define's name should stand side by side too.
        aliases = {name: d.value for name, d in defines.items() if isinstance(d.value, Ref | Slice | Concat)}
        values = (
            [substituted(expr, aliases) for expr in (*guards, *values)] if aliases else [*guards, *values]
        )
        widths = {key: width for key, width in needed.items() if key not in defines}
        if oldest := max((state.timer_limit for state in self._states.values()), default=0):
            widths[AGE] = oldest.bit_length()
        inputs = [port for port in design.inputs if port.name in widths]
        for tries_terms in (True, False):
            self.space = space = make_space(widths, values, approximate=True, tries_terms=tries_terms)
            with suppress(LimitError):
                for name, define in defines.items():
                    if name in needed:
                        space.signals[name] = space.blaster.bits(define.value, define.port.width)
                self.valid = space.specified(inputs)
                self._firing = {
                    key: firing_conditions(space, self.valid, state) for key, state in self._states.items()
                }
                return
        self._firing = {}

    def firing(self, state: ChartState) -> list[Function] | None:
        """Where each transition is the state's first match, and last, where none is; None if not known."""
        return self._firing.get(state)

    def flat(self, state: ChartState) -> State:
        return self._states[state]

    def live(self, state: ChartState, by_age: bool = False) -> list[bool]:
        """Whether each transition may fire, and last, whether none may.

        `by_age` also rules out a timeout that an earlier one always forestalls.
        """
        if state not in self._firing:
            return [True] * (len(state.moves) + 1)
        if not by_age:
            return [condition != self.space.false for condition in self._firing[state]]
        return live_transitions(self.space, self.valid, self._states[state])


def _timed_or_guarded(chart: Chart) -> Iterator[ChartState]:
    return (state for state in chart.states if state.moves)


def _as_flat(state: ChartState) -> State:
    """A wait that is known only at run time is one more unknown condition."""
    transitions = []
    for move in state.moves:
        guard, after = move.guard, move.after.value if isinstance(move.after, Const) else 0
        if move.after is not None and not after:
            guard = all_of([guard, Builtin(Slot(Holds.AGE, repr(move.after)), 1)])
        assigns = {action.name: action.value for action in move.actions}
        transitions.append(Transition(guard, move.target, assigns, after, move.location))
    return State(state.name or "the machine", {}, tuple(transitions), state.location)


def reachable_arcs(
    chart: Chart, guards: Guards, roots: Iterable[int] = (), *, by_age: bool = False
) -> tuple[set[int], set[tuple[int, int]]]:
    """The states that can be active, and the transitions that can fire; staying is one past a leaf's last."""
    leaves = list(dict.fromkeys(chart.first_leaf(root) for root in (ROOT, *roots)))
    seen, states, arcs = set(leaves), set[int](), set[tuple[int, int]]()
    live = cache(lambda index: guards.live(chart.states[index], by_age and not chart.can_be_held_up(index)))
    for leaf in leaves:
        states.update(chart.lineage(leaf))
        for owner in chart.lineage(leaf):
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
