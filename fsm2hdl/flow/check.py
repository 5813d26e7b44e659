"""`check`: errors, warnings and each file's own tests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..automata.lint.rules import warnings
from ..model.errors import counted
from ..model.examples import failed_examples
from ..tools.progress import progress
from .answer import Answer
from .batch import load_all, worst_status
from .opening import HdlOptions


def check_files(
    paths: Sequence[str], parameters: Mapping[str, int], hdl: HdlOptions, *, strict: bool
) -> Answer:
    designs, entries = load_all(paths, parameters, hdl._replace(to_look_at=True))
    lines = []
    for path, design in designs.items():
        found, failures = warnings(design), failed_examples(design)
        for problems, severity in ((found, "warning"), (failures, "error")):
            for problem in problems:
                progress(problem.render(severity))
        status, passed = int(bool(failures or (strict and found))), len(design.examples) - len(failures)
        entries[path] = {
            "path": path,
            "ok": not status,
            "status": status,
            "name": design.name,
            "tests": len(design.examples),
            "tests_passed": passed,
            "warnings": [problem.to_json() for problem in found],
            "errors": [problem.to_json() for problem in failures],
        }
        lines.append(
            f"{path}: {'FAILED' if status else 'ok'}; {passed} of {len(design.examples)} tests pass, "
            f"{counted(len(found), 'warning')}"
        )
    return Answer({"designs": list(entries.values())}, "\n".join(lines), worst_status(entries))
