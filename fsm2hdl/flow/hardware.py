"""From a design to its circuit, with or without the search."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

from ..lazy import lazy_import
from ..model.chart import Controller, Safety
from ..model.design import Design
from ..model.errors import Problem
from ..rtl.compile import Choices, compile_design, made_safe
from ..rtl.lower.design import Hardware
from ..search.goal import Goal
from ..tools.progress import progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..search import contest
    from ..tools import workers
else:
    contest = lazy_import("..search.contest", __package__)
    workers = lazy_import("..tools.workers", __package__)


CODE_DISTANCES = {"onehot": 2, "hamming2": 2, "hamming3": 3}


class HardwareOptions(NamedTuple):
    """`safety` is added to the design's own. `jobs` is the number of workers; None means all cores."""

    choices: Choices = Choices()
    safety: Safety | None = None
    goal: Goal | None = None
    jobs: int | None = None


def _warn_of_weaker_codes(design: Design, encoding: str | None) -> None:
    machines = [(design.encoding, design.safety)]
    if isinstance(design.body, Controller):
        machines += [(chart.encoding, chart.safety or design.safety) for chart in design.body.charts]
    for codes, safety in machines:
        if encoding and safety and not isinstance(codes, str):
            distance = min(((a ^ b).bit_count() for a, b in combinations(codes.values(), 2)), default=1)
            if distance > CODE_DISTANCES.get(encoding, 1):
                message = (
                    f"encoding {encoding} weakens a safe machine, whose own codes are {distance} bits apart"
                )
                progress(Problem(message, design.location).render("warning"))


def hardware_for(design: Design, options: HardwareOptions, executor: Executor | None = None) -> Hardware:
    if options.safety:
        design = made_safe(design, options.safety)
    _warn_of_weaker_codes(design, options.choices.encoding)
    if options.goal is None:
        return compile_design(design, options.choices)
    return contest.optimize(design, options.choices, options.goal, executor)


def hardware_on_workers(design: Design, options: HardwareOptions) -> Hardware:
    if options.goal is None:
        return hardware_for(design, options)
    with workers.pool(options.jobs) as executor:
        return hardware_for(design, options, executor)
