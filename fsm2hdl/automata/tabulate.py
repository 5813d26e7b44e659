"""The table of a machine that has no data, however it is spelt.

Defines, wires and `in(...)` are replaced by what they stand for in each leaf. A leaf's row gets the
transitions of the states around it, and the outputs of each `exit` and `entry` on the way.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice

from ..model import limits
from ..model.bits import mask
from ..model.chart import Action, Move, Safety, actions_by_name
from ..model.design import Design
from ..model.evaluate import bounds, fold, substituted
from ..model.expr import (
    FALSE,
    RESET,
    Binary,
    Const,
    Expr,
    Invert,
    Key,
    Mux,
    Slice,
    Slot,
    care_of,
    keys_read,
    walk,
)
from ..model.table import Row, Table, Transition
from .guards import safe_states, safety_of

# A define that reads others twice doubles at each step, so spelling them out stops at this many nodes.
MOST_NODES = 2_000


class _NoTable(Exception):
    """Some value has no spelling as one expression of a reasonable size."""


def value_after(width: int, actions: Iterable[Action]) -> Expr | None:
    """One expression for a signal after these assignments, of which the first is whole. None if none is."""
    value: Expr = FALSE
    for action in actions:
        if action.low is None:
            value = action.value
            continue
        if action.address is not None:
            return None
        least, most = bounds(action.low)
        if care_of(value) != -1 or care_of(action.value) != -1 or least < 0 or most > limits.VALUE_BITS.most:
            return None
        ones = Binary("<<", Const(mask(action.width)), action.low)
        kept = Binary("&", value, Invert(Slice(ones, 0, width), width))
        value = Binary("|", kept, Binary("<<", Slice(action.value, 0, action.width), action.low))
    return value


def _has_no_data(design: Design) -> bool:
    if len(design.charts) != 1 or design.instances or design.storage or design.kept_parameters:
        return False
    chart = design.charts[0]
    if chart.timed_states or chart.power_on is not None or chart.attributes:
        return False
    return RESET not in keys_read(design.controller.expressions(design.outputs))


def tabulated(design: Design) -> Design | None:
    """An explicit design with a state for each leaf of this one, in their order. None if it has data."""
    if design.is_explicit:
        return design
    if not _has_no_data(design):
        return None
    chart = design.charts[0]
    rows = {leaf: number for number, leaf in enumerate(chart.leaves)}
    try:
        table = Table([_Leaf(design, leaf).row(rows) for leaf in rows], rows[chart.first_leaf()])
    except _NoTable:
        return None
    safety = safety_of(design, chart)
    if safety:
        recovery = chart.states[chart.first_leaf(*safe_states(design, chart))].name
        safety = Safety(safety.state and recovery, next(iter(design.error_outputs), None))
    if chart.encoding != "auto":
        design = design._replace(encoding=chart.encoding, code_width=chart.code_width)
    outputs = tuple(
        port if isinstance(port.default, Const) else port._replace(default=FALSE) for port in design.outputs
    )
    return design._replace(outputs=outputs, safety=safety, properties=()).with_table(table)


class _Leaf(dict[Key, Expr]):
    """What each name stands for while one leaf is active, worked out when it is first read."""

    def __init__(self, design: Design, leaf: int) -> None:
        self.design, self.chart, self.leaf = design, design.charts[0], leaf
        self.update({port.name: port.signal for port in design.inputs})
        body, states, self._active = design.controller, self.chart.states, self.chart.lineage(leaf)
        self._formulas = {define.port.name: define for define in body.formulas}
        self._ports = {port.name: port for port in (*design.outputs, *body.wires)}
        self._own = [Action(port.name, port.default) for port in self._ports.values()]
        self._own += [*body.actions, *(action for index in self._active for action in states[index].actions)]
        self._moves = [
            (move, self._actions(owner, move)) for owner in self._active for move in states[owner].moves
        ]

    def _actions(self, owner: int, move: Move) -> list[Action]:
        if move.target is None:
            return list(move.actions)
        left, entered = self.chart.crossing(owner, move.target)
        left += self._active[self._active.index(owner) + 1 :]
        exits = (action for index in reversed(left) for action in self.chart.states[index].exit)
        entries = (action for index in entered for action in self.chart.states[index].entry)
        return [*exits, *move.actions, *entries]

    def _spelt(self, expr: Expr) -> Expr:
        values = {key: self[key] for key in keys_read([expr])}
        spelt = substituted(expr, values)
        if next(islice(walk(spelt), MOST_NODES, None), None):
            raise _NoTable
        return spelt

    def _value(self, name: str, more: Sequence[Action] = ()) -> Expr:
        actions = actions_by_name([*self._own, *more])[name]
        if (value := value_after(self._ports[name].width, actions)) is None:
            raise _NoTable
        return self._spelt(value)

    def __missing__(self, key: Key) -> Expr:
        if isinstance(key, Slot):
            return Const(int(self.chart.index_of(key.name) in self._active), 1)
        if key in self._formulas:
            port, value = self._formulas[key]
            value = self._spelt(value)
        else:
            port, value = self._ports[key], self._value(key)
            is_deciding = False
            for move, actions in reversed(self._moves):
                is_deciding |= any(action.name == key for action in actions)
                if is_deciding:
                    value = Mux(self._spelt(move.guard), self._value(key, actions), value)
        self[key] = value if value.width == port.width else fold(Slice(value, 0, port.width))
        return self[key]

    def _assigns(self, names: Iterable[str], more: Sequence[Action] = ()) -> dict[str, Expr]:
        assigns = {}
        for name in names:
            value, port = self._value(name, more), self._ports[name]
            assigns[name] = (
                port.constant(value.value & mask(port.width), value.care)
                if isinstance(value, Const)
                else value
            )
        return assigns

    def row(self, rows: Mapping[int, int]) -> Row:
        outputs, transitions = [port.name for port in self.design.outputs], []
        for move, actions in self._moves:
            target = rows[self.leaf if move.target is None else self.chart.first_leaf(move.target)]
            names = [name for name in outputs if any(action.name == name for action in actions)]
            guard, assigns = self._spelt(move.guard), self._assigns(names, actions)
            next_row = None if move.is_open else target
            transitions.append(Transition(guard, next_row, assigns, move.location, move.description))
        state = self.chart.states[self.leaf]
        row = Row(state.name, self._assigns(outputs), tuple(transitions), state.location)
        return row._replace(description=state.description, is_final=state.is_final)
