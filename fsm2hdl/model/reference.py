"""The reference model: runs a design as it was written, one cycle at a time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from .bits import mask
from .chart import Controller
from .controller_model import ControllerModel
from .design import Composition, Design
from .evaluate import Evaluator, evaluator
from .expr import ACTIVE, AGE, STATE, Holds, Slot, care_of
from .machine import Assignments, Machine, Nfa
from .stepping import LABELLED_REGISTERS, Arc, Model, ModelState, Step, Values


class _Row(NamedTuple):
    guard: Evaluator
    after: int
    target: int | None
    fires: bool
    updates: dict[str, Evaluator]
    outputs: list[Evaluator]
    cares: Values


class MachineModel(Model):
    """The state is (control state, age, stored values)."""

    def __init__(self, design: Design, path: str) -> None:
        super().__init__(design, path)
        self.machine = design.machine
        self.storage = self.machine.storage(design.outputs)
        self._names = [port.name for port in design.inputs] + [register.name for register in self.storage]
        self._oldest = self.machine.timer_limit
        self._defaults = {port.name: port.default for port in design.outputs if not port.hold}
        self._rows: dict[int, list[_Row]] = {}
        self.initial = self.machine.initial, 0, tuple(register.reset_value for register in self.storage)

    def _rows_of(self, index: int) -> list[_Row]:
        state = self.machine.states[index]

        def row(guard: Evaluator, after: int, to: int | None, fires: bool, own: Assignments) -> _Row:
            assigns = {**self._defaults, **state.assigns, **own}
            cares = tuple(
                ones if port.registered else care_of(assigns[port.name]) & ones
                for port, ones in zip(self.design.outputs, self._full)
            )
            updates = {r.name: evaluator(assigns[r.name]) for r in self.storage if r.name in assigns}
            outputs = [evaluator(p.signal if p.registered else assigns[p.name]) for p in self.design.outputs]
            return _Row(guard, after, to, fires, updates, outputs, cares)

        rows = [row(evaluator(t.guard), t.after, t.target, True, t.assigns) for t in state.transitions]
        self._rows[index] = [*rows, row(lambda _: 1, 0, index, False, {})]
        return self._rows[index]

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        index, age, stored = state
        env = dict(zip(self._names, inputs + stored))
        rows = self._rows.get(index) or self._rows_of(index)
        number, row = next((n, r) for n, r in enumerate(rows) if age + 1 >= r.after and r.guard(env))
        values = row.updates
        outputs = tuple([output(env) & care for output, care in zip(row.outputs, row.cares)])
        stored = tuple(
            values[register.name](env) & mask(register.width) if register.name in values else old
            for register, old in zip(self.storage, stored)
        )
        age = 0 if row.fires else min(age + 1, self._oldest)
        following = None if row.target is None else (row.target, age, stored)
        return Step(outputs, row.cares, following, ((self.path, index, number),))

    def signals(self, state: ModelState) -> dict[Slot, int]:
        index, age, stored = state
        values = {STATE: index, AGE: age}
        values |= {Slot(Holds.VALUE, register.name): value for register, value in zip(self.storage, stored)}
        return {slot.within(self.path): value for slot, value in values.items()}

    def active(self, state: ModelState) -> list[tuple[str, int]]:
        return [(self.path, state[0])]

    def without_ages(self, state: ModelState) -> ModelState:
        return state[0], state[2]

    def _label(self, state: ModelState) -> str:
        shown = [
            f"{register.name}={value}"
            for register, value in zip(self.machine.registers[:LABELLED_REGISTERS], state[2])
        ]
        more = ["..."] if len(self.machine.registers) > LABELLED_REGISTERS else []
        return " ".join([self.machine.states[state[0]].name, *shown, *more])


class NfaModel(Model):
    """The state is the set of NFA states that some run is in."""

    def __init__(self, design: Design, path: str, nfa: Nfa) -> None:
        super().__init__(design, path)
        self.nfa = nfa
        self.initial = self.closure([nfa.initial])
        self._moves_on = lru_cache(1 << 16)(self._find_moves)

    def _find_moves(self, source: int, code: int) -> list[tuple[int, int, int]]:
        return [
            (source, number, target)
            for number, (ranges, target) in enumerate(self.nfa.moves[source])
            for low, high in ranges
            if low <= code <= high
        ]

    def closure(self, states: Iterable[int]) -> frozenset[int]:
        pending = list(states)
        found = set(pending)
        for state in pending:
            fresh = [target for target in self.nfa.epsilon[state] if target not in found]
            found.update(fresh)
            pending += fresh
        return frozenset(found)

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        taken = [move for source in state for move in self._moves_on(source, inputs[0])]
        accept = int(not state.isdisjoint(self.nfa.accepting))
        arcs = tuple((self.path, source, number) for source, number, _ in taken)
        return Step((accept,), (1,), self.closure(target for _, _, target in taken), arcs)

    def signals(self, state: ModelState) -> dict[Slot, int]:
        return {ACTIVE.within(self.path): sum(1 << member for member in state)}

    def _label(self, state: ModelState) -> str:
        names = [self.nfa.names[member] for member in sorted(state)]
        return "{" + " ".join(names[:12]) + (" ...}" if len(names) > 12 else "}")


class CompositionModel(Model):
    """The state is a tuple of the parts' states."""

    def __init__(self, design: Design, path: str, body: Composition) -> None:
        super().__init__(design, path)
        self.op = body.op
        self.parts = [model_of(part, f"{path}{number}.") for number, part in enumerate(body.parts, 1)]
        self.initial = tuple(part.initial for part in self.parts)

    @property
    def at_power_on(self) -> ModelState:
        return tuple(part.at_power_on for part in self.parts)

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        if self.op == "cascade":
            steps: list[Step] = []
            for position, (part, own) in enumerate(zip(self.parts, state)):
                if steps and steps[-1].cares != self.parts[position - 1]._full:
                    return self._unspecified._replace(arcs=_arcs(steps))
                steps.append(part.step(own, steps[-1].outputs if steps else inputs, reset))
            outputs, cares = steps[-1].outputs, steps[-1].cares
        else:
            steps = [part.step(own, inputs, reset) for part, own in zip(self.parts, state)]
            care = int(all(step.cares[0] for step in steps))
            outputs, cares = (care & self._combine([step.outputs[0] for step in steps]),), (care,)
        following = tuple(step.state for step in steps)
        return Step(outputs, cares, None if None in following else following, _arcs(steps))

    def after_reset(self, before: ModelState, stepped: ModelState) -> ModelState:
        return tuple(
            part.after_reset(before and before[n], stepped and stepped[n])
            for n, part in enumerate(self.parts)
        )

    def _combine(self, accepts: Sequence[int]) -> int:
        return {
            "and": all(accepts),
            "or": any(accepts),
            "xor": sum(accepts) % 2,
            "minus": accepts[0] and not any(accepts[1:]),
            "complement": not accepts[0],
        }[self.op]

    def signals(self, state: ModelState) -> dict[Slot, int]:
        return {k: v for part, own in zip(self.parts, state) for k, v in part.signals(own).items()}

    def _label(self, state: ModelState) -> str:
        return "(" + ", ".join(part.label(own) for part, own in zip(self.parts, state)) + ")"


def _arcs(steps: Iterable[Step]) -> tuple[Arc, ...]:
    return tuple(arc for step in steps for arc in step.arcs)


def model_of(design: Design, path: str = "") -> Model:
    if isinstance(design.body, Machine):
        return MachineModel(design, path)
    if isinstance(design.body, Nfa):
        return NfaModel(design, path, design.body)
    if isinstance(design.body, Controller):
        return ControllerModel(design, path, model_of)
    return CompositionModel(design, path, design.body)


def idle_inputs(design: Design) -> Values:
    """A specified input, for looking at a Moore output after the last edge."""
    return tuple(port.codes[0] for port in design.inputs)
