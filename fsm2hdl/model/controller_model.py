"""The reference model of a controller. It follows the nesting as written, and flattens nothing."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

from .bits import mask
from .chart import Action, Actions, actions_by_name
from .design import Design
from .evaluate import evaluator, unknown_bits
from .expr import RESET, Expr, Holds, Key, Slot, care_of, names_read
from .nesting import Candidate, arc_path, joined_cares, leaf_of, must_be_specified, owners_of
from .ports import OnReset, Port
from .reshape import pinned
from .schedule import feeds_of, ordered
from .stepping import LABELLED_REGISTERS, Arc, Model, ModelState, Step, Values

MOST_REMEMBERED_LEAVES = 200_000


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


class _Target(NamedTuple):
    """A register, an output or a wire. `actions` come before those of the `machine` that assigns it."""

    name: str
    ones: int
    actions: Actions
    machine: int | None
    word_width: int


class _Cycle(dict[Key, int]):
    """The values of one cycle, with the bits of each that are unknown."""

    __slots__ = ("model", "state", "leaves", "unknown", "tried", "choices", "steps", "until_due")

    def __init__(self, model: ControllerModel, state: ControllerState) -> None:
        self.model, self.state = model, state
        self.leaves = [model.leaf(number, leaf) for number, leaf in enumerate(state.leaves)]
        self.unknown: dict[Key, int] = {}
        # Per machine: how many of its transitions were tried, and the one that matched.
        self.tried = [0] * len(self.leaves)
        self.choices: list[Candidate | None] = [None] * len(self.leaves)
        self.steps: dict[tuple[int, Values], Step] = {}
        self.until_due: list[int] = []

    def __missing__(self, key: Key) -> int:
        assert isinstance(key, Slot)
        number, index = self.model.places[key]
        return int(index in self.leaves[number].active)

    def value(self, expr: Expr) -> tuple[int, int]:
        doubt = unknown_bits(expr, self, self.unknown) if self.unknown else 0
        return evaluator(expr)(self), doubt

    def sure(self, expr: Expr) -> int:
        if self.unknown and unknown_bits(expr, self, self.unknown):
            raise _Unspecified
        return evaluator(expr)(self)

    def note(self, name: str, value: int, doubt: int) -> None:
        self[name] = value & ~doubt
        if doubt:
            self.unknown[name] = doubt

    def choice(self, number: int, name: str | None = None) -> Candidate | None:
        """The transition that fires. For the sake of `name`, only those that could change it are tried."""
        leaf = self.leaves[number]
        end = len(leaf.candidates)
        if self.choices[number] or self.tried[number] == end:
            return self.choices[number]
        if name:
            end = leaf.deciding(name)
        for candidate in leaf.candidates[self.tried[number] : end]:
            move, age = candidate.move, self.state.ages[number][candidate.depth]
            missing = 0 if move.after is None else self.sure(move.after) - (age + 1)
            if missing > 0:
                self.until_due.append(missing)
            elif self.sure(move.guard):
                self.choices[number] = candidate
                return candidate
            self.tried[number] += 1
        return None

    def assigned(self, target: _Target) -> tuple[int, int, int]:
        """The value of a register or output after all its assignments, its unknown bits, and its cares."""
        name, ones, actions, machine, word_width = target
        if machine is not None:
            happening = self.choice(machine, name) or self.leaves[machine]
            actions += happening.effects.get(name, ())
        if actions[-1].low is None and not self.unknown:
            last = actions[-1].value
            return evaluator(last)(self) & ones, 0, care_of(last) & ones
        value = doubt = care = 0
        for action in actions:
            low, bits = 0, ones
            if action.low is not None:
                low, low_doubt = self.value(action.low)
                if action.address is not None:
                    index, low_doubt = self.value(action.address)
                    low += index * word_width
                if low_doubt:
                    doubt = ones
                    continue
                low = max(-action.width, min(low, ones.bit_length()))
                bits = _shifted(mask(action.width), low)
            new_value, new_doubt = self.value(action.value)
            value = value & ~bits | _shifted(new_value, low) & bits
            doubt = doubt & ~bits | _shifted(new_doubt, low) & bits
            care = care & ~bits | _shifted(care_of(action.value), low) & bits
        return value & ones, doubt & ones, care & ones


class ControllerModel(Model):
    def __init__(self, design: Design, path: str, model_of: Callable[[Design, str], Model]) -> None:
        design = pinned(design)
        super().__init__(design, path)
        self.body = body = design.controller
        self.storage = design.storage
        self.parts = [model_of(item.design, f"{path}{item.name}.") for item in body.instances]
        self.leaf = lru_cache(MOST_REMEMBERED_LEAVES)(lambda number, leaf: leaf_of(body.charts[number], leaf))
        self._limits = [{i: c.states[i].timer_limit for i in c.timed_states} for c in body.charts]
        self._arc_paths = [arc_path(path, chart) for chart in body.charts]
        self._input_names = [port.name for port in design.inputs]
        self._defines = {define.port.name: define for define in body.formulas}
        self._targets = _targets_of(design)
        self._stored_targets = [self._targets[register.name] for register in self.storage]
        self._wired = {
            item.output(port).name: (number, position)
            for number, item in enumerate(body.instances)
            for position, port in enumerate(item.design.outputs)
        }
        self._part_reads = [names_read(item.inputs.values()) for item in body.instances]
        self._must_be_specified = must_be_specified(design)
        self._order = ordered(feeds_of(design))
        if design.is_explicit:  # A tour of a table comes by each cell again and again.
            self._step = lru_cache(MOST_REMEMBERED_LEAVES)(self._step)  # type: ignore[method-assign]
        leaves = tuple(chart.first_leaf() for chart in body.charts)
        self.initial = ControllerState(
            leaves,
            tuple((0,) * len(self.leaf(number, leaf).active) for number, leaf in enumerate(leaves)),
            tuple(0 if register.starts_unknown else register.reset_value for register in self.storage),
            tuple(mask(register.width) if register.starts_unknown else 0 for register in self.storage),
            tuple(part.initial for part in self.parts),
        )

    @cached_property
    def places(self) -> dict[Slot, tuple[int, int]]:
        """For each `in(...)`, the number of the machine and of the state."""
        charts = enumerate(self.body.charts)
        return {
            chart.inside_slot(i): (number, i) for number, chart in charts for i in range(len(chart.states))
        }

    def moved(self, state: ControllerState, machine: int, leaf: int) -> ControllerState:
        """The state with one machine just arrived in that leaf."""
        leaves, ages = list(state.leaves), list(state.ages)
        leaves[machine] = leaf
        ages[machine] = (0,) * len(self.leaf(machine, leaf).active)
        return state._replace(leaves=tuple(leaves), ages=tuple(ages))

    @property
    def at_power_on(self) -> ModelState:
        state, stored = self.initial, []
        for number, chart in enumerate(self.body.charts):
            state = self.moved(state, number, chart.power_on or chart.first_leaf())
        for register, after_reset in zip(self.storage, state.stored):
            stored.append(after_reset if register.power_on is None else register.power_on)
        return state._replace(stored=tuple(stored), instances=tuple(part.at_power_on for part in self.parts))

    def _part_step(self, cycle: _Cycle, number: int, only: Collection[str] | None = None) -> Step:
        """With `only`, the other inputs may not be worked out yet, and make no difference."""
        item = self.body.instances[number]
        if cycle.keys() >= self._part_reads[number]:
            only = None
        values = []
        for port in item.design.inputs:
            is_needed = only is None or port.name in only
            values.append(
                cycle.sure(item.inputs[port.name]) & mask(port.width) if is_needed else port.codes[0]
            )
        inputs, state = tuple(values), cycle.state.instances[number]
        if (number, inputs) not in cycle.steps:
            cycle.steps[number, inputs] = self.parts[number].step(state, inputs, bool(cycle[RESET]))
        return cycle.steps[number, inputs]

    def _step(self, state: ModelState, inputs: Values, reset: bool) -> Step:
        cycle = _Cycle(self, state)
        cycle.update(zip(self._input_names, inputs))
        cycle[RESET] = reset
        for register, value, doubt in zip(self.storage, state.stored, state.unknown):
            cycle.note(register.name, value, doubt)
        try:
            cares = self._settle(cycle)
            steps = [self._part_step(cycle, number) for number in range(len(self.parts))]
        except _Unspecified:
            return self._unspecified
        for name, (number, position) in self._wired.items():
            cares[name] = steps[number].cares[position]
            if name in self._must_be_specified and cares[name] != self.parts[number]._full[position]:
                return self._unspecified
        if self.body.joined_by:
            cares |= {port.name: evaluator(care)(cares) for port, care in joined_cares(self.design)}
        outputs, known = [], []
        for port, ones in zip(self.design.outputs, self._full):
            known.append(cares.get(port.name, ones) & ~cycle.unknown.get(port.name, 0))
            outputs.append(cycle[port.name] & known[-1])
        try:
            following, arcs = self._advance(cycle, steps)
        except _Unspecified:
            return Step(tuple(outputs), tuple(known), None)
        return Step(tuple(outputs), tuple(known), following, arcs, min(cycle.until_due, default=0))

    def _settle(self, cycle: _Cycle) -> dict[str, int]:
        """Works out every signal of the cycle, and gives the specified bits of each unregistered output."""
        cares = {}
        for name in self._order:
            if target := self._targets.get(name):
                value, doubt, cares[name] = cycle.assigned(target)
                cycle.note(name, value, doubt)
            elif define := self._defines.get(name):
                (value, doubt), ones = cycle.value(define.value), mask(define.port.width)
                cycle.note(name, value & ones, doubt & ones)
            else:
                number, position = self._wired[name]
                item = self.body.instances[number]
                followed = item.follows[item.design.outputs[position].name]
                cycle[name] = self._part_step(cycle, number, followed).outputs[position]
        return cares

    def _advance(self, cycle: _Cycle, steps: Sequence[Step]) -> tuple[ModelState, tuple[Arc, ...]]:
        state, leaves, ages, arcs, is_open = cycle.state, [], [], [], False
        for number, leaf in enumerate(state.leaves):
            choice, limits = cycle.choice(number), self._limits[number]
            active = cycle.leaves[number].active
            older = [min(age + 1, limits.get(index, 0)) for index, age in zip(active, state.ages[number])]
            if choice is None:
                arcs.append((self._arc_paths[number], leaf, len(self.body.charts[number].states[leaf].moves)))
            else:
                arcs.append((self._arc_paths[number], choice.owner, choice.position))
                older[choice.depth] = 0
                older[choice.kept :] = [0] * len(choice.entered)
                is_open |= choice.move.is_open
                if choice.entered:
                    leaf = choice.entered[-1]
            leaves.append(leaf)
            ages.append(tuple(older))
        stored, unknown, parts = [], [], []
        for target in self._stored_targets:
            value, doubt, _ = cycle.assigned(target)
            stored.append(value & ~doubt)
            unknown.append(doubt)
        for item, old, step in zip(self.body.instances, state.instances, steps):
            if cycle.sure(item.enable):
                parts.append(step.state)
                arcs += step.arcs
                if step.until_due:
                    cycle.until_due.append(step.until_due)
            else:
                parts.append(old)
        if is_open or None in parts:
            return None, tuple(arcs)
        following = ControllerState(tuple(leaves), tuple(ages), tuple(stored), tuple(unknown), tuple(parts))
        return following, tuple(arcs)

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
            values[chart.slot] = leaf - 1
            values |= {chart.age_slot(index): ages.get(index, 0) for index in self._limits[number]}
        values = {slot.within(self.path): value for slot, value in values.items()}
        for part, own in zip(self.parts, state.instances):
            values |= part.signals(own)
        return values

    def stored_value(self, state: ModelState, name: str) -> tuple[int, int]:
        position = next(n for n, register in enumerate(self.storage) if register.name == name)
        return state.stored[position], mask(self.storage[position].width) & ~state.unknown[position]

    def active(self, state: ModelState) -> list[tuple[str, int]]:
        places = []
        for number, leaf in enumerate(state.leaves):
            places += [(self._arc_paths[number], index) for index in self.leaf(number, leaf).active]
        for part, inner in zip(self.parts, state.instances):
            places += part.active(inner)
        return places

    def without_ages(self, state: ModelState) -> ModelState:
        parts = tuple(part.without_ages(own) for part, own in zip(self.parts, state.instances))
        return state._replace(ages=(), instances=parts)

    def _timers(self, state: ModelState, following: ModelState) -> Iterator[list[tuple[int, int, int]]]:
        """For each machine, and each of its active states: both ages, and the age at which it stops."""
        for number, leaf in enumerate(state.leaves):
            limits = (self._limits[number].get(index, 0) for index in self.leaf(number, leaf).active)
            yield list(zip(state.ages[number], following.ages[number], limits))

    def room_to_age(self, state: ModelState, following: ModelState) -> list[int]:
        timers = (timer for own in self._timers(state, following) for timer in own)
        room = [limit - old if new > old else -1 for old, new, limit in timers if new != old]
        for part, old, new in zip(self.parts, state.instances, following.instances):
            room += part.room_to_age(old, new)
        return room

    def aged(self, state: ModelState, following: ModelState, cycles: int) -> ModelState:
        ages = tuple(
            tuple(min(old + cycles * (new - old), limit) for old, new, limit in own)
            for own in self._timers(state, following)
        )
        parts = zip(self.parts, state.instances, following.instances)
        return state._replace(ages=ages, instances=tuple(part.aged(a, b, cycles) for part, a, b in parts))

    def _label(self, state: ModelState) -> str:
        inner = [part.label(own) for part, own in zip(self.parts, state.instances)]
        if self.body.joined_by:
            return f"({', '.join(inner)})"
        words = []
        for chart, leaf in zip(self.body.charts, state.leaves):
            words.append(f"{chart.name}.{chart.states[leaf].name}" if chart.name else chart.states[leaf].name)
        words += [f"{item.name}.({label})" for item, label in zip(self.body.instances, inner)]
        shown = self.body.registers[:LABELLED_REGISTERS]
        for register, value, doubt in zip(shown, state.stored, state.unknown):
            if register.word:
                continue
            text = register.show(value, ~doubt) if register.symbols or register.signed or doubt else value
            words.append(f"{register.name}={text}")
        if len(self.body.registers) > LABELLED_REGISTERS:
            words.append("...")
        return " ".join(words)


def _targets_of(design: Design) -> dict[str, _Target]:
    body, targets = design.controller, {}
    owners, shared = owners_of(body), actions_by_name(body.actions)
    starts: list[tuple[Port, Expr]] = [(register, register.signal) for register in body.registers]
    starts += [(port, port.signal if port.hold else port.default) for port in (*design.outputs, *body.wires)]
    for port, start in starts:
        actions = (Action(port.name, start), *shared.get(port.name, ()))
        word_width = (port.word or port).width
        targets[port.name] = _Target(port.name, mask(port.width), actions, owners.get(port.name), word_width)
    return targets


def _shifted(value: int, distance: int) -> int:
    return value << distance if distance >= 0 else value >> -distance
