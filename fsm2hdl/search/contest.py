"""`--optimize`: gathers candidate circuits, measures the best with the real tools, and proves the winner."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import TypeVar, cast

from ..model.design import Design
from ..model.errors import DesignError, ToolError, VerificationError, suggestion
from ..model.reshape import pinned
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware
from ..rtl.planning import Choices
from ..rtl.tree import Module
from ..synth.packing import packed_cells
from ..synth.synthesize import synthesize
from ..synth.targets import TARGETS, placer_of
from ..synth.timing import place_and_route
from ..tools.progress import progress
from ..tools.wasm import prepare
from ..tools.workers import run_all
from ..verify.proof.checker import Effort
from ..verify.proof.prove import prove_emitted
from . import cache
from .entries import Entry, Field
from .goal import GOALS, Goal
from .rounds import search
from .rules import broken_rule

# So many searched circuits are measured, where the search can only estimate their cost.
FINALISTS = 3
# Only this many of the readable circuits are measured, if the search has found others.
MEASURED_READABLE = {"area": 1, "speed": 2}
# Placement seeds for the heats and the final. Timing reports use others.
HEAT_SEEDS, FINAL_SEEDS, FINAL_PLACES = (101,), (102, 103), 2
# Induction proves a right entry. The model checkers get little time, since another entry can stand in.
PROOF_EFFORT = Effort(cycles=50, seconds=8)
DAMAGED_CACHE = (
    OSError,
    ValueError,
    TypeError,
    LookupError,
    StopIteration,
    AssertionError,
    AttributeError,
    ToolError,
    DesignError,
)

Cost = TypeVar("Cost")


def check_goal(goal: Goal) -> None:
    """Also makes the placer ready, if the goal needs it."""
    if goal.aim not in GOALS or not 0 < goal.effort <= 1000:
        raise DesignError("optimize for 'area' or 'speed', with an effort above 0 and at most 1000")
    if goal.target not in TARGETS:
        raise DesignError(f"unknown target {goal.target!r}{suggestion(goal.target, TARGETS)}")
    if goal.aim == "speed" or TARGETS[goal.target].shares_cells:
        prepare(placer_of(goal.target, "optimizing for speed").program)


def optimize(design: Design, choices: Choices, goal: Goal, executor: Executor | None = None) -> Hardware:
    check_goal(goal)
    field = Field(pinned(design), choices, goal)
    place = cache.place_of(field)
    with suppress(*DAMAGED_CACHE):
        if not _objection(field, hardware := field.hardware(cache.load(place))):
            progress(f"{design.name}: using the cached search result")
            return hardware
    for entry in _ranked(field, executor):
        hardware = field.hardware(entry)
        objection = _objection(field, hardware)
        if not objection:
            cache.save(place, entry)
            return hardware
        progress(f"{design.name}: {objection}, so the next best takes its place")
    raise VerificationError(
        f"the optimized circuit for {design.name} could not be proven; build without --optimize"
    )


def _objection(field: Field, hardware: Hardware) -> str | None:
    if not _is_proven(hardware):
        return "a candidate could not be proven"
    if hardware.module == field.readable.module:
        return None
    rule = broken_rule(field.rules, field.readable, hardware, field.goal.target)
    return rule and f"in a candidate, {rule}"


def _is_proven(hardware: Hardware) -> bool:
    try:
        return prove_emitted(hardware, emit(hardware.module, "verilog"), effort=PROOF_EFFORT).proven
    except VerificationError:
        return False


def _area(module: Module, target: str) -> tuple[int, ...]:
    """One block, such as a RAM, outweighs any number of cells."""
    result = synthesize(emit(module, "verilog"), module.name, target)
    if TARGETS[target].shares_cells:
        return result.blocks, packed_cells(result.netlist_json), result.luts
    return *result.area, result.flip_flops


def _delay(module: Module, target: str, seeds: Sequence[int], inside: bool) -> tuple[int, float]:
    timing = place_and_route(module, emit(module, "verilog"), seeds, target, inside=inside)
    return timing.blocks, 1000 / (timing.mhz or float("inf"))


def _unless_crashing(measure: Callable[[Module], Cost], module: Module) -> Cost | ToolError:
    try:
        return measure(module)
    except ToolError as error:
        return error


def _costs(
    executor: Executor | None, measure: Callable[[Module], Cost], modules: Sequence[Module]
) -> dict[int, Cost]:
    """By number. A circuit on which a tool crashes drops out, as it would crash for the user too."""
    results = run_all(executor, partial(_unless_crashing, measure), modules)
    costs = {number: cost for number, cost in enumerate(results) if not isinstance(cost, ToolError)}
    if not costs:
        raise cast(ToolError, results[0])
    return costs


def _ranked(field: Field, executor: Executor | None) -> list[Entry]:
    """The best first. Readable circuits win ties."""
    prepare("yosys")
    name, goal = field.design.name, field.goal
    is_counted_exactly = goal.aim == "area" and not TARGETS[goal.target].shares_cells
    found = search(name, field.seeds(executor), goal, executor)[
        : 1 if is_counted_exactly or goal.is_part else FINALISTS
    ]
    readable = field.readable_entries()
    if found:
        others = [entry for entry in readable if not field.is_stream(entry)]
        readable = [*filter(field.is_stream, readable), *others[: MEASURED_READABLE[goal.aim]]]
    entries = [*readable, *(Entry(c.plan, c.netlist, c.witness) for c in found)]
    modules = [field.hardware(entry).module for entry in entries]
    if goal.aim == "area":
        progress(f"{name}: synthesizing {len(entries)} candidates")
        areas = _costs(executor, partial(_area, target=goal.target), modules)
        return [entries[number] for number in sorted(areas, key=areas.__getitem__)]
    progress(f"{name}: placing and routing {len(entries)} candidates")
    # A controller's many ports would pull its logic apart, and the distances would decide the race.
    delay = partial(_delay, target=goal.target, inside=not field.is_flat)
    heats = _costs(executor, partial(delay, seeds=HEAT_SEEDS), modules)
    order = sorted(heats, key=heats.__getitem__)
    measure = partial(delay, seeds=FINAL_SEEDS)
    finals = _costs(executor, measure, [modules[number] for number in order[:FINAL_PLACES]])
    totals = {
        order[place]: (blocks, heats[order[place]][1] * len(HEAT_SEEDS) + period * len(FINAL_SEEDS))
        for place, (blocks, period) in finals.items()
    }
    return [entries[number] for number in (*sorted(totals, key=totals.__getitem__), *order[FINAL_PLACES:])]
