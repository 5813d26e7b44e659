"""Input values worth trying in a given state: one for each way that the state can go."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, lru_cache, partial
from random import Random
from typing import TYPE_CHECKING

from ...automata.alphabet import FEW_VALUES
from ...automata.compose import first_readers, is_fed_straight
from ...automata.graph import input_space
from ...lazy import lazy_import
from ...logic.algebra import Function
from ...model.bits import mask
from ...model.controller_model import ControllerModel
from ...model.design import Design
from ...model.errors import LimitError
from ...model.expr import Const, names_read, walk
from ...model.nfa import Nfa
from ...model.ports import Ranges, all_values, value_count
from ...model.reference import NfaModel
from ...model.stepping import Model, ModelState, Values

if TYPE_CHECKING:
    from . import sampling
else:
    sampling = lazy_import(".sampling", __package__)

MOST_CACHED = 20_000
MOST_LOADED_CONSTANTS = 8
# How often the free bits of a pick are 1, and the share of random inputs that ignore the guards.
ONES_RATES, BLIND_SHARE = (0, 0.5, 0.5, 0.5, 0.5, 1), 0.25


class _TableGuards:
    """Solves the guards of an explicit machine for its inputs."""

    def __init__(self, design: Design) -> None:
        self._chart = design.charts[0]
        self.space = input_space(design, approximate=not self._chart.tabular)
        self._valid = self.space.specified(design.inputs)
        self.ways = lru_cache(MOST_CACHED)(self._ways)

    def _ways(self, leaf: int) -> list[Function]:
        space, ways, rest = self.space, [], self._valid
        with suppress(LimitError):  # Guards past the limit are left to chance, and then to SAT.
            for move in self._chart.states[leaf].moves:
                ways.append(space.bounded(rest & space.truth(move.guard)))
                rest &= ~ways[-1]
        return [way for way in (*ways, rest) if way != space.false]

    def pick(self, way: Function, random: Random) -> Values:
        """Mostly at random, and sometimes at the lowest or highest values, where comparisons go wrong."""
        return tuple(self.space.pick(way, random, random.choice(ONES_RATES)).values())


def steers_by_data(design: Design) -> bool:
    """Whether some transition depends on more than the inputs and the state of its own machine."""
    for _, leaf in design.leaves():
        if leaf.is_explicit or leaf.is_composition or isinstance(leaf.body, Nfa):
            continue
        if leaf.instances or any(leaf.controller.conditions()):
            return True
    return False


def _constants_to_load(design: Design) -> list[tuple[int, int]]:
    """Positions of inputs, each with a value that a guard may later look for in a register.

    After `set: {kept: key}`, the guard `kept == 0xDEADBEEF` needs an input that chance would never bring.
    """
    if not design.is_flat or not design.storage:
        return []
    stored = {register.name for register in design.storage}
    guards = [guard for guard in design.controller.conditions() if names_read([guard]) & stored]
    constants = {node.value for guard in guards for node in walk(guard) if isinstance(node, Const)}
    loads = []
    for value in sorted(constants, reverse=True)[:MOST_LOADED_CONSTANTS]:
        for position, port in enumerate(design.inputs):
            if not port.symbols and 1 < value <= mask(port.width):
                loads.append((position, value))
    return loads


class InputChooser:
    def __init__(self, design: Design, model: Model, random: Random) -> None:
        self.ports, self.model, self.random = design.inputs, model, random
        self._all = all_values(self.ports) if value_count(self.ports) <= FEW_VALUES else None
        self._guards = cache(lambda model: _TableGuards(model.design))
        self._nfa_ways = cache(self._list_nfa_ways)
        self._loads = _constants_to_load(design)
        is_wide = value_count(self.ports) > 2
        self._sampler = (
            sampling.ArcSampler(design, model, random) if is_wide and steers_by_data(design) else None
        )

    def anything(self) -> Values:
        random = self.random
        return tuple(
            random.choice(p.symbols)[1] if p.symbols else random.getrandbits(p.width) for p in self.ports
        )

    def _readers(self, model: Model, state: ModelState) -> Iterator[tuple[Model, ModelState]]:
        """The models that see the design's own inputs, each with its state."""
        if isinstance(model, ControllerModel) and model.design.is_composition:
            for item, part, own in zip(first_readers(model.design), model.parts, state.instances):
                if is_fed_straight(model.design, item):
                    yield from self._readers(part, own)
        else:
            yield model, state

    def _ways(self, state: ModelState) -> Iterator[Callable[[], Values]]:
        random = self.random
        for model, own in self._readers(self.model, state):
            if isinstance(model, NfaModel):
                for member in sorted(own):
                    yield from self._nfa_ways(model, member)
            elif model.design.is_explicit and model.design.inputs:
                guards = self._guards(model)
                yield from (partial(guards.pick, way, random) for way in guards.ways(own.leaves[0]))

    def _list_nfa_ways(self, model: NfaModel, state: int) -> list[Callable[[], Values]]:
        classes = dict.fromkeys(ranges for ranges, _ in model.nfa.moves[state])
        return [partial(_within, ranges, self.random) for ranges in classes]

    def each_way(self, state: ModelState) -> list[Values]:
        if self._sampler:
            ways = self._sampler.ways(state)
            options = [*ways, self.anything()]
            for position, value in self._loads:
                options += [(*way[:position], value, *way[position + 1 :]) for way in ways]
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
