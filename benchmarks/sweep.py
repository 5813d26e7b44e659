"""Imports every module with a state machine in any folder of HDL, and simulates each replacement.

python -m benchmarks.sweep FOLDER...
"""

from __future__ import annotations

import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from fsm2hdl.flow.build import BuildOptions, build_design
from fsm2hdl.flow.importing import import_module
from fsm2hdl.flow.opening import NO_OPTIONS
from fsm2hdl.flow.project_summary import open_project
from fsm2hdl.formats.load import load_file
from fsm2hdl.hdl.elaborate import elaborated
from fsm2hdl.hdl.sources import Sources
from fsm2hdl.hdl.survey import Module, Survey, hdl_files_in
from fsm2hdl.lift.vhdl import VhdlReading
from fsm2hdl.model.deadline import time_limit
from fsm2hdl.model.design import Design
from fsm2hdl.model.errors import Error
from fsm2hdl.model.shell import Spelt
from fsm2hdl.shell.vhdl_cut import VhdlCutter
from fsm2hdl.shell.vhdl_lockstep import check_in_lockstep
from fsm2hdl.tools.workers import pool

from .common import timed
from .lockstep import replacement_beside

SECONDS = 55


def _samples_in_ghdl(sources: Sources, files: Sequence[str]) -> int:
    return check_in_lockstep(VhdlCutter(VhdlReading(sources)), VhdlReading(sources._replace(files=files)))


def _other_values(sources: Sources, design: Design) -> dict[str, Spelt]:
    """Each has the width and the sign of its default, which a parameter without a type would else lose."""
    declared = {own.name: own for own in elaborated(sources, allows_unknown=True).top.parameters}
    values = {}
    for own in (own for own in design.kept_parameters if own.name in declared):
        value, kind = own.default - 1 if own.default > own.least else own.default + 1, declared[own.name].type
        values[own.name] = Spelt(f"{kind.bitWidth}'{'s' * kind.isSigned}d{value}")
    return values


def simulated(sources: Sources, design_file: str) -> str:
    """Where the replacement matches its source, at the defaults and with each kept parameter changed."""
    design, folder = load_file(design_file), Path(design_file).parent
    with time_limit(1):  # The search for a thorough testbench is not wanted here.
        report = build_design(design, str(folder), BuildOptions(verify=False))
    files = [str(folder / report["name"] / name) for name in report["replacement"]]
    if sources.is_vhdl:
        return "GHDL" if _samples_in_ghdl(sources, files) else "no simulator runs the source"
    if others := _other_values(sources, design):
        outcome = replacement_beside(sources._replace(parameters={**sources.parameters, **others}), files)
        if outcome.startswith(("DIFFERS", "DOES NOT")):
            return f"{outcome}, with other values of {', '.join(others)}"
    return replacement_beside(sources, files)


def swept(sources: Sources) -> tuple[str, str]:
    """The outcome, and a line about it."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            seconds, answer = timed(import_module, sources, (), f"{folder}/design.yaml", seconds=SECONDS)
            if answer.status:
                return "not proven", answer.text.splitlines()[-2]
            return "proven", f"{seconds:.0f} s, {simulated(sources, f'{folder}/design.yaml')}"
        except Error as error:
            return "refused", str(error).splitlines()[0]


def modules_with_machines(folder: str) -> list[Sources]:
    survey = Survey(list(hdl_files_in(folder)), Sources(()))
    machines = open_project([folder], {}, NO_OPTIONS, seconds=0.01).machines
    found = dict.fromkeys(Module(machine.location.source.name, machine.module) for machine in machines)
    return [survey.sources(module) for module in survey.modules() if module in found]


def main(folders: Sequence[str]) -> None:
    modules = [sources for folder in folders for sources in modules_with_machines(folder)]
    outcomes: Counter[str] = Counter()
    with pool(None) as executor:
        for sources, (outcome, line) in zip(modules, (executor.map if executor else map)(swept, modules)):
            outcomes[outcome] += 1
            print(f"{sources.top}: {outcome}: {line}", flush=True)
    print(f"{outcomes['proven']} of {len(modules)} modules with a machine are imported and proven")


if __name__ == "__main__":
    main(sys.argv[1:])
