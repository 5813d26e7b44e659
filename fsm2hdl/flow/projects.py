"""Finds and checks every state machine in a folder or a list of Verilog, SystemVerilog and VHDL.

Each top module is elaborated once, which gives every module inside it its parameters. A module that no top
reaches, perhaps because one could not be read, becomes a top in the next round. Then each module is inspected
once for each setting of its parameters.
"""

from __future__ import annotations

import os
import pickle
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import lru_cache, partial
from typing import Any, NamedTuple, TypeVar

from ..formats.load import check_parameters
from ..hdl.sources import Sources, is_vhdl
from ..hdl.survey import Module, Survey
from ..hdl.vhdl_generics import guessed_generics
from ..model.errors import DesignError, Error, Problem
from ..model.findings import DEADLOCK, NO_RESET, UNSYNCHRONIZED, Finding
from ..report.trace_files import Subject
from ..tools.alarm import Overrun
from ..tools.progress import with_bar
from ..tools.workers import pool
from .inspection import Inspection, Inspector, Machine
from .roots import Place, Root

# So many modules are inspected in less time than other processes take to start.
FEW_MODULES = 6
# These hold of a module if they do at one setting of its parameters. The others must at all.
AT_ANY_SETTING = (DEADLOCK, NO_RESET, UNSYNCHRONIZED)

Result = TypeVar("Result")


class Project(NamedTuple):
    """`unread` says why a file or a module is left out. `undecided` counts open questions by machine."""

    name: str
    modules: int
    machines: list[Machine]
    findings: list[Finding]
    unread: list[Problem]
    undecided: dict[str, int]
    subjects: dict[str, Subject]
    notes: Sequence[Problem] = ()


class _Reading(NamedTuple):
    """`covered` are the modules that a top reaches. `failed` says why the top could not be read at all."""

    sources: Sources
    places: Sequence[Place] = ()
    covered: Sequence[Module] = ()
    errors: Sequence[Problem] = ()
    failed: Error | None = None
    notes: Sequence[Problem] = ()


@lru_cache(2)
def _root(pickled: bytes) -> Root:
    return Root(pickle.loads(pickled))


def _read(sources: Sources) -> _Reading:
    try:
        root = _root(pickle.dumps(sources))
        if not sources.is_vhdl:
            check_parameters(sources.parameters, [own.name for own in root.design.top.parameters])
    except Error as error:
        if "has no default" in str(error) and sources.is_vhdl and not sources.has_guesses:
            guessed = _read(sources._replace(parameters=guessed_generics(sources), has_guesses=True))
            note = error.problems[0]._replace(
                message=f"{error.problems[0].message}; its machines are listed, but not checked"
            )
            if not guessed.failed:
                return guessed._replace(covered=guessed.covered[:1], places=guessed.places[:1], notes=[note])
        return _Reading(sources, failed=_portable(error))
    covered = list(dict.fromkeys(map(root.module_of, root.bodies.values())))
    errors = dict.fromkeys(filter(None, map(root.error_in, root.bodies.values())))
    return _Reading(sources, list(root.places()), covered, list(errors), notes=root.design.parsed.notes)


def _portable(error: Error) -> Error:
    """With its first line alone, since a tool's own messages can run for pages."""
    message, location = error.problems[0]
    error.problems = [Problem(" ".join(message.splitlines()[:2]), location)]
    return error


def _inspect(
    job: tuple[Sources, Place], registers: Sequence[str], seconds: float, draws: bool
) -> Inspection | Problem:
    sources, place = job
    root = _root(pickle.dumps(sources))
    wanted = registers if place.path == root.design.top.hierarchicalPath else ()
    try:
        return Inspector(root, place, wanted, seconds, draws=draws).inspection()
    except Overrun:
        if place.has_own:
            message = (
                f"{place.module.name} is not checked: it takes too long to read; --time-limit gives more time"
            )
            return Problem(message, root.extent(root.bodies[place.path])[0])
        return Inspection([], [], {"submodules": 1}, {})
    except Exception as error:  # One module never stops the rest.
        if wanted and isinstance(error, DesignError):
            raise
        cause = error.problems[0].message if isinstance(error, Error) else f"a fault of fsm2hdl ({error!r})"
        return Problem(
            f"{place.module.name} is not checked: {cause}", root.extent(root.bodies[place.path])[0]
        )


def _mapped(
    executor: Executor | None, label: str, function: Callable[[Any], Result], jobs: Sequence[Any]
) -> list[Result]:
    results = executor.map(function, jobs) if executor and len(jobs) > 1 else map(function, jobs)
    return list(with_bar(label, results, len(jobs)))


def _readings(survey: Survey, executor: Executor | None) -> Iterator[_Reading]:
    pending = dict.fromkeys(survey.modules())
    while pending:
        tops = survey.tops(pending)
        worthwhile = [top for top in tops if any(file.may_hold_machine for file in survey.closure(top.path))]
        for module in tops:
            del pending[module]
        readings = _mapped(executor, "reading", _read, [survey.sources(top) for top in worthwhile])
        for top, reading in zip(worthwhile, readings):
            if reading.failed and _blame(survey, top, reading.failed.problems[0]):
                pending[top] = None
                continue
            for module in reading.covered:
                pending.pop(module, None)
            yield reading
        pending = {module: None for module in pending if module.path not in survey.unread}


def _blame(survey: Survey, top: Module, problem: Problem) -> bool:
    """Leaves out a Verilog file that cannot be parsed. Returns whether the top can be tried again."""
    path = os.path.normpath(problem.location.source.name) if problem.location else top.path
    if path not in survey.files or path == top.path or is_vhdl(path):
        return False
    survey.unread.setdefault(path, problem)
    return path not in survey.sources(top).files and path in [
        file.path for file in survey.files.values() if file.units
    ]


def project_of(
    name: str,
    survey: Survey,
    top: Sources | None,
    seconds: float,
    *,
    registers: Sequence[str] = (),
    draws: bool = False,
    jobs: int | None = None,
) -> Project:
    """Of all the modules, or of one `top` and those inside it. Each machine gets so many `seconds`."""
    _root.cache_clear()
    with pool(1 if len(survey.modules()) <= FEW_MODULES else jobs) as executor:
        readings = [_read(top)] if top else list(_readings(survey, executor))
        if top and readings[0].failed:
            raise readings[0].failed
        if top:
            name = readings[0].covered[0].name
        places: dict[tuple[Module, str], tuple[Sources, Place]] = {}
        for reading in sorted(readings, key=lambda own: own.sources.has_guesses):
            for place in reading.places:
                places.setdefault(place[:2], (reading.sources, place))
        inspect = partial(_inspect, registers=registers, seconds=seconds, draws=draws)
        outcomes = _mapped(executor, "checking", inspect, list(places.values()))
    unread = [*survey.unread.values(), *(error for own in readings for error in own.errors)]
    unread += [own.failed.problems[0] for own in readings if own.failed]
    unread += [own for own in outcomes if isinstance(own, Problem)]
    notes = _distinct([note for own in readings for note in own.notes])
    inspections = [
        (place, own) for (_, place), own in zip(places.values(), outcomes) if isinstance(own, Inspection)
    ]
    modules = len({module for own in readings for module in own.covered}) if top else len(survey.modules())
    return _merged(name, modules, inspections)._replace(unread=_distinct(unread), notes=notes)


def _distinct(problems: Sequence[Problem]) -> list[Problem]:
    return list({(own.message, str(own.location)): own for own in problems}.values())


def _merged(name: str, modules: int, inspections: Sequence[tuple[Place, Inspection]]) -> Project:
    machines: dict[tuple[str, str, str], Machine] = {}
    settings: Counter[tuple[str, str]] = Counter()
    alike: dict[tuple[Any, ...], list[Finding]] = defaultdict(list)
    undecided: dict[str, int] = {}
    subjects: dict[str, Subject] = {}
    # A module's own findings come before those that its parents make of it.
    for place, own in reversed(inspections):
        for machine in own.machines:
            key = machine.location.source.name, machine.module, machine.register
            machines[key] = max(machine, machines.get(key, machine), key=lambda one: len(one.states))
            settings[machine.module, machine.register] += 1
        for finding in own.findings:
            alike[finding.rule, str(finding.location), finding.machine, finding.state, finding.target].append(
                finding
            )
        undecided |= {f"{place.module.name}.{register}": count for register, count in own.undecided.items()}
        subjects = own.subjects | subjects
    findings = [
        first
        for first, *others in alike.values()
        if first.rule in AT_ANY_SETTING or 1 + len(others) >= settings[first.module, first.machine]
    ]
    in_order = sorted(machines.values(), key=lambda own: (own.location.source.name, own.location.line))
    findings.sort(key=lambda own: (own.location.source.name, own.location.line) if own.location else ("", 0))
    return Project(name, modules, in_order, findings, [], undecided, subjects)
