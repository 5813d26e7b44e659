"""From a design to its circuit, with or without the search."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..lazy import lazy_import
from ..model.chart import Safety
from ..model.design import Design
from ..rtl.compile import Choices, compile_design, made_safe
from ..rtl.lower.design import Hardware
from ..search.goal import Goal

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..search import contest
    from ..tools import workers
else:
    contest = lazy_import("..search.contest", __package__)
    workers = lazy_import("..tools.workers", __package__)


class HardwareOptions(NamedTuple):
    """`safety` is added to the design's own. `jobs` is the number of workers; None means all cores."""

    choices: Choices = Choices()
    safety: Safety | None = None
    goal: Goal | None = None
    jobs: int | None = None


def hardware_for(design: Design, options: HardwareOptions, executor: Executor | None = None) -> Hardware:
    if options.safety:
        design = made_safe(design, options.safety)
    if options.goal is None:
        return compile_design(design, options.choices)
    return contest.optimize(design, options.choices, options.goal, executor)


def hardware_on_workers(design: Design, options: HardwareOptions) -> Hardware:
    if options.goal is None:
        return hardware_for(design, options)
    with workers.pool(options.jobs) as executor:
        return hardware_for(design, options, executor)
