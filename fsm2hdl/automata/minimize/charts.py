"""Minimization of a controller with data, one machine at a time.

Unreachable states go. Leaves inside the same state merge if no `in(...)` names them and, for all values of
the inputs and the registers, they assign the same values and move to states that merge too. Conditions and
values are compared as Boolean functions, so their spelling does not matter. Registers, timers and the
nesting stay as they are.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ...logic.algebra import Function
from ...model.chart import Action, Actions, Chart, ChartState, Move, actions_by_name
from ...model.design import Design
from ...model.errors import LimitError
from ...model.evaluate import substituted
from ...model.expr import Const, Expr, Slot, care_of, keys_read
from ...model.ports import Port
from ...model.reshape import rewritten
from ..guards import Guards, conditions_by_key, other_roots, reachable_arcs, safe_states
from ..tabulate import value_after
from .partition import Incoming, groups_of, numbered, refine
from .result import Minimized

# A transition of a state, by the positions of both.
Arcs = Collection[tuple[int, int]]


def minimize_charts(design: Design, keep_unreachable: bool) -> Minimized:
    body, guards = design.controller, Guards(design)
    charts, classes, gone = [], [], dict[Slot, Expr]()
    for chart in body.charts:
        machine = Machine(design, chart, guards, keep_unreachable)
        groups = groups_of(numbered(machine.equivalence()))
        number = {machine.states[member]: new for new, group in enumerate(groups) for member in group}
        kept = tuple(_renumbered(chart, machine.states[group[0]], number, machine.arcs) for group in groups)
        charts.append(chart._replace(states=kept, power_on=chart.power_on and number[chart.power_on]))
        rank = {leaf: position for position, leaf in enumerate(chart.leaves)}
        members = ([machine.states[member] for member in group] for group in groups)
        classes.append([[rank[leaf] for leaf in own] for own in members if own[0] in rank])
        gone |= {chart.inside_slot(i): Const(0, 1) for i in range(len(chart.states)) if i not in number}
    reduced = design._replace(body=body._replace(charts=tuple(charts)), properties=())
    if gone.keys() & keys_read(body.expressions(design.outputs)).keys():
        reduced = rewritten(reduced, lambda expr: substituted(expr, gone))
    return Minimized(design, reduced, classes.__getitem__)


def _plain(actions: Iterable[Action]) -> Actions:
    return tuple(action._replace(location=None) for action in actions)


class Machine:
    """One chart's reachable `states` and `arcs`, and what tells its states apart."""

    def __init__(self, design: Design, chart: Chart, guards: Guards, keep_unreachable: bool) -> None:
        self.design, self.chart, self.guards = design, chart, guards
        # A state register with attributes keeps its form, and one that starts anywhere needs every state.
        starts_anywhere = chart.power_on is None and design.states_power_on_values
        is_kept_whole = keep_unreachable or chart.attributes or starts_anywhere
        roots = chart.leaves if is_kept_whole else other_roots(design, chart)
        reached, self.arcs = reachable_arcs(chart, guards, roots)
        self.states = sorted(reached)
        named = keys_read(design.controller.expressions(design.outputs))
        self._apart = {index for index in reached if chart.attributes or chart.inside_slot(index) in named}
        if not design.is_flat:
            self._apart.update(safe_states(design, chart))
        assigned = {action.name for action in chart.all_actions()}
        ports = (*design.outputs, *design.controller.wires)
        self._starts = {port: port.signal if port.hold else port.default for port in ports}
        self._starts |= {register: register.signal for register in design.controller.registers}
        self._targets = sorted((p for p in self._starts if p.name in assigned), key=lambda port: port.width)

    def _cases(self, index: int, guards: Guards) -> list[tuple[Any, Move | None]]:
        """Each transition that can fire, and staying, with its condition. Where the conditions are too
        intricate, each is a bit of its own, and the signature has their spelling."""
        state = self.chart.states[index]
        firing = guards.firing(state) or [1 << number for number in range(len(state.moves) + 1)]
        moves: list[Move | None] = [*state.moves, None]
        return [case for number, case in enumerate(zip(firing, moves)) if (index, number) in self.arcs]

    def _control(self, index: int) -> Hashable:
        """All that a leaf does in one cycle, but for its assignments and its targets."""
        state = self.chart.states[index]
        if state.children or index in self._apart:
            return index

        def kind(move: Move | None) -> Hashable:
            restarts_timer = bool(move and state.timer_limit)
            leaves = bool(move and move.target is not None and (state.entry or state.exit))
            return restarts_timer, leaves, bool(move and move.is_open)

        kinds = conditions_by_key((kind(move), when) for when, move in self._cases(index, self.guards))
        spelling = None if self.guards.are_known else self.guards.matches(state)
        ends = _plain(state.entry), _plain(state.exit)
        return state.parent, state.timer_limit, ends, frozenset(kinds.items()), spelling

    def _choices(self, index: int, port: Port, guards: Guards) -> list[dict[Actions, Function]]:
        """The ways in which a leaf assigns one signal, each with its condition."""
        lineage = [self.chart.states[outer] for outer in self.chart.lineage(index)]

        def counting(*groups: Iterable[Action]) -> Actions:
            actions = (action for group in groups for action in group if action.name == port.name)
            return actions_by_name(_plain(actions)).get(port.name, ())

        start = [Action(port.name, self._starts[port]), *self.design.controller.actions]
        own = counting(start, *(state.actions for state in lineage))
        cases = [(counting(move.actions if move else ()), when) for when, move in self._cases(index, guards)]
        alone = {own: guards.valid if guards.are_known else 1}
        if counting(*(state.exit for state in lineage)):  # It comes between the state and the transition.
            return [alone, conditions_by_key(cases)]
        combined = conditions_by_key((counting(own, actions), when) for actions, when in cases)
        can_be_overruled = any(state.moves for state in lineage[:-1])
        return [alone, combined] if can_be_overruled else [combined]

    def _meaning(self, port: Port, choices: Mapping[Actions, Function], guards: Guards) -> Hashable:
        """The value as a Boolean function for each bit or, where that is too large, as it is spelt."""
        values = [value_after(port.width, own) if own and own[0].low is None else None for own in choices]
        if None not in values and guards.are_known:
            with suppress(LimitError):
                by_value = conditions_by_key(zip(values, choices.values()))
                cares = conditions_by_key((care_of(value), when) for value, when in by_value.items())
                return tuple(guards.chosen_bits(by_value, port.width)), frozenset(cares.items())
        return frozenset(choices.items())

    def _split(self, block_of: list[int], ports: Iterable[Port], guards: Guards) -> list[int]:
        for port in ports:
            keys: list[Hashable] = list(block_of)
            for group in (group for group in groups_of(block_of) if len(group) > 1):
                spelt = [self._choices(self.states[member], port, guards) for member in group]
                if any(own != spelt[0] for own in spelt):
                    for member, own in zip(group, spelt):
                        keys[member] = keys[member], *(self._meaning(port, part, guards) for part in own)
            block_of = numbered(keys)
        return block_of

    def _values(self, port: Port) -> Iterator[Expr]:
        yield self._starts[port]
        for action in self.design.controller.all_actions():
            if action.name == port.name:
                yield from action.expressions()

    def _by_data(self, block_of: list[int], ports: Sequence[Port]) -> list[int]:
        if not ports or len(set(block_of)) == len(block_of):
            return block_of
        values = [value for port in ports for value in self._values(port)]
        return self._split(block_of, ports, Guards(self.design, values))

    def incoming(self) -> Incoming:
        position = {index: place for place, index in enumerate(self.states)}
        incoming: list[list[tuple[int, Function]]] = [[] for _ in self.states]
        for index in self.states:
            for when, move in self._cases(index, self.guards):
                if not (move and move.is_open):
                    target = index if move is None or move.target is None else move.target
                    incoming[position[target]].append((position[index], when))
        return incoming

    def first_partition(self) -> list[int]:
        """The blocks of `states` that one cycle cannot tell apart."""
        return self._by_data(numbered([self._control(index) for index in self.states]), self._targets)

    def equivalence(self) -> list[int]:
        """Constant outputs come first, since they mostly tell all states apart, and data can be wide."""
        constant = [port for port in self._targets if not keys_read(self._values(port))]
        incoming, block_of = self.incoming(), numbered([self._control(index) for index in self.states])
        block_of = refine(self._split(block_of, constant, self.guards), incoming)
        return refine(self._by_data(block_of, [p for p in self._targets if p not in constant]), incoming)


def _renumbered(chart: Chart, index: int, number: Mapping[int, int], arcs: Arcs) -> ChartState:
    state = chart.states[index]
    children = tuple(dict.fromkeys(number[child] for child in state.children if child in number))
    moves = tuple(
        move._replace(target=None if move.target is None else number[move.target])
        for position, move in enumerate(state.moves)
        if (index, position) in arcs
    )
    # A state that is only ever entered at some inner state may have lost its initial one.
    initial = number.get(state.initial, children[0]) if children else 0
    return state._replace(parent=number[state.parent], children=children, initial=initial, moves=moves)
