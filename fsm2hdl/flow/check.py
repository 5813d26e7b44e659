"""`check`: errors, warnings, each design file's own tests, and what is wrong with each machine."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..automata.lint.rules import warnings
from ..hdl.sources import is_hdl
from ..lazy import lazy_import
from ..model.design import Design
from ..model.errors import DesignError, Error, Problem, Source, counted
from ..model.examples import failed_examples
from ..model.findings import MACHINE_SECONDS, Finding, is_silenced
from ..tools.files import write_files
from ..tools.progress import progress
from .answer import Answer
from .batch import failure, load_all, project_paths, worst_status
from .opening import NO_OPTIONS, HdlOptions

if TYPE_CHECKING:
    from ..report import sarif, trace_files
    from . import design_findings, project_summary
else:
    sarif = lazy_import("..report.sarif", __package__)
    trace_files = lazy_import("..report.trace_files", __package__)
    design_findings = lazy_import(".design_findings", __package__)
    project_summary = lazy_import(".project_summary", __package__)


class CheckOptions(NamedTuple):
    """Each machine gets so many `seconds`. `traces` is a folder for the waveforms and testbenches."""

    strict: bool = False
    seconds: float = MACHINE_SECONDS
    sarif: str | None = None
    traces: str | None = None
    jobs: int | None = None


class _Report:
    def __init__(self, options: CheckOptions) -> None:
        self.options = options
        self.entries: dict[str, dict[str, Any]] = {}
        self.lines: list[str] = []
        self.machines: list[dict[str, Any]] = []
        self.findings: list[Finding] = []
        self.others: list[tuple[str, Problem]] = []
        self.undecided: dict[str, int] = {}
        self.subjects: dict[str, trace_files.Subject] = {}

    def _show(self, notes: Sequence[Problem], findings: Sequence[Finding]) -> list[Problem]:
        for note in notes:
            progress(note.render("warning"))
        for finding in findings:
            progress(finding.problem.render("warning"))
            if finding.trace:
                progress(trace_files.trace_text(finding.trace))
        self.findings += findings
        return [*notes, *(finding.problem for finding in findings)]

    def add_design(self, path: str, design: Design) -> None:
        plain, failures = (
            [own for own in warnings(design) if not is_silenced("", own.location)],
            failed_examples(design),
        )
        checked = design_findings.checked(design, plain, self.options.seconds)
        found = self._show(checked.warnings, checked.findings)
        for problem in failures:
            progress(problem.render("error"))
        self.others += [
            *(("warning", own) for own in checked.warnings),
            *(("error", own) for own in failures),
        ]
        self.machines += checked.machines
        self.undecided |= checked.undecided
        self.subjects |= checked.subjects
        status, passed = (
            int(bool(failures or (self.options.strict and found))),
            len(design.examples) - len(failures),
        )
        self.entries[path] = _entry(path, design.name, status, found, failures) | {
            "tests": len(design.examples),
            "tests_passed": passed,
        }
        self.lines.append(
            f"{path}: {'FAILED' if status else 'ok'}; {passed} of {len(design.examples)} tests pass, "
            f"{counted(len(found), 'warning')}"
        )

    def add_project(self, paths: Sequence[str], parameters: Mapping[str, int], hdl: HdlOptions) -> None:
        """A file that the user named must be readable. One that merely lies in a folder need not."""
        path = [*hdl.all_lists, *paths][-1]
        try:
            project = project_summary.open_project(
                paths, parameters, hdl, self.options.seconds, jobs=self.options.jobs
            )
        except Error as error:
            self.entries[path] = failure(path, error)
            self.others += [("error", problem) for problem in error.problems]
            return
        is_named = not any(map(os.path.isdir, paths))
        for problem in project.unread:
            progress(problem.render("error" if is_named else "not checked"))
        found = self._show(project.notes, project.findings)
        self.others += [
            *(("unread", own) for own in project.unread),
            *(("warning", own) for own in project.notes),
        ]
        self.machines += [machine.to_json() for machine in project.machines]
        self.undecided |= project.undecided
        self.subjects |= project.subjects
        status = 2 if is_named and project.unread else int(bool(self.options.strict and found))
        self.entries[path] = _entry(path, project.name, status, found, project.unread if is_named else ())
        self.entries[path]["not_checked"] = [problem.to_json() for problem in project.unread]
        self.lines.append(f"{path}: {'FAILED' if status else 'ok'}; {project_summary.counts(project)}")

    def write(self) -> None:
        files: dict[str, str] = {}
        if self.options.sarif:
            rules = {"warning": sarif.WARNING, "error": sarif.ERROR, "unread": sarif.UNREAD}
            others = [Finding(rules[kind], *problem) for kind, problem in self.others]
            files[self.options.sarif] = sarif.sarif_text([*self.findings, *others])
        deadlocks = [finding for finding in self.findings if finding.trace]
        if self.options.traces:
            files |= trace_files.files_of(deadlocks, self.subjects, self.options.traces)
        elif deadlocks:
            self.lines.append("-o FOLDER writes a waveform and a testbench for each deadlock")
        if files:
            write_files(files)
            self.lines.append(f"wrote {', '.join(files)}")


def _entry(
    path: str, name: str, status: int, found: Sequence[Problem], errors: Sequence[Problem]
) -> dict[str, Any]:
    return {
        "path": path,
        "ok": not status,
        "status": status,
        "name": name,
        "tests": 0,
        "tests_passed": 0,
        "warnings": [problem.to_json() for problem in found],
        "errors": [problem.to_json() for problem in errors],
    }


def check_files(
    paths: Sequence[str], parameters: Mapping[str, int], hdl: HdlOptions, options: CheckOptions
) -> Answer:
    report, modules = _Report(options), project_paths(paths)
    if options.sarif and (
        is_hdl(options.sarif) or os.path.realpath(options.sarif) in map(os.path.realpath, paths)
    ):
        raise DesignError(f"--sarif would write over {options.sarif}; name a .sarif file")
    if modules or hdl.all_lists:
        report.add_project(modules, parameters, hdl)
    others = [path for path in paths if path not in modules]
    if others or not report.entries:
        designs, entries = load_all(others, parameters, NO_OPTIONS if report.entries else hdl)
        report.entries |= entries
        for entry in entries.values():
            report.others += [("error", _problem(own)) for own in entry.get("errors", ())]
        for path, design in designs.items():
            report.add_design(path, design)
    if report.undecided:
        report.lines.append(project_summary.undecided_line(report.undecided))
    report.write()
    facts = {
        "designs": list(report.entries.values()),
        "machines": report.machines,
        "findings": [finding.to_json() for finding in report.findings],
        "undecided": report.undecided,
    }
    return Answer(facts, "\n".join(report.lines), worst_status(report.entries))


def _problem(facts: Mapping[str, Any]) -> Problem:
    return Problem(
        facts["message"], facts["file"] and Source(facts["file"], "").at(facts["line"], facts["column"])
    )
