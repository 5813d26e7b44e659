"""`prove`: emitted code, or Verilog from elsewhere, against the design; and the design's properties."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple

from ..generators.delay import in_registers
from ..hdl.sources import Sources
from ..lazy import lazy_import
from ..model.bits import pack
from ..model.design import Design
from ..model.errors import Problem
from ..model.ports import cube_text, widths
from ..model.widening import as_written
from ..report.results import finding_json, finding_text, proof_json, proof_text
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware
from ..tools.files import write_files
from ..tools.progress import warn
from ..verify.cycles import observed_ports
from ..verify.proof.checker import DEFAULT_EFFORT, Effort
from ..verify.proof.properties import Finding, check_properties
from ..verify.proof.prove import Proof, prove_all, prove_emitted
from ..verify.simulation.testbench import Testbench
from ..verify.simulation.waveform import vcd_text
from .answer import Answer

if TYPE_CHECKING:
    from ..verify.proof import foreign
else:
    foreign = lazy_import("..verify.proof.foreign", __package__)


class ProveOptions(NamedTuple):
    """Without `sources`, the proof is of the code emitted in `language`."""

    sources: Sources | None = None
    language: str = "verilog"
    effort: Effort = DEFAULT_EFFORT


def prove_hardware(hardware: Hardware, options: ProveOptions) -> Proof:
    sources, language, effort = options
    if sources is None:
        return prove_emitted(hardware, emit(hardware.module, language), language, effort)
    sources = sources._replace(parameters=hardware.design.overrides)
    for note in foreign.doubts_about(sources):
        warn(note.render("warning"))
    return prove_all(hardware, foreign.foreign_subjects(hardware, sources), effort)


def findings_of(design: Design, effort: Effort) -> list[Finding]:
    findings = check_properties(design, effort)
    for finding in findings:
        if finding.warning:
            warn(Problem(finding.warning, finding.property.location).render("warning"))
    return findings


def prove_with_properties(hardware: Hardware, options: ProveOptions, folder: str, vcd: str | None) -> Answer:
    """A refutation is written to `vcd`, or else into the design's own folder in `folder`."""
    design, name = hardware.design, hardware.module.name
    proof = prove_hardware(hardware, options)
    written = in_registers(as_written(design))
    findings = findings_of(written, options.effort)
    properties = [finding_json(written, finding) for finding in findings]
    facts = {"name": name, **proof_json(design, proof), "properties": properties}
    lines = [
        f"{name}: {proof_text(design, proof)}",
        *(finding_text(written, finding) for finding in findings),
    ]
    if proof.trace:
        vcd = vcd or os.path.join(folder, name, "counterexample.vcd")
        bench = f"{os.path.splitext(vcd)[0]}_tb.v"
        replay = Testbench(design, hardware.module, proof.trace, 0)
        top = options.sources.top if options.sources else None
        write_files({vcd: _waveform(hardware, proof), bench: replay.verilog(top=top)})
        facts |= {"vcd": vcd, "testbench": bench}
        lines.append(f"wrote {vcd}, and {bench}, which replays it")
    holds = proof.proven and all(finding.holds() for finding in findings)
    return Answer(facts, "\n".join(lines), int(not holds))


def _waveform(hardware: Hardware, proof: Proof) -> str:
    sizes, rows = widths(observed_ports(hardware.design)), zip(proof.actual, proof.unknown)
    observed = [cube_text(pack(values, sizes), ~pack(unknown, sizes), sum(sizes)) for values, unknown in rows]
    return vcd_text(hardware.design, hardware.module, proof.trace, observed)
