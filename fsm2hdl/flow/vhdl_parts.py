"""Takes proven cores out of a VHDL entity, and checks the shell that is left."""

from __future__ import annotations

import itertools
import os
from collections import defaultdict
from collections.abc import Sequence
from functools import partial

from ..hdl.sources import Sources
from ..lift.module import plain_equations
from ..lift.vhdl import Vhdl, VhdlReading
from ..model.deadline import seconds_left
from ..model.errors import DesignError, Problem, ToolError
from ..model.shell import Shell
from ..rtl.emit import emit_core
from ..rtl.tree import Module
from ..shell import vhdl as vhdl_shell
from ..shell.vhdl_cut import VhdlCut, VhdlCutter
from ..shell.vhdl_lockstep import check_in_lockstep
from ..shell.wiring import check_wiring
from ..tools.progress import progress
from ..tools.text import decoded
from ..verify.proof.checker import Effort
from .cores import Imported, Importer
from .splits import MOST_RETREATS, Split, circuit_of, core_name, files_of, proven_core, reason_in


def _shell(reading: VhdlReading, path: str, data: bytes, core: str) -> Shell:
    files, position = files_of([source.name for source in reading.sources], {path: data})
    return Shell(reading.top, files, position, core, language="vhdl")


def _joined(reading: VhdlReading, shell: Shell, cores: Sequence[Module]) -> Sources:
    texts = [(f"{module.name}.vhd", emit_core(module, "vhdl")) for module in cores]
    texts += [(file.path, decoded(file.path, file.data)[0].text) for file in shell.files]
    named = {os.path.realpath(path): text for path, text in texts}
    return Sources([path for path, _ in texts], shell.module, parameters=reading.given, texts=named)


def around_entity(vhdl: Vhdl, whole: Imported) -> Split:
    name = core_name(vhdl.top, 0, vhdl.text.codes)
    module = circuit_of(whole.design, name)
    text = vhdl_shell.VhdlShell(vhdl, module)
    shell = _shell(vhdl, text.architecture.source.name, text.data(), name)
    sources = _joined(vhdl, shell, [module])
    try:
        joined = plain_equations(Vhdl(sources).elaborated, is_generated=True)
    except ToolError:  # GHDL's synthesis lacks some conversions that its simulator has.
        if not check_in_lockstep(VhdlCutter(vhdl), VhdlReading(sources)):
            raise
    else:
        check_wiring(joined, {vhdl_shell.LABEL: module}, "vhdl", text.null_ports)
    return Split(whole, (), shell, notes=text.notes, fixed=list(vhdl.generics))


def entity_in_parts(sources: Sources, registers: Sequence[str], effort: Effort) -> Split | None:
    reading = VhdlReading(sources)
    try:
        cutter = VhdlCutter(reading)
        proven = _proven_cuts(cutter, registers, effort)
    except DesignError:
        return None
    proven = [entry for entry in proven if entry[1].lifted.machines] or proven[:1]
    if not proven:
        return None
    placed = [(cut, circuit_of(core.design, core.design.name)) for cut, core in proven]
    source = cutter.architecture.source
    shell = _shell(reading, source.name, cutter.shell(placed), placed[0][1].name)
    notes = []
    if not check_in_lockstep(cutter, VhdlReading(_joined(reading, shell, [module for _, module in placed]))):
        message = "GHDL cannot simulate this entity, so the wiring of its shell is not checked"
        notes.append(Problem(message, reading.location))
    stayed: dict[str, list[int]] = defaultdict(list)
    for statement in cutter.partition.statements:
        if all(statement not in cut.statements for cut, _ in proven):
            reason = cutter.partition.reasons.get(statement, "logic that no machine's clock has")
            stayed[reason].append(source.line_at(statement.span.start))
    return Split(None, [core for _, core in proven], shell, dict(stayed), notes, list(reading.generics))


def _proven_cuts(
    cutter: VhdlCutter, registers: Sequence[str], effort: Effort
) -> list[tuple[VhdlCut, Imported]]:
    """A statement that an error points at goes back into the shell, until the rest is proven."""
    source, partition = cutter.architecture.source, cutter.partition
    for _ in range(MOST_RETREATS):
        proven, blamed = [], {}
        for number, cut in enumerate(own for own in map(cutter.cut_of, partition.cores()) if own.outputs):
            sources = cutter.core_sources(
                cut, core_name(cutter.reading.top, number, cutter.reading.text.codes)
            )
            outcome = proven_core(partial(Importer, sources, registers), effort)
            if isinstance(outcome, Imported):
                proven.append((cut, outcome))
                continue
            progress(f"{cutter.reading.top}: trying a smaller core: {outcome[0].message}")
            for problem, statement in itertools.product(outcome, cut.statements):
                first, last = map(source.line_at, statement.span[:2])
                place = problem.location
                if place and place.source.name == source.name and first <= place.line <= last:
                    blamed[statement] = reason_in(problem)
        if not blamed or not seconds_left():
            break
        partition.reasons.update(blamed)
    return proven
