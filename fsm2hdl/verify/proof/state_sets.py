"""Sets of a circuit's states as BDDs, and the steps that lead into them."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ...logic.aig import Aig
from ...logic.algebra import Function
from ...logic.space import space_for_states
from .checker import Frame
from .jumps import Jumps

# Buses are added and compared, so their bits are interleaved: the wide ones at the bottom of the order, and
# above them the narrow ones, which mostly count events. Single bits and the machines' states come first.
WIDE_BUS, NARROW_BUS = 6, 3


class Diagram(NamedTuple):
    """A set of states as plain data. Node n + 2 asks a latch, and names the nodes for its 1 and its 0."""

    nodes: Sequence[tuple[int, int, int]]
    root: int

    def as_gates(self, aig: Aig) -> int:
        literals = [aig.false, aig.true]
        for latch, high, low in self.nodes:
            literals.append(aig.mux(latch, literals[high], literals[low]))
        return literals[self.root]


class StateSets:
    """For all that the `roots` depend on. Nothing here keeps to a time; see `state_worker`."""

    def __init__(
        self, aig: Aig, roots: Sequence[int], jumps: Jumps | None = None, *, is_brief: bool = False
    ) -> None:
        self.aig, self._jumps = aig, jumps
        if jumps:
            roots = [*roots, jumps.is_allowed, *jumps.jumped.values()]
        leaves = [node for node in aig.cone(roots, through_latches=True) if not aig.gates[node >> 1]]
        ranks: dict[int, tuple[int, int]] = {}
        for bus in (bus for bus in aig.buses if len(bus) >= NARROW_BUS):
            ranks |= {node: (1 + (len(bus) >= WIDE_BUS), bit) for bit, node in enumerate(bus)}
        self._leaves = sorted(leaves, key=lambda node: ranks.get(node, (0, 0)))
        self.space = space = space_for_states(len(leaves), is_brief=is_brief)
        self._variables = dict(zip(self._leaves, space.variables))
        self._latches = [node for node in self._leaves if node in aig.following]
        self._inputs = space.all(own for node, own in self._variables.items() if node not in aig.following)
        self._step = self._substitution({latch: aig.following[latch] for latch in self._latches})
        if jumps:
            self._jump, (self._is_jump,) = (
                self._substitution(jumps.jumped),
                self.functions([jumps.is_allowed]),
            )

    def _substitution(self, following: Mapping[int, int]) -> object:
        levels = {node: level for level, node in enumerate(self._leaves)}
        values = self.functions(list(following.values()))
        return type(self.space.true).make_substitution([(levels[n], v) for n, v in zip(following, values)])

    def functions(self, literals: Sequence[int]) -> list[Function]:
        return self.aig.evaluate(self.space, self._variables, literals)

    def steps_into(self, states: Function) -> Function:
        """The states, with their inputs, whose next state is among these."""
        stepped = states.substitute(self._step)
        # Apart, the two substitutions are far cheaper than one that chooses in every bit.
        return self._is_jump.ite(states.substitute(self._jump), stepped) if self._jumps else stepped

    def for_some_input(self, steps: Function) -> Function:
        return steps.exists(self._inputs)

    def _point(self, values: Mapping[int, int]) -> Function:
        bits = (self._variables[node] if values[node] else ~self._variables[node] for node in self._latches)
        return self.space.all(bits)

    def has_start(self, states: Function) -> bool:
        return bool(states & self._point(self.aig.initial) != self.space.false)

    def rings(self, goal: Function) -> Iterator[tuple[Function, Function]]:
        """For 0, 1, 2 and more steps: the states that can meet the goal in so many, and the steps to take."""
        reach, steps = self.for_some_input(goal), goal
        while True:
            yield reach, steps
            steps = self.steps_into(reach)
            wider = reach | self.for_some_input(steps)
            if wider == reach:
                return
            reach = wider

    def shortest_run(self, goal: int) -> list[Frame] | None:
        """The inputs of each step up to one that meets the goal; None if no run does."""
        ways = []
        for reach, steps in self.rings(*self.functions([goal])):
            ways.append(steps)
            if self.has_start(reach):
                return self._frames(ways[::-1])
        return None

    def _frames(self, ways: Sequence[Function]) -> list[Frame]:
        aig, frames = self.aig, list[Frame]()
        state = {latch: aig.initial[latch] for latch in self._latches}
        following = [aig.following[latch] for latch in self._latches]
        if self._jumps:
            following = [self._jumps.next_value(aig, latch) for latch in self._latches]
        for steps in ways:
            picked = self.space.pick(steps & self._point(state))
            frames.append({node: picked[n] for n, node in enumerate(self._leaves) if node not in state})
            state = dict(zip(self._latches, aig.evaluate(aig, {**state, **frames[-1]}, following)))
        return frames

    def can_reach(self, goal: int) -> Diagram:
        """The states from which some inputs meet the goal."""
        ((reach, _),) = deque(self.rings(*self.functions([goal])), maxlen=1)
        return self._diagram(reach)

    def can_keep(self, condition: int) -> Diagram:
        """The states from which some inputs keep the condition true for ever."""
        (holds,), lasting = self.functions([condition]), self.space.true
        while (fewer := self.for_some_input(holds & self.steps_into(lasting))) != lasting:
            lasting = fewer
        return self._diagram(lasting)

    def _diagram(self, states: Function) -> Diagram:
        nodes: list[tuple[int, int, int]] = []

        @cache
        def number(function: Function) -> int:
            if (level := self.space.top(function)) == len(self._leaves):
                return int(function == self.space.true)
            low, high = map(number, self.space.cofactors(function, level))
            nodes.append((self._leaves[level], high, low))
            return len(nodes) + 1

        return Diagram(nodes, number(states))
