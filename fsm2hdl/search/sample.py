"""Points (state, input) on which signals are compared, one bit of an integer each."""

from __future__ import annotations

from collections.abc import Iterable
from random import Random

from ..logic.algebra import Function
from ..model.bits import set_bits
from .problem import Behaviour, Requirement

RANDOM_POINTS = 200


class Sample:
    """Where the behaviour's functions are truth tables, the sample is those tables."""

    def __init__(self, behaviour: Behaviour, random: Random) -> None:
        self.behaviour, self._random, space = behaviour, random, behaviour.space
        self.is_exhaustive = isinstance(space.true, int)
        if self.is_exhaustive:
            self.ones, self.inputs, self.fixed = space.true, space.signals["x"], behaviour.fixed
            self._states, self._entering, self._moving = (
                behaviour.states,
                behaviour.entering,
                behaviour.moving,
            )
            return
        self.ones = self._moving = 0
        self.inputs, self.fixed = [0] * behaviour.problem.inputs, [Requirement(0, 0)] * len(behaviour.fixed)
        self._states, self._entering = [0] * len(behaviour.states), [0] * len(behaviour.states)
        guards = [guard for _, guard, _ in behaviour.edges]
        self.extend([*guards, *random.choices(guards, k=RANDOM_POINTS)])

    def extend(self, regions: Iterable[Function]) -> None:
        """Adds a random point of each region."""
        behaviour, space = self.behaviour, self.behaviour.space
        for region in regions:
            values = space.pick(region, self._random)
            point, bit = space.point(values), self.ones + 1
            self.ones |= bit
            self._states[values["state"]] |= bit
            for index in set_bits(values["x"]):
                self.inputs[index] |= bit
            row = next(
                r
                for r in behaviour.problem.rows[values["state"]]
                if any(values["x"] & c == v for v, c in r.cubes)
            )
            if point & behaviour.moving != space.false:
                self._moving |= bit
                self._entering[row.target] |= bit
            outputs = [(row.value >> i & 1, row.care >> i & 1) for i in range(behaviour.problem.outputs)]
            controls = [
                tuple(point & side != space.false for side in control)
                for control in behaviour.controls.values()
            ]
            self.fixed = [
                Requirement(ones | bit * one, care | bit * cared)
                for (ones, care), (one, cared) in zip(self.fixed, [*outputs, *controls])
            ]

    def state_bit(self, members: int) -> int:
        return sum(self._states[state] for state in set_bits(members))

    def next_bit(self, members: int) -> Requirement:
        return Requirement(sum(self._entering[state] for state in set_bits(members)), self._moving)
