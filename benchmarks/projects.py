"""`check` on whole projects: its time, the machines that it finds, and the planted bugs that it finds.

python -m benchmarks.projects [time FOLDER...|growth|machines FOLDER...|bugs]
"""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from fsm2hdl.flow.opening import NO_OPTIONS
from fsm2hdl.flow.project_summary import counts, open_project
from fsm2hdl.flow.projects import project_of
from fsm2hdl.flow.roots import Root
from fsm2hdl.hdl.sources import Sources
from fsm2hdl.hdl.survey import Survey, hdl_files_in
from fsm2hdl.model.errors import Error
from fsm2hdl.model.findings import MACHINE_SECONDS
from fsm2hdl.tools.process import scratch
from fsm2hdl.tools.workers import pool, run_all

from . import baselines
from .common import timed
from .corpus import rows, sources_of

EXAMPLE = Path(__file__).parent.parent / "examples" / "soc.v"


def _survey(paths: Sequence[str]) -> Survey:
    files = [file for path in paths for file in (hdl_files_in(path) if os.path.isdir(path) else [path])]
    return Survey(files, Sources(()))


def _front_end(survey: Survey) -> None:
    for top in survey.tops(survey.modules()):
        try:
            Root(survey.sources(top))
        except Error:
            continue


def time(*paths: str) -> None:
    seconds, project = timed(open_project, paths, {}, NO_OPTIONS, MACHINE_SECONDS)
    reading, _ = timed(_front_end, _survey(paths))
    allowed = 10 * reading + 5 * len(project.machines)
    for finding in project.findings:
        print(f"{finding.location}: {finding.message}")
    print(f"{counts(project)}; {len(project.undecided)} machines with open questions")
    print(f"{seconds:.0f} s, and the front end {reading:.1f} s: {seconds / allowed:.2f} of the budget")


def growth() -> None:
    """Folders of 10 and of 100 renamed copies of a design with two modules, on one core."""
    text, seconds = EXAMPLE.read_text(), []
    for copies in (1, 10, 100):  # The first only loads the code.
        files = {f"soc_{n}.v": re.sub(r"\b(soc|blinker)\b", rf"\1_{n}", text) for n in range(copies)}
        with scratch(files) as folder:
            taken, project = timed(project_of, "", _survey([str(folder)]), None, MACHINE_SECONDS, jobs=1)
        assert len(project.machines) == copies
        seconds.append(taken)
    print(
        f"20 modules: {seconds[1]:.1f} s; 200: {seconds[2]:.1f} s, {seconds[2] / seconds[1]:.1f} times that"
    )


def _detected(sources: Sources) -> int:
    """In the module itself. Its submodules have their own turn."""
    try:
        _, log, _ = baselines.run_on_source(sources, ["proc", "flatten", "opt -nodffe -nosdff", "fsm_detect"])
    except Error:  # Its files are not all there.
        return 0
    return sum("." not in name for name in re.findall(r"Found FSM state register \w+\.(\S+)\.\n", log))


def machines(*paths: str) -> None:
    survey, project = _survey(paths), open_project(paths, {}, NO_OPTIONS, seconds=0.01)
    modules = [module for module in survey.modules() if survey.files[module.path].may_hold_machine]
    with pool(None) as executor:
        detected = run_all(executor, _detected, [survey.sources(module) for module in modules])
    print(f"check finds {len(project.machines)} machines, and fsm_detect {sum(detected)}")


def _mutants(text: str, states: Sequence[str]) -> Iterator[tuple[str, str]]:
    """For the last state that one statement leads to: that statement lost, or behind an impossible test."""
    for state in reversed(states[1:]):
        steps = list(re.finditer(rf"[\w.]+\s*<?=\s*(?:#1\s*)?`?{state}\s*;", text))
        steps = [step for step in steps if not re.search(r"param[^;]*$", text[: step.start()])]
        if len(steps) == 1:
            before, step, after = text[: steps[0].start()], steps[0][0], text[steps[0].end() :]
            yield "a lost transition", f"{before};{after}"
            counter = re.search(r"posedge\s+(\w+)", text)
            if counter:
                declared = f"reg [3:0] planted = 0; always @(posedge {counter[1]}) planted <= planted + 4'd2;"
                header = re.compile(r"\)\s*;").search(before, before.rfind("module ")).end()
                planted = f"{before[:header]} {declared}{before[header:]}"
                yield "a skipped count", f"{planted}begin if (planted == 4'd9) {step} end{after}"
            return


def _planted(row: dict[str, str]) -> list[tuple[str, bool]]:
    def checked(sources: Sources):
        return project_of("", Survey(sources.files, sources), sources, MACHINE_SECONDS, jobs=1)

    sources = sources_of(row)
    usual = checked(sources)
    machine = next(own for own in usual.machines if own.module == row["top"])
    file, known = machine.location.source, {own[3:6] for own in usual.findings}
    results = []
    for kind, text in _mutants(file.text, machine.states):
        mutant = checked(sources._replace(texts={os.path.realpath(file.name): text}))
        if not mutant.unread:
            results.append((kind, any(own[3:6] not in known for own in mutant.findings)))
    print(row["top"], results, file=sys.stderr, flush=True)
    return results


def bugs() -> None:
    """Planted in the public controllers. One is found if it gives a finding that was not there before."""
    with pool(None) as executor:
        results = Counter(result for own in run_all(executor, _planted, rows()) for result in own)
    for kind in dict.fromkeys(kind for kind, _ in results):
        print(f"{kind}: {results[kind, True]} of {results[kind, True] + results[kind, False]} found")


if __name__ == "__main__":
    {"time": time, "growth": growth, "machines": machines, "bugs": bugs}[sys.argv[1]](*sys.argv[2:])
