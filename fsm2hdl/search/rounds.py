"""The search for small or shallow LUT networks: many short runs, then longer ones on the best."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

from ..encoding.codes import Encoding
from ..tools.progress import progress
from ..tools.workers import run_all
from .anneal import Candidate, anneal, rescored
from .goal import Goal
from .problem import Behaviour, Problem
from .seeds import Recipe, make_seeds

# Per round: how many candidates go on, and the rewrite attempts that each gets per LUT at effort 1.
ROUNDS = ((8, 40), (4, 130), (2, 400))
# The LUT counts between which the work grows with the circuit.
SIZES = range(20, 100)
CODE_STEPS_PER_STATE = 100
MOST_CODE_WORK = 40_000
# Seeds are mapped in this many batches, whatever the number of workers.
BATCHES = 2

# A machine of up to this many states gets several annealed codes to start from.
FEW_STATES, COPIES = 24, 3
# Fresh from ABC, a circuit deeper than this can lose two levels.
SHALLOW = 3


def _recipes(problems: Sequence[Problem], goal: Goal, given: Encoding | None) -> list[Recipe]:
    recipes = []
    for problem in problems:
        count = len(problem.rows)
        steps = round(goal.effort * min(CODE_STEPS_PER_STATE * count, MOST_CODE_WORK / count))
        # The flip-flops' own pins save LUTs, but they are slow to reach.
        options = [("clear",), ("step",), ("pause",)] if goal.aim == "area" and problem is problems[0] else []
        usable = [controls for controls in options if Behaviour(problem, controls).controls]
        for number, controls in enumerate([(), *usable]):
            if given:
                recipes.append(Recipe(problem, given.name, controls, given=given))
                continue
            recipes.append(Recipe(problem, "onehot", controls))
            copies = 1 if controls or problem is not problems[0] or count > FEW_STATES else COPIES
            recipes += [
                Recipe(problem, "dense", controls, goal.seed + 10 * number + copy, steps)
                for copy in range(copies)
            ]
    return recipes


def _rank(candidate: Candidate) -> tuple[float, ...]:
    if candidate.depth is None:
        return candidate.network.size, candidate.energy
    return candidate.network.depth, candidate.energy


def search(
    name: str, problems: Sequence[Problem], goal: Goal, given: Encoding | None, executor: Executor | None
) -> list[Candidate]:
    """Candidates, the most promising first. With `given`, the state codes are those."""
    recipes = _recipes(problems, goal, given)
    progress(f"{name}: mapping {len(recipes)} starting points")
    batches = [batch for start in range(BATCHES) if (batch := recipes[start::BATCHES])]
    field = [seed for seeds in run_all(executor, make_seeds, batches, [goal.aim] * BATCHES) for seed in seeds]
    retired: list[Candidate] = []
    for number, (places, steps_per_lut) in enumerate(ROUNDS):
        if goal.aim == "speed":
            field = _aimed_lower(field)
        field.sort(key=_rank)
        # For speed the best so far stays on as well: aiming lower can make a circuit slower.
        if number > 0:
            best_so_far = field[:1] if goal.aim == "speed" else []
            retired = best_so_far + field[places : places + 1] + retired
        field = (field * 2)[:places]
        size = min(max(min(c.network.size for c in field), SIZES.start), SIZES.stop)
        steps = round(goal.effort * steps_per_lut * size)
        seeds = [goal.seed * 1000 + number * 100 + place for place in range(len(field))]
        field = sorted(run_all(executor, anneal, field, [steps] * len(field), seeds), key=_rank)
        best = field[0].network
        progress(f"{name}: round {number + 1} of {len(ROUNDS)}: {best.size} LUTs, {best.depth} deep")
    return field + retired


def _aimed_lower(field: Sequence[Candidate]) -> list[Candidate]:
    """Sets every candidate to aim below the shallowest so far. Fresh from ABC, there is more to gain."""
    least = min(candidate.network.depth for candidate in field)
    is_fresh = field[0].depth is None
    depth = max(1, least - 2 if is_fresh and least > SHALLOW else least - 1)
    return [rescored(candidate._replace(depth=depth)) for candidate in field]
