"""A machine as two processes: next-state and output logic, and the registers."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.expr import Expr, apply, const, ref, sliced
from ...model.machine import Assignments, State, Transition
from ..names import identifier
from ..plan import MachinePlan
from ..tree import Assign, Case, Constant, Constants, FlipFlops, If, Keep, Signal, Statement, bit
from .builder import Builder
from .sizing import Sizer, inverted, joined, node, side_by_side

# A longer list of merged states is cut short in comments.
MOST_NAMED = 12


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
        self.registers: dict[str, Expr] = {}
        self.illegal = bit(0)
        self._signals = {port.name: signal for port, signal in zip(self.design.inputs, inputs)}
        self._targets = {port.name: signal for port, signal in zip(self.design.outputs, outputs)}
        self._sizer = Sizer(builder, self._signals)
        self._defaults: dict[Expr, Expr] = {}
        self._labels: list[Expr] = []
        self._by_bit = self.encoding.name == "onehot" and plan.recovery is None
        if len(self.machine.states) > 1:
            self._declare_state()
        self._declare_storage()
        self._declare_outputs()
        body = self._selection() if self._labels else self._state_body(0, self.machine.states[0])
        builder.block("Next state and outputs", [*(Assign(*pair) for pair in self._defaults.items()), *body])

    def _bank(self, key: str, hint: str, initial: Expr, kind: str = "") -> tuple[Signal, Expr]:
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
            self._labels.append(const(value, size, label))
        kind = builder.name(f"{self.prefix}state_{'bit' if self._by_bit else 't'}")
        builder.constants.append(
            Constants(
                f"Bit of each state in {self.prefix}state_q" if self._by_bit else "States", members, kind
            )
        )
        initial = (
            const(encoding.codes[self.machine.initial], encoding.width)
            if self._by_bit
            else self._labels[self.machine.initial]
        )
        guarded = self.plan.recovery is not None
        q, self._next = self._bank("@state", "state", initial, "" if self._by_bit or guarded else kind)
        self._state = self._corrected(q.ref) if encoding.syndromes else q.ref
        self._holds = not (self._by_bit or encoding.syndromes)
        self._defaults[self._next] = (
            q.ref if self._holds else const(0, encoding.width) if self._by_bit else initial
        )
        bank = builder.flip_flops.pop()._replace(is_state=True)
        builder.flip_flops.append(self._protected(bank) if guarded else bank)

    def _protected(self, bank: FlipFlops) -> FlipFlops:
        """Synthesis would merge state bits that always agree, and so undo the code's redundancy."""
        builder = self.builder
        kept = builder.signal(f"{self.prefix}state_kept", bank.q.width).ref
        builder.logic.append(Keep(kept, bank.d, builder.name(f"{self.prefix}keep_state")))
        if builder.clocking.enable or builder.has_error_output:
            self.illegal = builder.signal(f"{self.prefix}illegal", 1).ref
            self._defaults[self.illegal] = bit(0)
        return bank._replace(d=kept, keep=True, force=self.illegal if builder.clocking.enable else None)

    def _corrected(self, state: Expr) -> Expr:
        """The state with the one bit that the parity checks blame turned back."""
        columns = self.encoding.syndromes
        checks = max(columns).bit_length()
        parities = (
            node(
                "^", 1, *(sliced(state, index) for index, column in enumerate(columns) if column >> check & 1)
            )
            for check in reversed(range(checks))
        )
        syndrome = self.builder.wire(f"{self.prefix}syndrome", side_by_side(parities))
        flips = side_by_side(node("==", 1, syndrome, const(column, checks)) for column in reversed(columns))
        return self.builder.wire(f"{self.prefix}state_fixed", node("^", state.width, state, flips))

    def _declare_storage(self) -> None:
        for register in self.machine.storage(self.design.outputs):
            q, d = self._bank(register.name, register.name, const(register.initial, register.width))
            if register.name in self._targets:
                self.builder.logic.append(Assign(self._targets[register.name], q.ref))
            self._signals[register.name], self._targets[register.name], self._defaults[d] = q.ref, d, q.ref
        if limit := self.machine.timer_limit:
            q, d = self._bank("@age", "timer", const(0, limit.bit_length()))
            self._signals["@age"], self._targets["@age"], self._defaults[d] = q.ref, d, const(0, q.width)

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

    def _selection(self) -> list[Statement]:
        bodies = [self._state_body(index, state) for index, state in enumerate(self.machine.states)]
        if self._by_bit:
            return [
                If(
                    [(self._state_bit(self._state, index), body) for index, body in enumerate(bodies)],
                    exclusive=True,
                )
            ]
        items = list(zip(self._labels, bodies))
        if self.plan.recovery is None:
            return [Case(self._state, items[:-1], bodies[-1], self._labels[-1])]
        alarm = [Assign(self.illegal, bit(1))] * (self.illegal != bit(0))
        return [Case(self._state, items, [Assign(self._next, self._labels[self.plan.recovery]), *alarm])]

    def _state_bit(self, signal: Expr, state: int) -> Expr:
        label = self._labels[state]
        return Expr("slice", (signal,), label.value, 1, label.name)

    def _move(self, source: int, target: int | None) -> list[Statement]:
        target = source if target is None else target
        if not self._labels or (target == source and self._holds):
            return []
        return [
            Assign(self._state_bit(self._next, target), bit(1))
            if self._by_bit
            else Assign(self._next, self._labels[target])
        ]

    def _assign(self, assigns: Assignments, current: dict[Expr, Expr]) -> list[Statement]:
        """Only what differs from `current`, the values already assigned."""
        pairs = ((self._targets[name], value) for name, value in assigns.items() if name in self._targets)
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
        timer = self._signals["@age"]
        return joined("and", [node(op, 1, timer, const(transition.after - 1, timer.width)), guard])

    def _tick(self, state: State) -> list[Statement]:
        """The timer counts while no transition fires, and stops at the state's longest wait."""
        if not state.timer_limit:
            return []
        timer, following = self._signals["@age"], self._targets["@age"]
        count = Assign(
            following, self._sizer.value(apply("+", ref("@age", timer.width), const(1)), timer.width)
        )
        if any(
            t.after - 1 == state.timer_limit and self._sizer.truth(t.guard) == bit(1)
            for t in state.transitions
        ):
            return [count]
        return [
            If(
                [(node("==", 1, timer, const(state.timer_limit, timer.width)), [Assign(following, timer)])],
                [count],
            )
        ]

    def _state_body(self, index: int, state: State) -> list[Statement]:
        own = self._assign(state.assigns, {})
        current = {item.target: item.value for item in own if isinstance(item, Assign)}
        branches: list[tuple[Expr, Sequence[Statement]]] = []
        otherwise: Sequence[Statement] = self._move(index, index) + self._tick(state)
        for transition in state.transitions:
            condition = self._condition(state, transition)
            body = self._move(index, transition.target) + self._assign(transition.assigns, current)
            if condition == bit(1):
                otherwise = body
                break
            if condition != bit(0):
                branches.append((condition, body))
        while branches and branches[-1][1] == otherwise:
            branches.pop()
        if branches and not branches[-1][1]:  # Turn `if (c) nothing; else x;` around.
            branches[-1], otherwise = (_opposite(branches[-1][0]), otherwise), []
        if self._labels:  # A branch that only keeps the state says so.
            branches = [(test, body or [Assign(self._next, self._labels[index])]) for test, body in branches]
        return [*own, If(branches, otherwise)] if branches else [*own, *otherwise]


def _opposite(condition: Expr) -> Expr:
    flipped = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}.get(condition.op)
    return condition._replace(op=flipped) if flipped else inverted(condition)
