"""The flat `case` style, for a machine that is all states: its next state, and a block per group of outputs.

Outputs that follow different inputs get different blocks. A simulator wakes a whole block for any signal
that it reads, so one shared block could close a loop through a neighbouring module where the design has none.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...automata.dependence import Dependence
from ...automata.rewrite import with_parities
from ...model.design import Design
from ...model.evaluate import substituted
from ...model.expr import (
    STATE,
    Const,
    Expr,
    Holds,
    Key,
    Slot,
    names_read,
)
from ...model.table import Assignments, Row
from ..plan import ControllerPlan
from ..tree import Assign, Statement, bit, loading
from .builder import Builder
from .sizing import Sizer
from .states import StateRegister, described, first_match, listing

# A bit that marks at most this many states is one assignment, and otherwise a case statement.
MOST_DECODED = 4


class TableLowering:
    """After construction, `registers` locates the state."""

    def __init__(
        self,
        builder: Builder,
        plan: ControllerPlan,
        inputs: Sequence[Expr],
        outputs: Sequence[Expr],
    ) -> None:
        self.builder, self.plan = builder, plan
        self.design, self.machine = plan.design, with_parities(plan.design)
        self.state = StateRegister(builder, plan.machines[0], "")
        self.registers: dict[Slot, Expr] = {}
        self._signals: dict[Key, Expr] = {
            port.name: signal for port, signal in zip(self.design.inputs, inputs)
        }
        self._targets: dict[Key, Expr] = {
            port.name: signal for port, signal in zip(self.design.outputs, outputs)
        }
        self._sizer = Sizer(builder, self._signals)
        self._defaults: dict[Expr, Expr] = {}
        self._labels = self.state.labels
        if self._labels:
            self.registers[STATE], self._defaults[self.state.next] = self.state.stored, self.state.default
        self._declare_storage()
        self._declare_outputs()
        self._lower_logic()

    def _lower_logic(self) -> None:
        groups: dict[Dependence, list[str]] = {}
        for name, dependence in self.plan.dependences.items():
            if name in self._targets:
                groups.setdefault(dependence, []).append(name)
        stored = [name for name in self._targets if name not in self.plan.dependences]
        states = self.machine.states
        read = names_read(t.guard for state in states for t in state.transitions)
        for assigns in (
            own for state in states for own in (state.assigns, *(t.assigns for t in state.transitions))
        ):
            read |= names_read(value for name, value in assigns.items() if name not in self.plan.dependences)
        read |= names_read(port.default for port in self.design.outputs if port.registered)
        inputs = {port.name for port in self.design.inputs} & read
        # Outputs that follow every input of the next state anyway can share its guards.
        shared = next((key for key in groups if key.inputs >= inputs and not key.ignored and inputs), None)
        beside = groups.pop(shared) if shared else []
        comment = "Next state and outputs" if beside else "Next state"
        self._block(comment, [*stored, *beside], states, moves=True)
        for dependence, names in groups.items():
            self._output_block(dependence, names)

    def _output_block(self, dependence: Dependence, names: Sequence[str]) -> None:
        states = self.machine.states
        if fixed := ignored_values(self.design, dependence):
            states = [_with_values(state, fixed) for state in states]
            for port in self.design.outputs:
                if port.name in names:
                    default = self._sizer.value(substituted(port.default, fixed), port.width)
                    self._defaults[self._targets[port.name]] = default
        if not self.design.hides_x:
            names = [name for name in names if not self._decoded(name, states)]
        followed = [port.name for port in self.design.inputs if port.name in dependence.inputs]
        self._block(
            f"Outputs that follow {listing(followed) or 'the state alone'}", names, states, moves=False
        )

    def _decoded(self, name: str, states: Sequence[Row]) -> bool:
        """Writes an output as a plain assignment, if it only marks a few states."""
        target = self._targets[name]
        default = self._defaults[target]
        if not self._labels or default not in (bit(0), bit(1)):
            return False
        marked = []
        for index, state in enumerate(states):
            value = self._sizer.value(state.assigns[name], 1) if name in state.assigns else default
            if value not in (bit(0), bit(1)) or any(name in t.assigns for t in state.transitions):
                return False
            if value != default:
                marked.append(index)
        if len(marked) > MOST_DECODED:
            return False
        self.builder.logic.append(Assign(target, self.state.among(marked, inside=default == bit(0))))
        return True

    def _block(self, comment: str, names: Sequence[Key], states: Sequence[Row], *, moves: bool) -> None:
        """With `moves`, the block also gives the next state."""
        self._owned, self._moves = {name: self._targets[name] for name in names}, moves
        targets = list(self._owned.values())
        if moves and self._labels:
            targets.insert(0, self.state.next)
        if targets:
            hides_x = self.design.hides_x and not self.plan.dependences.keys().isdisjoint(names)
            body = self._selection(states, hides_x) if self._labels else self._state_body(0, states[0])
            defaults = [Assign(target, self._defaults[target]) for target in targets]
            self.builder.block(comment, [*defaults, *body], runs_at_start=hides_x)

    def _declare_storage(self) -> None:
        for register in self.design.storage:
            name = register.name
            q, d = (self.builder.signal(f"{name}_{end}", register.width) for end in "qd")
            self.registers[Slot(Holds.VALUE, name)] = q.ref
            self.builder.flip_flops.append(loading(q, d.ref, Const(register.reset_value, register.width)))
            if name in self._targets:
                self.builder.logic.append(Assign(self._targets[name], q.ref))
            self._signals[name], self._targets[name], self._defaults[d.ref] = q.ref, d.ref, q.ref

    def _declare_outputs(self) -> None:
        coded = self.state.coded_outputs()
        for port in self.design.outputs:
            if port.name in coded:
                self.builder.logic.append(Assign(self._targets.pop(port.name), coded[port.name]))
            elif not port.hold:
                self._defaults[self._targets[port.name]] = self._sizer.value(port.default, port.width)

    def _selection(self, states: Sequence[Row], hides_x: bool) -> list[Statement]:
        bodies = [self._state_body(index, state) for index, state in enumerate(states)]
        if self._moves:
            return self.state.select_next(bodies, names_last=hides_x)
        return self.state.select(dict(enumerate(bodies)))

    def _move(self, source: int, target: int | None) -> list[Statement]:
        return self.state.move(source, source if target is None else target) if self._moves else []

    def _assign(self, assigns: Assignments, current: dict[Expr, Expr]) -> list[Statement]:
        """Only what differs from `current`, the values already assigned."""
        pairs = ((self._owned[name], value) for name, value in assigns.items() if name in self._owned)
        sized = ((target, self._sizer.value(value, target.width)) for target, value in pairs)
        return [
            Assign(target, value)
            for target, value in sized
            if current.get(target, self._defaults.get(target)) != value
        ]

    def _state_body(self, index: int, state: Row) -> list[Statement]:
        own = self._assign(state.assigns, {})
        current = {item.target: item.value for item in own if isinstance(item, Assign)}
        otherwise = self._move(index, index)
        bodies = [self._move(index, t.target) + self._assign(t.assigns, current) for t in state.transitions]
        if self._labels and self._moves:
            idle = self.state.jump(index)[-1]
        else:
            first = next(iter(self._owned.values()))
            idle = Assign(first, current.get(first, self._defaults[first]))
        if self._moves:
            bodies = [described(body, t.description, [idle]) for t, body in zip(state.transitions, bodies)]
        while bodies and not bodies[-1] and not otherwise:
            bodies.pop()
        branches = ((self._sizer.truth(t.guard), body) for t, body in zip(state.transitions, bodies))
        return [*own, *first_match(branches, otherwise, [idle])]


def ignored_values(design: Design, dependence: Dependence) -> dict[str, Expr]:
    """A constant for each input that makes no difference to an output."""
    return {p.name: Const(p.codes[0], p.width) for p in design.inputs if p.name in dependence.ignored}


def _with_values(state: Row, values: Mapping[str, Expr]) -> Row:
    def fixed(assigns: Assignments) -> Assignments:
        return {name: substituted(value, values) for name, value in assigns.items()}

    transitions = (
        t._replace(guard=substituted(t.guard, values), assigns=fixed(t.assigns)) for t in state.transitions
    )
    return state._replace(assigns=fixed(state.assigns), transitions=tuple(transitions))
