"""Input values worth trying in a given state: one for each way that the state can go."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from random import Random
from typing import TYPE_CHECKING

from ...automata.alphabet import FEW_VALUES
from ...lazy import lazy_import
from ...logic.algebra import Function
from ...logic.space import make_space
from ...model.bits import mask
from ...model.chart import Controller
from ...model.design import Design
from ...model.errors import LimitError
from ...model.expr import Compare, Const, Expr, equals, names_read, walk
from ...model.ports import Ranges, all_values, value_count
from ...model.reference import CompositionModel, MachineModel, NfaModel
from ...model.stepping import Model, ModelState, Values

if TYPE_CHECKING:
    from . import sampling
else:
    sampling = lazy_import(".sampling", __package__)

MOST_CONSTANTS = 8
MOST_CACHED = 20_000
# How often the free bits of a pick are 1, and the share of random inputs that ignore the guards.
ONES_RATES, BLIND_SHARE = (0, 0.5, 0.5, 0.5, 0.5, 1), 0.25


class _Guards:
    """Solves the guards of one machine for its inputs, with the registers at their present values."""

    def __init__(self, model: MachineModel) -> None:
        self.model, self.ports = model, model.design.inputs
        machine = model.machine
        guards = [] if machine.tabular else [t.guard for state in machine.states for t in state.transitions]
        self.space = make_space(
            {port.name: port.width for port in self.ports},
            _without_registers(guards, model),
            approximate=not machine.tabular,
        )
        self.valid = self.space.specified(self.ports)
        self._read = names_read(guards)
        self._known: dict[object, list[Function]] = {}
        # A register is often compared with a constant that an input had to load into it earlier.
        stored = {register.name for register in model.storage}
        constants = (
            n.value for g in guards if names_read([g]) & stored for n in walk(g) if isinstance(n, Const)
        )
        self.loads = [
            self.space.truth(equals(port.signal, value))
            for value in sorted(set(constants), reverse=True)[:MOST_CONSTANTS]
            for port in self.ports
            if 1 < value <= mask(port.width)
        ]

    def ways(self, state: ModelState) -> list[Function]:
        index, age, stored = state
        transitions = self.model.machine.states[index].transitions
        values = {r: value for r, value in zip(self.model.storage, stored) if r.name in self._read}
        key = index, tuple(age + 1 >= t.after for t in transitions), *values.values()
        if key not in self._known:
            if len(self._known) > MOST_CACHED:
                self._known.clear()
            space = self.space
            constants = {
                register.name: space.constant(value, register.width) for register, value in values.items()
            }
            blaster = space.blaster_over(space.signals | constants) if constants else space.blaster
            ways, rest = [], self.valid
            with suppress(LimitError):  # Guards past the limit are left to chance, and then to SAT.
                for transition in transitions:
                    if age + 1 >= transition.after:
                        ways.append(space.bounded(rest & blaster.truth(transition.guard)))
                        rest &= ~ways[-1]
            self._known[key] = [way for way in (*ways, rest) if way != space.false]
        return self._known[key]

    def pick(self, way: Function, random: Random) -> Values:
        """Mostly at random, and sometimes at the lowest or highest values, where comparisons go wrong."""
        return tuple(self.space.pick(way, random, random.choice(ONES_RATES)).values())


def _without_registers(guards: Sequence[Expr], model: MachineModel) -> list[Expr]:
    inputs = {port.name for port in model.design.inputs}
    return [
        node
        for guard in guards
        for node in walk(guard)
        if isinstance(node, Compare) and names_read([node]) <= inputs
    ]


class InputChooser:
    def __init__(self, design: Design, model: Model, random: Random) -> None:
        self.ports, self.model, self.random = design.inputs, model, random
        self._all = all_values(self.ports) if value_count(self.ports) <= FEW_VALUES else None
        self._guards: dict[str, _Guards] = {}
        self._nfa_ways = cache(self._list_nfa_ways)
        has_controller = any(isinstance(leaf.body, Controller) for _, leaf in design.leaves())
        is_wide = value_count(self.ports) > 2
        self._sampler = sampling.ArcSampler(design, model, random) if has_controller and is_wide else None

    def anything(self) -> Values:
        random = self.random
        return tuple(
            random.choice(p.symbols)[1] if p.symbols else random.getrandbits(p.width) for p in self.ports
        )

    def _readers(self, model: Model, state: ModelState) -> Iterator[tuple[Model, ModelState]]:
        if isinstance(model, CompositionModel):
            for part, own in list(zip(model.parts, state))[: 1 if model.op == "cascade" else None]:
                yield from self._readers(part, own)
        else:
            yield model, state

    def _ways(self, state: ModelState) -> Iterator[Callable[[], Values]]:
        random = self.random
        for model, own in self._readers(self.model, state):
            if isinstance(model, NfaModel):
                for member in sorted(own):
                    yield from self._nfa_ways(model, member)
            elif isinstance(model, MachineModel) and model.design.inputs:
                guards = self._guards.get(model.path) or self._guards.setdefault(model.path, _Guards(model))
                for way in guards.ways(own):
                    for narrowed in (way, *(way & load for load in guards.loads)):
                        if narrowed != guards.space.false:
                            yield partial(guards.pick, narrowed, random)

    def _list_nfa_ways(self, model: NfaModel, state: int) -> list[Callable[[], Values]]:
        classes = dict.fromkeys(ranges for ranges, _ in model.nfa.moves[state])
        return [partial(_within, ranges, self.random) for ranges in classes]

    def each_way(self, state: ModelState) -> list[Values]:
        if self._sampler:
            options = [*self._sampler.ways(state), self.anything()]
        else:
            options = list(self._all or [*(pick() for pick in self._ways(state)), self.anything()])
        self.random.shuffle(options)
        return options

    def some_way(self, state: ModelState) -> Values:
        if self._sampler:
            options = [] if self.random.random() < BLIND_SHARE else self._sampler.ways(state)
            return self.random.choice(options) if options else self.anything()
        ways = [] if self._all or self.random.random() < BLIND_SHARE else list(self._ways(state))
        return self.random.choice(ways)() if ways else self.anything()


def _within(ranges: Ranges, random: Random) -> Values:
    low, high = random.choice(ranges)
    return (random.choice((low, high, random.randint(low, high))),)
