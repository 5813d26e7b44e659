"""What the logic of a machine must compute, in a form that can be sent to a worker process."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from ..automata.graph import NOWHERE, Graph
from ..logic.algebra import Function
from ..logic.cover import cube_fields, irredundant_cover
from ..logic.space import Space, make_space
from ..model.bits import bits_for, set_bits
from ..model.ports import parse_cube, widths


class Row(NamedTuple):
    """A transition. `cubes` are (value, care) over all input bits side by side."""

    cubes: tuple[tuple[int, int], ...]
    target: int
    value: int
    care: int


class Problem(NamedTuple):
    """`complete` says of each state whether its rows take in every input."""

    inputs: int
    output_widths: Sequence[int]
    initial: int
    rows: tuple[tuple[Row, ...], ...]
    complete: Sequence[bool]

    @property
    def outputs(self) -> int:
        return sum(self.output_widths)


def problem_of(graph: Graph) -> Problem:
    design, space = graph.design, graph.space

    def cubes(guard: Function) -> tuple[tuple[int, int], ...]:
        cover = irredundant_cover(space, guard, guard)
        return tuple(parse_cube("".join(cube_fields(space, cube, design.inputs))) for cube in cover)

    rows = tuple(
        tuple(Row(cubes(e.guard), *e[1:]) for e in edges if e.target != NOWHERE or e.care)
        for edges in graph.edges
    )
    complete = [
        space.any(e.guard for e in edges if e.target != NOWHERE or e.care) == space.true
        for edges in graph.edges
    ]
    return Problem(sum(widths(design.inputs)), widths(design.outputs), design.table.initial, rows, complete)


class Requirement(NamedTuple):
    """A signal must be 1 in `ones`, and 0 in the rest of `care`."""

    ones: Function
    care: Function


def cube_function(space: Space, name: str, value: int, care: int) -> Function:
    bits = space.signals[name]
    return space.all(bits[bit] if value >> bit & 1 else space.not_(bits[bit]) for bit in set_bits(care))


class Behaviour:
    """A problem as exact functions of the state's number and the inputs.

    `controls` may hold `clear` (on inputs that restart the machine from every state), and `step` (low on
    every self-loop) or `pause` (a `step` that is low on inputs that hold every state).
    """

    def __init__(self, problem: Problem, controls: Sequence[str] = ()) -> None:
        self.problem = problem
        space = self.space = make_space({"state": bits_for(len(problem.rows)), "x": problem.inputs})
        self.states = [space.point({"state": state}) for state in range(len(problem.rows))]
        self.edges = [
            (
                state,
                self.states[state] & space.any(cube_function(space, "x", *cube) for cube in row.cubes),
                row,
            )
            for state, rows in enumerate(problem.rows)
            for row in rows
        ]
        self.moving = space.any(guard for _, guard, row in self.edges if row.target != NOWHERE)
        self.controls: dict[str, Requirement] = {}
        for control in controls:
            self._add_control(control)
        self.entering = [space.false] * len(problem.rows)
        for _, guard, row in self.edges:
            if row.target != NOWHERE:
                self.entering[row.target] |= guard & self.moving

    def _add_control(self, control: str) -> None:
        space, initial = self.space, self.problem.initial
        needed = self.moving & space.any(
            guard
            for state, guard, row in self.edges
            if row.target != (initial if control == "clear" else state)
        )
        if control != "step":
            needed = self.moving & space.forget(needed, "state")
        idle = self.moving & ~needed
        if idle != space.false and needed != space.false:
            self.controls["clear" if control == "clear" else "step"] = Requirement(
                idle if control == "clear" else needed, self.moving
            )
            self.moving = needed

    def state_bit(self, members: int) -> Function:
        """A flip-flop that is 1 in this set of states."""
        return self.space.any(self.states[state] for state in set_bits(members))

    def next_bit(self, members: int) -> Requirement:
        return Requirement(self.space.any(self.entering[state] for state in set_bits(members)), self.moving)

    @cached_property
    def fixed(self) -> list[Requirement]:
        """What does not depend on the codes: the outputs, then the controls."""
        return [*self._outputs(), *self.controls.values()]

    def _outputs(self) -> Iterator[Requirement]:
        for bit in range(self.problem.outputs):
            ones = self.space.any(guard for _, guard, row in self.edges if row.value >> bit & 1)
            yield Requirement(
                ones, self.space.any(guard for _, guard, row in self.edges if row.care >> bit & 1)
            )


def columns_of(codes: Sequence[int], width: int) -> list[int]:
    """Transposes: per bit, the set of states in which it is 1. It turns such sets back into codes, too."""
    return [sum((code >> bit & 1) << state for state, code in enumerate(codes)) for bit in range(width)]
