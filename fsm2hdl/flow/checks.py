"""The checks of a build, which run on the very text that will be written. Each raises if it fails."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from typing import Any

from ..generators.delay import in_registers
from ..model.design import Design
from ..model.errors import VerificationError
from ..model.shell import Shell
from ..model.widening import as_written
from ..report.results import finding_json, finding_text, proof_json, proof_text
from ..rtl.emit import emit_core
from ..rtl.languages import LANGUAGES
from ..rtl.lower.design import Hardware
from ..tools.progress import progress
from ..verify.cycles import length_of
from ..verify.proof.checker import Effort
from ..verify.proof.prove import Proof, prove_emitted
from ..verify.simulation.simulate import simulate
from ..verify.stimulus.tour import Stimulus
from .prove import findings_of
from .synth import make_netlist


def simulation_report(hardware: Hardware, stimulus: Stimulus, amaranth: str) -> dict[str, object]:
    progress(f"{hardware.module.name}: simulating {length_of(stimulus.cycles):,} cycles")
    simulation = simulate(hardware, stimulus, text=amaranth)
    if simulation.mismatch:
        raise VerificationError(f"{hardware.module.name}: {simulation.mismatch}")
    return simulation.to_json()


def effort_of(seconds: float) -> Effort:
    return Effort(seconds=seconds)


def _required(design: Design, what: str, proof: Proof) -> dict[str, Any]:
    if not proof.proven:
        raise VerificationError(f"{what}: {proof_text(design, proof)}")
    return proof_json(design, proof)


def proof_reports(hardware: Hardware, files: Mapping[str, str], effort: Effort) -> dict[str, Any]:
    design, name = hardware.design, hardware.module.name
    progress(f"{name}: proving")
    proofs = {}
    for language, row in LANGUAGES.items():
        if (file := name + row.suffix) not in files:
            continue
        if language == "vhdl" and not shutil.which("ghdl"):
            progress(f"{name}: the VHDL is not proven, because GHDL is not installed")
            continue
        proofs[language] = _required(design, file, prove_emitted(hardware, files[file], language, effort))
    design = in_registers(as_written(design))
    findings = findings_of(design, effort)
    for finding in findings:
        if not finding.holds():
            raise VerificationError(finding_text(design, finding), finding.property.location)
    properties = [finding_json(design, finding._replace(trace=())) for finding in findings]
    return {"proof": proofs["verilog"], "proofs": proofs, "properties": properties}


def prove_core(hardware: Hardware, shell: Shell, effort: Effort) -> None:
    text = emit_core(hardware.module, shell.language)
    _required(hardware.design, hardware.module.name, prove_emitted(hardware, text, shell.language, effort))


def synthesis_report(
    hardware: Hardware, files: dict[str, str], target: str, effort: Effort, *, timing: bool, prove: bool
) -> dict[str, Any]:
    """Adds the netlist and the log to `files`."""
    name = hardware.module.name
    progress(f"{name}: synthesizing for {target}")
    made = make_netlist(hardware, files[f"{name}.v"], target, timing=timing, prove=prove, effort=effort)
    if made.proof:
        _required(hardware.design, f"the netlist of {name}", made.proof)
    files |= made.files
    return made.facts
