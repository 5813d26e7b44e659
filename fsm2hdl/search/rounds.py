"""Spends the search's effort: a short run on every starting point, then longer ones on the best."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

from ..tools.progress import progress, with_bar
from .annealing import anneal, fits
from .candidate import Candidate
from .goal import Goal
from .kernel.compiled import compiled_run

# Per round: how many candidates go on, the rewrites that each gets per LUT at effort 1, and its heat.
ROUNDS = ((8, 80, 0.8), (4, 250, 1.0), (2, 900, 1.0))
# The LUT counts between which the number of rewrites grows. A rewrite itself takes longer in a larger
# circuit.
SIZES = range(60, 120)
# A design has many parts, and some are large. Each gets fewer runs, whose length follows its size.
PART_ROUNDS, PART_SIZES = ((4, 30, 0.8), (2, 200, 1.0), (1, 800, 1.0)), range(30, 400)
# A controller's area goes on falling after a flat machine's has settled, so it gets this many times as long.
CONTROLLER_AREA_EFFORT = 2.5
# For speed, one level of LUTs is worth this many cells for each LUT of the circuit, and this many more.
LEVEL_PER_LUT, LEVEL_BASE = 2.0, 30


def search(name: str, seeds: Sequence[Candidate], goal: Goal, executor: Executor | None) -> list[Candidate]:
    """Candidates, the most promising first."""
    field = sorted(filter(fits, seeds), key=lambda candidate: candidate.netlist.luts)
    if not field:
        return []
    compiled_run()
    effort = goal.effort
    if goal.aim == "area" and field[0].witness:
        effort *= CONTROLLER_AREA_EFFORT
    if goal.aim == "speed":
        weight = LEVEL_BASE + LEVEL_PER_LUT * field[0].netlist.luts
        field = [candidate._replace(speed_weight=weight) for candidate in field]
    retired: list[Candidate] = []
    rounds, sizes = (PART_ROUNDS, PART_SIZES) if goal.is_part else (ROUNDS, SIZES)
    for number, (places, steps_per_lut, heat) in enumerate(rounds):
        if number > 0:
            retired = field[places : places + 1] + retired
        field = (field if number == 0 else field * 2)[:places]
        luts = min(candidate.netlist.luts for candidate in field)
        size = min(max(luts, sizes.start), sizes.stop)
        if goal.is_part and luts > sizes.stop:  # No part takes longer than one of that size.
            size = size * sizes.stop // luts
        steps, count = round(effort * steps_per_lut * size), len(field)
        draws = [goal.seed * 1000 + number * 100 + place for place in range(count)]
        results = (executor.map if executor else map)(anneal, field, [steps] * count, draws, [heat] * count)
        label = f"{name}: round {number + 1} of {len(rounds)}"
        field = sorted(with_bar(label, results, count), key=lambda candidate: candidate.energy)
        progress(f"{label}: {field[0].netlist.luts} LUTs, {len(field[0].netlist.flops)} flip-flops")
    return [candidate for candidate in field + retired if candidate.energy < float("inf")]
