"""What is wrong with the machines of a design file, beyond what its guards show by themselves."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from ..lazy import lazy_import
from ..model.chart import Controller
from ..model.deadline import time_limit
from ..model.design import Design
from ..model.errors import LimitError, Problem
from ..model.findings import NEVER_FIRES, NO_EXIT, UNREACHABLE, Finding, is_silenced
from ..model.widening import as_written
from ..rtl.planning import Choices
from ..rtl.tree import base

if TYPE_CHECKING:
    from ..report import trace_files
    from ..rtl import compile as compiling
    from ..rtl import emit as emitting
    from ..verify.findings import machines as checking
else:
    trace_files = lazy_import("..report.trace_files", __package__)
    compiling = lazy_import("..rtl.compile", __package__)
    emitting = lazy_import("..rtl.emit", __package__)
    checking = lazy_import("..verify.findings.machines", __package__)

# The warnings that the guards alone give, by their words.
RULE_WORDS = {"is unreachable": UNREACHABLE, "can never fire": NEVER_FIRES, "has no exit": NO_EXIT}
MOST_STATES = 1_000


class Checked(NamedTuple):
    """`warnings` are those that are about no state or transition."""

    warnings: list[Problem]
    findings: list[Finding]
    machines: list[dict[str, Any]]
    undecided: dict[str, int]
    subjects: dict[str, trace_files.Subject]


def _machines(design: Design) -> Iterator[dict[str, Any]]:
    for path, leaf in design.leaves():
        for chart in (own for own in leaf.charts if len(own.leaves) > 1):
            place = chart.states[1].location or leaf.location
            yield {
                "module": design.name,
                "register": (path + chart.name).rstrip(".") or "state",
                "states": list(chart.leaf_names[:MOST_STATES]),
                "file": place and place.source.name,
                "line": place and place.line,
            }


def _needs_runs(design: Design) -> bool:
    """Where nothing but inputs decides a flat machine's steps, its guards have said all."""
    if not isinstance(design.body, Controller) or design.is_composition or design.is_explicit:
        return False
    return all(len(chart.states) <= MOST_STATES for _, leaf in design.leaves() for chart in leaf.charts)


def _as_finding(design: Design, warning: Problem) -> Finding | None:
    rule = next((rule for words, rule in RULE_WORDS.items() if words in warning.message), None)
    state = re.search(r"'(.+?)' (?:is unreachable|can never fire|has no exit)", warning.message)
    return Finding(rule, *warning, state=state[1] if state else "", module=design.name) if rule else None


def checked(design: Design, warnings: Sequence[Problem], seconds: float) -> Checked:
    design = as_written(design)
    known = {warning: _as_finding(design, warning) for warning in warnings}
    result = Checked(
        [own for own in known if not known[own]],
        list(filter(None, known.values())),
        list(_machines(design)),
        {},
        {},
    )
    if _needs_runs(design):
        with suppress(LimitError):
            _add_findings(design, seconds, result)
    result.findings[:] = [own for own in result.findings if not is_silenced(own.rule, own.location)]
    result.findings.sort(key=lambda own: own.location.line if own.location else 0)
    return result


def _add_findings(design: Design, seconds: float, result: Checked) -> None:
    """A part's own file is where its states are judged. Here it can only deadlock with its neighbours."""
    checker = checking.Checker(design)
    said = {(own.rule, own.location): number for number, own in enumerate(result.findings)}
    traps = {own.location for own in result.findings if own.rule == NO_EXIT}
    for number, (name, path, _) in enumerate(checker.machines):
        with time_limit(seconds):
            verdict = checker.verdict(number, only_deadlocks=bool(path))
        if verdict.undecided:
            result.undecided[f"{design.name}.{name}"] = verdict.undecided
        for finding in verdict.findings:
            if (known := said.get((finding.rule, finding.location))) is not None:
                result.findings[known] = finding._replace(
                    message=result.findings[known].message, module=design.name
                )
                continue
            is_idle = finding.trace and (finding.location in traps or (path and not finding.trace.cycles))
            if is_idle or finding.location is None:
                continue
            result.findings.append(finding._replace(module=design.name))
            if finding.trace:
                result.subjects[finding.message] = _subject(design, number, finding.state)


def _subject(design: Design, number: int, state: str) -> trace_files.Subject:
    hardware = compiling.compile_design(design, Choices(minimize=False))
    module = hardware.module
    subject = trace_files.Subject(
        module.name, [(pin.name, pin.width) for pin in module.pins], text=emitting.emit(module, "verilog")
    )
    coded = [own for own in hardware.plan.machines if len(own.names) > 1][number : number + 1]
    if not coded or state not in coded[0].names or design.instances:
        return subject
    register = hardware.bindings[-1].registers[coded[0].slot]
    return subject._replace(
        register=base(register), code=coded[0].encoding.codes[coded[0].names.index(state)]
    )
