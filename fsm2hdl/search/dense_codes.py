"""Dense state codes that make the logic smooth: few functions change between neighbouring codes."""

from __future__ import annotations

from collections import Counter
from math import exp, sqrt
from random import Random

from ..model.bits import bits_for, mask, set_bits
from .problem import Problem, Row

SAMPLED_BITS = 6
# The temperature starts at this share of one state's cost, and falls to this share of that.
START_HEAT, END_HEAT = 0.25, 0.05


def _row_at(rows: tuple[Row, ...], inputs: int) -> Row:
    return next(
        (row for row in rows if any(inputs & care == value for value, care in row.cubes)), Row((), -1, 0, 0)
    )


class _Roughness:
    """Sums, over each function and variable, the root of how often flipping the variable flips the function.

    The root favours functions that do not depend on a variable at all, which is what saves LUT inputs.
    """

    def __init__(self, problem: Problem, width: int, random: Random) -> None:
        self.width = width
        if problem.inputs <= SAMPLED_BITS:
            points = list(range(1 << problem.inputs))
        else:
            cubes = [cube for rows in problem.rows for row in rows for cube in row.cubes] or [(0, 0)]
            points = [
                value | random.getrandbits(problem.inputs) & ~care
                for value, care in random.choices(cubes, k=1 << SAMPLED_BITS)
            ]
        self.size = len(points)
        # Per state, bit masks over the points: into each target, and where each output is 1 and is 0.
        self.into: list[Counter[int]] = []
        self.outputs: list[list[tuple[int, ...]]] = []
        self.flips: list[Counter[tuple[int, int]]] = [Counter() for _ in range(problem.inputs)]
        for rows in problem.rows:
            taken = [_row_at(rows, point) for point in points]
            self.into.append(Counter())
            for position, (point, row) in enumerate(zip(points, taken)):
                if row.target >= 0:
                    self.into[-1][row.target] += 1 << position
                    for bit, flips in enumerate(self.flips):
                        if (other := _row_at(rows, point ^ 1 << bit).target) not in (-1, row.target):
                            flips[min(row.target, other), max(row.target, other)] += 1
            self.outputs.append(
                [
                    tuple(
                        sum(
                            1 << p
                            for p, row in enumerate(taken)
                            if row.care >> bit & 1 and row.value >> bit & 1 == level
                        )
                        for level in (1, 0)
                    )
                    for bit in range(problem.outputs)
                ]
            )
        self.low_halves = [
            sum(mask(self.size) << code * self.size for code in range(1 << width) if not code >> bit & 1)
            for bit in range(width)
        ]
        self.lane = self.size << width
        self.packed = [
            tuple(
                sum(pair[side] << index * self.lane for index, pair in enumerate(outputs)) for side in (0, 1)
            )
            for outputs in self.outputs
        ]
        self.functions = problem.outputs + width
        self.first_next = problem.outputs * self.lane

    def __call__(self, codes: list[int]) -> float:
        lane, size, width = self.lane, self.size, self.width
        spread = [sum(1 << bit * lane for bit in set_bits(code)) for code in codes]
        every = sum(1 << bit * lane for bit in range(width))
        ones = zeros = 0
        for code, into, (high, low) in zip(codes, self.into, self.packed):
            next_ones = sum([points * spread[target] for target, points in into.items()])
            ones |= (high | next_ones << self.first_next) << code * size
            zeros |= (low | (sum(into.values()) * every ^ next_ones) << self.first_next) << code * size
        total = 0.0
        for bit, half in enumerate(self.low_halves):
            distance = size << bit
            changes = ones & zeros >> distance | zeros & ones >> distance
            for _ in range(self.functions):
                total += sqrt((changes & half).bit_count())
                changes >>= lane
        for flips in self.flips:
            counts = (
                sum([count * (spread[a] ^ spread[b]) for (a, b), count in flips.items()]) if lane >= 32 else 0
            )
            total += sum([sqrt((counts >> bit * lane & 0xFFFFFFFF) / 2) for bit in range(width)])
        return total


def smooth_codes(problem: Problem, steps: int, seed: int) -> list[int]:
    random, count = Random(seed), len(problem.rows)
    width = bits_for(count)
    cost = _Roughness(problem, width, random)
    slots = random.sample(range(1 << width), 1 << width)
    current = cost(slots[:count])
    best, start = (current, slots[:count]), current / count * START_HEAT
    for step in range(steps):
        a, b = random.randrange(count), random.randrange(1 << width)
        slots[a], slots[b] = slots[b], slots[a]
        tried = cost(slots[:count])
        if tried <= current or random.random() < exp(
            (current - tried) / (start * END_HEAT ** (step / steps))
        ):
            current = tried
            best = min(best, (current, slots[:count]))
        else:
            slots[a], slots[b] = slots[b], slots[a]
    return best[1]
