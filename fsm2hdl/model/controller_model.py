"""The reference model of a controller. It follows the nesting as written, and flattens nothing."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import NamedTuple

from .bits import mask
from .chart import actions_by_name
from .design import Design
from .evaluate import evaluator, unknown_bits
from .expr import RESET, Expr, Holds, Key, Slot, care_of, names_read
from .nesting import Candidate, arc_path, leaf_of, owners_of
from .ports import OnReset
from .reshape import pinned
from .schedule import feeds_of, ordered
from .stepping import LABELLED_REGISTERS, Arc, Model, ModelState, Step, Values


class ControllerState(NamedTuple):
    """Per machine, the active leaf and the age of each state from the root down to it.

    `unknown` masks the bits of `stored` that nothing has set yet.
    """

    leaves: tuple[int, ...]
    ages: tuple[tuple[int, ...], ...]
    stored: Values
    unknown: Values
    instances: tuple[ModelState, ...]


class _Unspecified(Exception):
    """The cycle depends on something that the design leaves open."""


class _Cycle(dict[Key, int]):
    """The values of one cycle, with the bits of each that are unknown."""

    def __init__(self, model: ControllerModel, state: ControllerState) -> None:
        self.model, self.state = model, state
        self.unknown: dict[Key, int] = {}
        # Per machine: how many of its transitions were tried, and the one that matched.
        self.tried: list[tuple[int, Candidate | None]] = [(0, None)] * len(state.leaves)
        self.steps: dict[tuple[int, Values], Step] = {}

    def __missing__(self, key: Key) -> int:
        assert isinstance(key, Slot)
        number, index = self.model.places[key]
        return int(index in self.model.leaf(number, self.state.leaves[number]).active)

    def value(self, expr: Expr) -> tuple[int, int]:
        doubt = unknown_bits(expr, self, self.unknown) if self.unknown else 0
        return self.model.evaluator(expr)(self), doubt

    def sure(self, expr: Expr) -> int:
        value, doubt = self.value(expr)
        if doubt:
            raise _Unspecified
        return value

    def note(self, name: str, width: int, value: int, doubt: int) -> None:
        self[name] = value & mask(width) & ~doubt
        if doubt & mask(width):
            self.unknown[name] = doubt & mask(width)


class ControllerModel(Model):
    def __init__(self, design: Design, path: str, model_of: Callable[[Design, str], Model]) -> None:
        design = pinned(design)
        super().__init__(design, path)
        self.body = body = design.controller
        self.storage = body.storage(design.outputs)
        self.parts = [model_of(item.design, f"{path}{item.name}.") for item in body.instances]
        self.places = {
            c.inside_slot(i): (n, i) for n, c in enumerate(body.charts) for i in range(len(c.states))
        }
        self.evaluator = cache(evaluator)
        self.leaf = cache(lambda number, leaf: leaf_of(body.charts[number], leaf))
        self._deciding = cache(lambda number, leaf, name: self.leaf(number, leaf).deciding(name))
        self._limits = [[state.timer_limit for state in chart.states] for chart in body.charts]
        self._ports = {port.name: port for port in (*design.outputs, *body.wires)}
        self._defines = {define.port.name: define for define in body.formulas}
        self._owners, self._own = owners_of(body), actions_by_name(body.actions)
        self._read = names_read(body.expressions(design.outputs))
        self._wired = {
            item.output(port).name: (number, position)
            for number, item in enumerate(body.instances)
            for position, port in enumerate(item.design.outputs)
        }
        self._order = ordered(feeds_of(design))
        leaves = tuple(chart.first_leaf() for chart in body.charts)
        self.initial = ControllerState(
            leaves,
            tuple((0,) * len(self.leaf(number, leaf).active) for number, leaf in enumerate(leaves)),
            tuple(0 if register.starts_unknown else register.reset_value for register in self.storage),
            tuple(mask(register.width) if register.starts_unknown else 0 for register in self.storage),
            tuple(part.initial for part in self.parts),
        )

    @property
    def at_power_on(self) -> ModelState:
        leaves, ages, stored = [], [], []
        for number, chart in enumerate(self.body.charts):
            leaves.append(chart.power_on or chart.first_leaf())
            ages.append((0,) * len(self.leaf(number, leaves[-1]).active))
        for register, after_reset in zip(self.storage, self.initial.stored):
            stored.append(after_reset if register.power_on is None else register.power_on)
        parts = tuple(part.at_power_on for part in self.parts)
        return ControllerState(tuple(leaves), tuple(ages), tuple(stored), self.initial.unknown, parts)

    def _choice(self, cycle: _Cycle, number: int, name: str | None = None) -> Candidate | None:
        """The transition that fires. For the sake of `name`, only those that could change it are tried."""
        leaf = cycle.state.leaves[number]
        candidates = self.leaf(number, leaf).candidates
        end = self._deciding(number, leaf, name) if name else len(candidates)
        tried, choice = cycle.tried[number]
        while choice is None and tried < end:
            move, age = candidates[tried].move, cycle.state.ages[number][candidates[tried].depth]
            if (move.after is None or age + 1 >= cycle.sure(move.after)) and cycle.sure(move.guard):
                choice = candidates[tried]
            tried += 1
            cycle.tried[number] = tried, choice
        return choice

    def _assigned(self, cycle: _Cycle, name: str, width: int, start: Expr) -> tuple[int, int, int]:
        """The value of a register or output after all its assignments, its unknown bits, and its cares."""
        actions = self._own.get(name, ())
        if (number := self._owners.get(name)) is not None:
            happening = self._choice(cycle, number, name) or self.leaf(number, cycle.state.leaves[number])
            actions += happening.effects.get(name, ())
        (value, doubt), care = cycle.value(start), care_of(start)
        for action in actions:
            low, bits = 0, mask(width)
            if action.low is not None:
                low, low_doubt = cycle.value(action.low)
                low = max(-action.width, min(low, width))
                bits = _shifted(mask(action.width), low)
                doubt |= -1 if low_doubt else 0
                bits = 0 if low_doubt else bits
            new = (*cycle.value(action.value), care_of(action.value))
            value, doubt, care = (
                old & ~bits | _shifted(own, low) & bits for old, own in zip((value, doubt, care), new)
            )
        return value & mask(width), doubt & mask(width), care & mask(width)

    def _part_step(self, cycle: _Cycle, number: int, reset: bool, only: Collection[str] | None) -> Step:
        """With `only`, the other inputs may not be worked out yet, and make no difference."""
        item = self.body.instances[number]
        inputs = tuple(
            cycle.sure(item.inputs[p.name]) & mask(p.width) if only is None or p.name in only else p.codes[0]
            for p in item.design.inputs
        )
        if (number, inputs) not in cycle.steps:
            cycle.steps[number, inputs] = self.parts[number].step(
                cycle.state.instances[number], inputs, reset
            )
        return cycle.steps[number, inputs]

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        cycle = _Cycle(self, state)
        cycle.update(zip((port.name for port in self.design.inputs), inputs))
        cycle[RESET] = reset
        for register, value, doubt in zip(self.storage, state.stored, state.unknown):
            cycle.note(register.name, register.width, value, doubt)
        try:
            cares = self._settle(cycle, reset)
            steps = [self._part_step(cycle, number, reset, None) for number in range(len(self.parts))]
        except _Unspecified:
            return self._unspecified
        for name, (number, position) in self._wired.items():
            if name in self._read and steps[number].cares[position] != self.parts[number]._full[position]:
                return self._unspecified
        known = tuple(
            cares.get(p.name, mask(p.width)) & ~cycle.unknown.get(p.name, 0) for p in self.design.outputs
        )
        outputs = tuple(cycle[port.name] & care for port, care in zip(self.design.outputs, known))
        try:
            return Step(outputs, known, *self._advance(cycle, steps))
        except _Unspecified:
            return Step(outputs, known, None)

    def _settle(self, cycle: _Cycle, reset: bool) -> dict[str, int]:
        """Works out every signal of the cycle, and gives the specified bits of each unregistered output."""
        cares = {}
        for name in self._order:
            if name in self._defines:
                cycle.note(name, self._defines[name].port.width, *cycle.value(self._defines[name].value))
            elif name in self._wired:
                number, position = self._wired[name]
                item = self.body.instances[number]
                followed = item.follows[item.design.outputs[position].name]
                cycle[name] = self._part_step(cycle, number, reset, followed).outputs[position]
            else:
                port = self._ports[name]
                value, doubt, cares[name] = self._assigned(cycle, name, port.width, port.default)
                cycle.note(name, port.width, value, doubt)
        return cares

    def _advance(self, cycle: _Cycle, steps: Sequence[Step]) -> tuple[ModelState, tuple[Arc, ...]]:
        state, leaves, ages, arcs, is_open = cycle.state, [], [], [], False
        for number, (chart, leaf) in enumerate(zip(self.body.charts, state.leaves)):
            active, choice = self.leaf(number, leaf).active, self._choice(cycle, number)
            older = [min(age + 1, self._limits[number][i]) for i, age in zip(active, state.ages[number])]
            if choice is None:
                arcs.append((arc_path(self.path, chart), leaf, len(chart.states[leaf].moves)))
            else:
                arcs.append((arc_path(self.path, chart), choice.owner, choice.position))
                older[choice.depth] = 0
                older[choice.kept :] = [0] * len(choice.entered)
                leaf, is_open = choice.entered[-1] if choice.entered else leaf, is_open or choice.move.is_open
            leaves.append(leaf)
            ages.append(tuple(older))
        stored, unknown = [], []
        for register in self.storage:
            port = self._ports.get(register.name)
            start = port.default if port and not port.hold else register.signal
            value, doubt, _ = self._assigned(cycle, register.name, register.width, start)
            stored.append(value & ~doubt)
            unknown.append(doubt)
        parts = []
        for item, old, step in zip(self.body.instances, state.instances, steps):
            is_enabled = cycle.sure(item.enable)
            parts.append(step.state if is_enabled else old)
            arcs += step.arcs if is_enabled else ()
        if is_open or None in parts:
            return None, tuple(arcs)
        return ControllerState(
            tuple(leaves), tuple(ages), tuple(stored), tuple(unknown), tuple(parts)
        ), tuple(arcs)

    def after_reset(self, before: ModelState, stepped: ModelState) -> ModelState:
        stored, unknown = list(self.initial.stored), list(self.initial.unknown)
        for position, register in enumerate(self.storage):
            if register.on_reset is not OnReset.LOAD:
                source = before if register.on_reset is OnReset.HOLD else stepped
                stored[position] = source.stored[position] if source else 0
                unknown[position] = source.unknown[position] if source else mask(register.width)
        parts = (
            part.after_reset(before and before.instances[number], stepped and stepped.instances[number])
            for number, part in enumerate(self.parts)
        )
        return self.initial._replace(stored=tuple(stored), unknown=tuple(unknown), instances=tuple(parts))

    def signals(self, state: ModelState) -> dict[Slot, int]:
        values = {Slot(Holds.VALUE, r.name): value for r, value in zip(self.storage, state.stored)}
        for number, (chart, leaf) in enumerate(zip(self.body.charts, state.leaves)):
            ages = dict(zip(self.leaf(number, leaf).active, state.ages[number]))
            values[chart.slot] = leaf
            values |= {
                chart.age_slot(i): ages.get(i, 0) for i, limit in enumerate(self._limits[number]) if limit
            }
        values = {slot.within(self.path): value for slot, value in values.items()}
        for part, own in zip(self.parts, state.instances):
            values |= part.signals(own)
        return values

    def active(self, state: ModelState) -> list[tuple[str, int]]:
        charts = enumerate(self.body.charts)
        own = [(arc_path(self.path, c), i) for n, c in charts for i in self.leaf(n, state.leaves[n]).active]
        return own + [
            place for part, inner in zip(self.parts, state.instances) for place in part.active(inner)
        ]

    def without_ages(self, state: ModelState) -> ModelState:
        parts = tuple(part.without_ages(own) for part, own in zip(self.parts, state.instances))
        return state._replace(ages=(), instances=parts)

    def _label(self, state: ModelState) -> str:
        words = [
            f"{chart.name}.{chart.states[leaf].name}" if chart.name else chart.states[leaf].name
            for chart, leaf in zip(self.body.charts, state.leaves)
        ]
        for item, part, own in zip(self.body.instances, self.parts, state.instances):
            words.append(f"{item.name}.({part.label(own)})")
        for register, value, doubt in zip(
            self.body.registers[:LABELLED_REGISTERS], state.stored, state.unknown
        ):
            text = register.show(value, ~doubt) if register.symbols or register.signed or doubt else value
            words.append(f"{register.name}={text}")
        if len(self.body.registers) > LABELLED_REGISTERS:
            words.append("...")
        return " ".join(words)


def _shifted(value: int, distance: int) -> int:
    return value << distance if distance >= 0 else value >> -distance
