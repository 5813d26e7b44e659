"""`import`: Verilog, SystemVerilog or VHDL to a design file that is proven equal to it."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..formats.load import check_parameters, load_text
from ..formats.yaml.ports import check_reset_values
from ..formats.yaml.writer import write_yaml
from ..hdl.elaborate import Elaborated
from ..hdl.parameters import values_only
from ..hdl.readings import YOSYS, Parsed
from ..hdl.sources import Sources, is_vhdl
from ..lift.module import Lifted, lift
from ..lift.vhdl import Vhdl
from ..model.design import Design
from ..model.errors import MOST_PROBLEMS, DesignError, Problem, VerificationError, counted
from ..report.results import proof_json, proof_text
from ..report.tables import printable
from ..rtl.compile import compile_design
from ..rtl.names import comment, module_name
from ..rtl.planning import Choices
from ..tools.files import write_files
from ..tools.progress import progress
from ..verify.proof.checker import DEFAULT_EFFORT, REFUTED, UNDECIDED, Effort
from ..verify.proof.foreign import as_source, foreign_subjects
from ..verify.proof.prove import Proof, prove_all
from ..verify.simulation.vhdl_source import compare_with_source
from ..verify.stimulus.tour import make_stimulus
from .answer import Answer

BRIEF_EFFORT = Effort(seconds=8)


class Imported(NamedTuple):
    """`design` is what `text` reads back as. `doubt` says why there is no proof, if none could be tried."""

    lifted: Lifted
    text: str
    design: Design
    proof: Proof
    doubt: Problem | None = None


class _Module:
    def __init__(self, sources: Sources, registers: Sequence[str], *, to_look_at: bool = False) -> None:
        self.registers, self._to_look_at, self._allows_returns = registers, to_look_at, True
        self.vhdl = Vhdl(sources) if is_vhdl(sources.files[0]) else None
        self.elaborated: Elaborated
        if self.vhdl:
            self.sources, self.elaborated = self.vhdl.verilog, self.vhdl.elaborated
        else:
            self.elaborated = Elaborated(Parsed(sources, YOSYS), allows_unknown=True)
            self.sources = sources._replace(top=self.elaborated.name)
            check_parameters(
                sources.parameters, [p.name for p in self.elaborated.top.parameters if not p.isLocalParam]
            )
        self.files = tuple(sources.files)
        self.fixed = self.lifted(())

    def lifted(self, kept: Collection[str]) -> Lifted:
        annotate = self.vhdl.annotate if self.vhdl else None
        lifted = lift(
            self.elaborated,
            self.registers,
            kept,
            annotate,
            allows_returns=self._allows_returns,
            to_look_at=self._to_look_at,
        )
        return lifted._replace(design=lifted.design._replace(sources=self.files))

    def _keepable(self) -> tuple[Lifted, list[str]] | None:
        """The design with as many parameters left open as it can have."""
        kept = [] if self.vhdl else values_only(self.elaborated, self.fixed.state_constants)
        options = [kept, *([name for name in kept if name != left] for left in kept)]
        for names in filter(None, options):
            with suppress(DesignError):
                lifted = self.lifted(names)
                check_reset_values(lifted.design)
                if not lifted.obstacles and [m[:2] for m in lifted.machines] == [
                    m[:2] for m in self.fixed.machines
                ]:
                    return lifted, names
        return None

    def imported(self, effort: Effort) -> Imported:
        if self.fixed.obstacles:
            error = DesignError(*self.fixed.obstacles[0])
            error.problems = self.fixed.obstacles[:MOST_PROBLEMS]
            raise error
        may_retreat = self.fixed.has_returns and not self.registers
        result = self._attempt(BRIEF_EFFORT if may_retreat else effort)
        if may_retreat and result.proof.status == UNDECIDED and not result.doubt:
            # As plain registers, a state and its return address need no invariant.
            self._allows_returns = False
            self.fixed = self.lifted(())
            result = self._attempt(effort)
        if self.vhdl and result.proof.status != REFUTED:
            return _simulated(result, self.vhdl)
        return result

    def _attempt(self, effort: Effort) -> Imported:
        if (keepable := self._keepable()) and (result := self._checked(*keepable, effort)).proof.proven:
            return result
        return self._checked(self.fixed, (), effort)

    def _checked(self, lifted: Lifted, kept: Collection[str], effort: Effort) -> Imported:
        """The proof is of the text, read as any design file is."""
        text = write_yaml(lifted.design)
        design = load_text(text, "yaml", lifted.design.name)
        hardware = compile_design(_with_source_codes(design, lifted), Choices(minimize=False))
        try:
            subjects = [
                as_source(s, hardware, lifted.source_wires)
                for s in foreign_subjects(hardware, self.sources, kept)
            ]
            proof = prove_all(hardware, subjects, effort)
        except DesignError as error:
            return Imported(lifted, text, design, Proof(UNDECIDED, "none"), error.problems[0])
        return Imported(lifted, text, design, proof)


def _with_source_codes(design: Design, lifted: Lifted) -> Design:
    """Codes change nothing of what a design does, and the source's own make the proof one step."""
    if not lifted.codes:
        return design
    if "" in lifted.codes:
        codes, width = lifted.codes[""]
        return design._replace(encoding=codes, code_width=width)
    charts = [
        chart._replace(encoding=lifted.codes[chart.name][0], code_width=lifted.codes[chart.name][1])
        for chart in design.controller.charts
    ]
    return design.with_body(design.controller._replace(charts=tuple(charts)))


def _simulated(imported: Imported, vhdl: Vhdl) -> Imported:
    source = imported.lifted.design
    design = imported.design._replace(location=source.location)
    gap = compare_with_source(design, vhdl.files, make_stimulus(design, model_check=False).cycles)
    if gap is None:
        return imported
    source = source._replace(notes=(*source.notes, Problem(gap, source.location)))
    return imported._replace(lifted=imported.lifted._replace(design=source))


def _verdict(imported: Imported) -> str:
    if imported.doubt:
        return f"not proven: {imported.doubt.location or 'the source'}: {imported.doubt.message}"
    return proof_text(imported.design, imported.proof)


def import_module(
    sources: Sources, registers: Sequence[str], output: str | None, effort: Effort = DEFAULT_EFFORT
) -> Answer:
    """Writes nothing if the proof refutes. The file is `NAME.yaml` unless `output` names one, or is `-`."""
    imported = _Module(sources, registers).imported(effort)
    lifted, text, design, proof, doubt = imported
    for note in lifted.design.notes:
        progress(note.render("warning"))
    facts: dict[str, Any] = {
        "name": design.name,
        "machines": [machine.to_json() for machine in lifted.machines],
        "proof": proof_json(design, proof) | ({"cause": doubt.to_json()} if doubt else {}),
        "output": None,
    }
    lines = [
        printable(
            f"{m.register}: {counted(len(m.states), 'state')}, {counted(m.transitions, 'transition')}; "
        )
        + printable(f"illegal codes: {m.illegal}")
        for m in lifted.machines
    ]
    lines.append(f"{design.name}: {_verdict(imported)}")
    if proof.status == REFUTED:
        return Answer(facts, "\n".join([*lines, "nothing was written"]), 1)
    name = comment(os.path.basename(lifted.design.location.source.name if lifted.design.location else ""))
    start = "power-on" if proof.from_power_on else "reset on"
    heading = f"# Imported from {name}, and proven equal to it from {start}.\n"
    if not proof.proven:
        heading = f"# UNPROVEN: imported from {name}, but the proof that it is equal was undecided.\n"
    if output == "-":
        progress("\n".join(lines))
        return Answer(facts | {"text": heading + text}, heading + text, int(not proof.proven))
    if output is None:
        output = f"{module_name(design.name)}.yaml"
        if os.path.exists(output):
            raise DesignError(f"{output} exists; to replace it, name it with -o")
    write_files({output: heading + text})
    return Answer(facts | {"output": output}, "\n".join([*lines, f"wrote {output}"]), int(not proof.proven))


def open_module(sources: Sources, registers: Sequence[str], *, to_look_at: bool) -> Design:
    """A proven design. One that is only `to_look_at` is not proven, and may leave things out."""
    module = _Module(sources, registers, to_look_at=to_look_at)
    if to_look_at:
        left_out = (
            p._replace(message=f"{p.message}; only the machines are shown") for p in module.fixed.obstacles
        )
        return module.fixed.design._replace(notes=(*left_out, *module.fixed.design.notes))
    imported = module.imported(DEFAULT_EFFORT)
    source = imported.lifted.design
    if not imported.proof.proven:
        raise VerificationError(f"the import of {source.name}: {_verdict(imported)}", source.location)
    return imported.design._replace(
        location=source.location, notes=source.notes, sources=source.sources, imported_from=module.sources
    )
