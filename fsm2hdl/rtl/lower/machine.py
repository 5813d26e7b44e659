"""A machine as its registers, its next-state logic, and a block for each group of outputs.

Outputs that follow different inputs get different blocks. A simulator wakes a whole block for any signal
that it reads, so one shared block could close a loop through a neighbouring module where the design has none.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ...automata.dependence import Dependence
from ...model.evaluate import with_values
from ...model.expr import (
    AGE,
    STATE,
    And,
    Binary,
    Builtin,
    Compare,
    Const,
    Expr,
    Holds,
    Key,
    Mux,
    Or,
    Parity,
    Ref,
    Slice,
    Slot,
    binary,
    names_read,
    sliced,
)
from ...model.machine import Assignments, State, Transition
from ..names import identifier
from ..plan import MachinePlan
from ..tree import Assign, Case, Constant, Constants, FlipFlops, If, Keep, Signal, Statement, bit
from .builder import Builder
from .sizing import Sizer, joined, opposite, side_by_side

# A longer list of merged states is cut short in comments.
MOST_NAMED = 12
# A bit that marks at most this many states is one assignment, and otherwise a case statement.
MOST_DECODED = 4


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


class MachineLowering:
    """After construction, `registers` locates the state and `illegal` flags a code that no state has."""

    def __init__(
        self,
        builder: Builder,
        plan: MachinePlan,
        prefix: str,
        inputs: Sequence[Expr],
        outputs: Sequence[Expr],
    ) -> None:
        self.builder, self.plan, self.prefix = builder, plan, prefix
        self.design, self.machine, self.encoding = plan.design, plan.design.machine, plan.encoding
        self.registers: dict[Slot, Ref] = {}
        self.illegal: Expr = bit(0)
        self._signals: dict[Key, Expr] = {
            port.name: signal for port, signal in zip(self.design.inputs, inputs)
        }
        self._targets: dict[Key, Expr] = {
            port.name: signal for port, signal in zip(self.design.outputs, outputs)
        }
        self._sizer = Sizer(builder, self._signals)
        self._defaults: dict[Expr, Expr] = {}
        self._labels: list[Const] = []
        self._by_bit = self.encoding.name == "onehot" and plan.recovery is None
        if len(self.machine.states) > 1:
            self._declare_state()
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
        if fixed := {p.name: p.codes[0] for p in self.design.inputs if p.name in dependence.ignored}:
            states = [_with_values(state, fixed) for state in states]
            for port in self.design.outputs:
                if port.name in names:
                    default = self._sizer.value(with_values(port.default, fixed), port.width)
                    self._defaults[self._targets[port.name]] = default
        names = [name for name in names if not self._decoded(name, states)]
        followed = [port.name for port in self.design.inputs if port.name in dependence.inputs]
        self._block(
            f"Outputs that follow {listing(followed) or 'the state alone'}", names, states, moves=False
        )

    def _decoded(self, name: str, states: Sequence[State]) -> bool:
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
        self.builder.logic.append(Assign(target, self._among(marked, inside=default == bit(0))))
        return True

    def _among(self, states: Iterable[int], *, inside: bool) -> Expr:
        tests = [
            self._state_bit(self._state, index)
            if self._by_bit
            else Compare("==", self._state, self._labels[index])
            for index in states
        ]
        return joined(Or, tests) if inside else joined(And, map(opposite, tests))

    def _block(self, comment: str, names: Sequence[Key], states: Sequence[State], *, moves: bool) -> None:
        """With `moves`, the block also gives the next state and the timer."""
        self._owned, self._moves = {name: self._targets[name] for name in names}, moves
        targets = list(self._owned.values())
        if moves and self._labels:
            targets.insert(0, self._next)
        if targets:
            body = self._selection(states) if self._labels else self._state_body(0, states[0])
            self.builder.block(
                comment, [*(Assign(target, self._defaults[target]) for target in targets), *body]
            )

    def _bank(self, key: Slot, hint: str, initial: Expr, kind: str = "") -> tuple[Signal, Expr]:
        q, d = (self.builder.signal(f"{self.prefix}{hint}_{end}", initial.width, kind) for end in "qd")
        self.registers[key] = q.ref
        self.builder.flip_flops.append(FlipFlops(q, d.ref, initial))
        return q, d.ref

    def _declare_state(self) -> None:
        builder, encoding = self.builder, self.encoding
        sources = self.plan.minimized.source.machine.names
        members = []
        for name, code, merged in zip(self.machine.names, encoding.codes, self.plan.minimized.classes()):
            label = builder.name(identifier(self.prefix + name, "s").upper())
            note = f"stands for {listing([sources[state] for state in merged])}" if len(merged) > 1 else ""
            if not note and label != (self.prefix + name).upper() and not name.isdigit():
                note = f"state {name}"
            size, value = (0, code.bit_length() - 1) if self._by_bit else (encoding.width, code)
            members.append(Constant(label, size, value, note))
            self._labels.append(Const(value, size, label))
        kind = builder.name(f"{self.prefix}state_{'bit' if self._by_bit else 't'}")
        builder.constants.append(
            Constants(
                f"Bit of each state in {self.prefix}state_q" if self._by_bit else "States", members, kind
            )
        )
        initial = (
            Const(encoding.codes[self.machine.initial], encoding.width)
            if self._by_bit
            else self._labels[self.machine.initial]
        )
        guarded = self.plan.recovery is not None
        q, self._next = self._bank(STATE, "state", initial, "" if self._by_bit or guarded else kind)
        self._state: Expr = q.ref
        if guarded and not builder.clocking.reset:
            # Synthesis stores a bit that powers on at 1 inverted. Behind a barrier, it can still be found.
            self._state = self.registers[STATE] = self._kept("state_held", q.ref)
        if encoding.syndromes:
            self._state = self._corrected(self._state)
        self._holds = not (self._by_bit or encoding.syndromes)
        if self._holds:
            self._defaults[self._next] = self._state
        else:
            self._defaults[self._next] = Const(0, encoding.width) if self._by_bit else initial
        bank = builder.flip_flops.pop()._replace(is_state=True)
        builder.flip_flops.append(self._protected(bank) if guarded else bank)

    def _protected(self, bank: FlipFlops) -> FlipFlops:
        """Synthesis would merge state bits that always agree, and so undo the code's redundancy."""
        builder = self.builder
        enable, following = builder.clocking.enable, bank.d
        force: Expr | None = None
        if enable or builder.has_error_output:
            every_state = range(len(self._labels))
            self.illegal = force = builder.signal(f"{self.prefix}illegal", 1).ref
            builder.logic.append(Assign(self.illegal, self._among(every_state, inside=False)))
        if enable and self.encoding.syndromes:  # A corrected state is written back even while nothing moves.
            moving = joined(Or, [Ref(enable, 1), self.illegal])
            following = builder.wire(
                f"{self.prefix}state_load", Mux(moving, bank.d, self._state, bank.q.width)
            )
            force = bit(1)
        return bank._replace(
            d=self._kept("state_kept", following), keep=True, force=force if enable else None
        )

    def _kept(self, hint: str, source: Expr) -> Ref:
        kept = self.builder.signal(f"{self.prefix}{hint}", source.width).ref
        self.builder.logic.append(Keep(kept, source, self.builder.name(f"{self.prefix}keep_state")))
        return kept

    def _corrected(self, state: Expr) -> Expr:
        """The state with the one bit that the parity checks blame turned back."""
        columns = self.encoding.syndromes
        checks = max(columns).bit_length()
        parities = (
            Parity(tuple(sliced(state, index) for index, column in enumerate(columns) if column >> check & 1))
            for check in reversed(range(checks))
        )
        syndrome = self.builder.wire(f"{self.prefix}syndrome", side_by_side(parities))
        flips = side_by_side(Compare("==", syndrome, Const(column, checks)) for column in reversed(columns))
        return self.builder.wire(f"{self.prefix}state_fixed", Binary("^", state, flips, state.width))

    def _declare_storage(self) -> None:
        for register in self.machine.storage(self.design.outputs):
            q, d = self._bank(
                Slot(Holds.VALUE, register.name), register.name, Const(register.initial, register.width)
            )
            if register.name in self._targets:
                self.builder.logic.append(Assign(self._targets[register.name], q.ref))
            self._signals[register.name], self._targets[register.name], self._defaults[d] = q.ref, d, q.ref
        if limit := self.machine.timer_limit:
            q, d = self._bank(AGE, "timer", Const(0, limit.bit_length()))
            self._signals[AGE], self._targets[AGE], self._defaults[d] = q.ref, d, Const(0, q.width)

    def _declare_outputs(self) -> None:
        end = sum(port.width for port in self.design.outputs)
        for port in self.design.outputs:
            end -= port.width
            if self.encoding.name == "output" and self._labels:
                self.builder.logic.append(
                    Assign(self._targets.pop(port.name), sliced(self._state, end, port.width))
                )
            elif not port.hold:
                self._defaults[self._targets[port.name]] = self._sizer.value(port.default, port.width)

    def _selection(self, states: Sequence[State]) -> list[Statement]:
        bodies = [self._state_body(index, state) for index, state in enumerate(states)]
        if not any(bodies) and not self._moves:
            return []
        if self._by_bit:
            arms = [(self._state_bit(self._state, index), body) for index, body in enumerate(bodies) if body]
            return [If(arms, exclusive=True)]
        items = list(zip(self._labels, bodies))
        if not self._moves:
            return [Case(self._state, [(label, body) for label, body in items if body], [])]
        if self.plan.recovery is None:
            return [Case(self._state, items[:-1], bodies[-1], self._labels[-1])]
        return [Case(self._state, items, [Assign(self._next, self._labels[self.plan.recovery])])]

    def _state_bit(self, signal: Expr, state: int) -> Expr:
        label = self._labels[state]
        return Slice(signal, label.value, 1, label.name)

    def _move(self, source: int, target: int | None) -> list[Statement]:
        target = source if target is None else target
        if not self._labels or not self._moves or (target == source and self._holds):
            return []
        return [
            Assign(self._state_bit(self._next, target), bit(1))
            if self._by_bit
            else Assign(self._next, self._labels[target])
        ]

    def _assign(self, assigns: Assignments, current: dict[Expr, Expr]) -> list[Statement]:
        """Only what differs from `current`, the values already assigned."""
        pairs = ((self._owned[name], value) for name, value in assigns.items() if name in self._owned)
        sized = ((target, self._sizer.value(value, target.width)) for target, value in pairs)
        return [
            Assign(target, value)
            for target, value in sized
            if current.get(target, self._defaults.get(target)) != value
        ]

    def _condition(self, state: State, transition: Transition) -> Expr:
        guard = self._sizer.truth(transition.guard)
        if transition.after <= 1:
            return guard
        op = "==" if transition.after - 1 == state.timer_limit else ">="
        timer = self._signals[AGE]
        return joined(And, [Compare(op, timer, Const(transition.after - 1, timer.width)), guard])

    def _tick(self, state: State) -> list[Statement]:
        """The timer counts while no transition fires, and stops at the state's longest wait."""
        if not state.timer_limit or not self._moves:
            return []
        timer, following = self._signals[AGE], self._targets[AGE]
        count = Assign(
            following, self._sizer.value(binary("+", Builtin(AGE, timer.width), Const(1)), timer.width)
        )
        if any(
            t.after - 1 == state.timer_limit and self._sizer.truth(t.guard) == bit(1)
            for t in state.transitions
        ):
            return [count]
        return [
            If(
                [(Compare("==", timer, Const(state.timer_limit, timer.width)), [Assign(following, timer)])],
                [count],
            )
        ]

    def _state_body(self, index: int, state: State) -> list[Statement]:
        own = self._assign(state.assigns, {})
        current = {item.target: item.value for item in own if isinstance(item, Assign)}
        branches: list[tuple[Expr, Sequence[Statement]]] = []
        otherwise: Sequence[Statement] = self._move(index, index) + self._tick(state)
        bodies = [self._move(index, t.target) + self._assign(t.assigns, current) for t in state.transitions]
        while bodies and not bodies[-1] and not otherwise:
            bodies.pop()
        for transition, body in zip(state.transitions, bodies):
            condition = self._condition(state, transition)
            if condition == bit(1):
                otherwise = body
                break
            if condition != bit(0):
                branches.append((condition, body))
        while branches and branches[-1][1] == otherwise:
            branches.pop()
        if branches and not branches[-1][1]:  # Turn `if (c) nothing; else x;` around.
            branches[-1], otherwise = (opposite(branches[-1][0]), otherwise), []
        if branches:  # A branch that changes nothing says so.
            first = next(iter(self._owned.values()), None)
            if self._labels and self._moves:
                idle = Assign(self._next, self._labels[index])
            else:
                assert first is not None
                idle = Assign(first, current.get(first, self._defaults[first]))
            branches = [(test, body or [idle]) for test, body in branches]
        return [*own, If(branches, otherwise)] if branches else [*own, *otherwise]


def _with_values(state: State, values: Mapping[str, int]) -> State:
    def fixed(assigns: Assignments) -> Assignments:
        return {name: with_values(value, values) for name, value in assigns.items()}

    transitions = (
        t._replace(guard=with_values(t.guard, values), assigns=fixed(t.assigns)) for t in state.transitions
    )
    return state._replace(assigns=fixed(state.assigns), transitions=tuple(transitions))
