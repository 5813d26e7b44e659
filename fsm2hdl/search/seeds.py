"""Starting points for the search: state codes, two-level logic, and ABC's mapping of it to LUTs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..encoding.codes import Encoding
from ..model.bits import bits_for
from ..model.errors import ToolError
from ..tools.process import scratch
from ..tools.yosys import abc
from .anneal import Candidate
from .covers import blif_text, read_blif
from .dense_codes import smooth_codes
from .problem import Behaviour, Problem

AREA_SCRIPT = "fx; strash; dc2; dc2; dch; if -K {size} -a; mfs2; strash; dch; if -K {size} -a; mfs2"
SPEED_SCRIPT = "strash; dc2; dch; if -g; strash; dch; if -g; strash; dch; if -K {size}; mfs2"
PLAIN_SCRIPT = "strash; if -K {size}"


class Recipe(NamedTuple):
    """`style` is `onehot`, `dense` (searched for `steps`) or, with `given`, that encoding's name."""

    problem: Problem
    style: str
    controls: tuple[str, ...] = ()
    seed: int = 0
    steps: int = 0
    given: Encoding | None = None


def _codes(recipe: Recipe) -> tuple[list[int], int]:
    count = len(recipe.problem.rows)
    if recipe.given:
        return list(recipe.given.codes), recipe.given.width
    if recipe.style == "onehot":
        return [1 << state for state in range(count)], count
    return smooth_codes(recipe.problem, recipe.steps, recipe.seed), bits_for(count)


def _mapped(covers: Sequence[str], script: str, size: int) -> list[str]:
    """One run of ABC maps them all. Its factoring crashes on a rare cover, which is then mapped plainly."""
    try:
        with scratch({f"in{n}.blif": cover for n, cover in enumerate(covers)}) as folder:
            abc(
                [
                    f"read_blif in{n}.blif; {script.format(size=size)}; write_blif out{n}.blif"
                    for n in range(len(covers))
                ],
                folder,
            )
            return [(folder / f"out{n}.blif").read_text() for n in range(len(covers))]
    except ToolError:
        if script == PLAIN_SCRIPT:
            raise
    retry = script if len(covers) > 1 else PLAIN_SCRIPT
    return [text for cover in covers for text in _mapped([cover], retry, size)]


def make_seeds(recipes: Sequence[Recipe], goal: str) -> list[Candidate]:
    prepared = [(recipe, Behaviour(recipe.problem, recipe.controls), *_codes(recipe)) for recipe in recipes]
    script = AREA_SCRIPT if goal == "area" else SPEED_SCRIPT
    mapped = _mapped(
        [blif_text(*item[1:]) for item in prepared], script, recipes[0].problem.target.lut_inputs
    )
    seeds = []
    for (recipe, behaviour, codes, width), text in zip(prepared, mapped):
        network = read_blif(text, recipe.problem.inputs + width, width + len(behaviour.fixed))
        label = " ".join([recipe.style, *recipe.controls])
        seeds.append(
            Candidate(
                label,
                recipe.problem,
                recipe.controls,
                codes,
                network._replace(controls=tuple(behaviour.controls)),
                bool(recipe.given),
            )
        )
    return seeds
