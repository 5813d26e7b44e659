"""The checks of a build, which run on the very text that will be written."""

from __future__ import annotations

import shutil
from typing import TYPE_CHECKING, Any

from ..model.design import Design
from ..model.errors import VerificationError
from ..model.expr import pack
from ..model.ports import cube_text, widths
from ..report.results import finding_json, finding_text, proof_json, proof_text
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware
from ..rtl.names import LANGUAGES, Names
from ..rtl.tree import Module
from ..synth.synthesize import TARGETS, Synthesis, synthesize
from ..synth.timing import fmax
from ..tools.progress import progress
from ..verify.cycles import observed_ports
from ..verify.proof.checker import DEFAULT_EFFORT, PROVEN, Effort
from ..verify.proof.properties import check_property
from ..verify.proof.prove import Proof, prove_all, prove_emitted, prove_with_upsets
from ..verify.proof.subjects import netlist_subject
from ..verify.simulation.simulate import simulate
from ..verify.simulation.testbench import Testbench
from ..verify.simulation.waveform import vcd_text
from ..verify.stimulus.tour import Stimulus

if TYPE_CHECKING:
    from ..hdl.sources import Sources
    from .build import BuildOptions


def prove_hardware(
    hardware: Hardware, sources: Sources | None, effort: Effort, language: str = "verilog"
) -> Proof:
    """Proves the Verilog in some files or, without any, what the compiler emits."""
    if sources is None:
        return prove_emitted(hardware, emit(hardware.module, language), language, effort)
    from ..verify.proof.foreign import foreign_subjects

    subjects = foreign_subjects(hardware, sources._replace(parameters=hardware.design.overrides))
    return prove_all(hardware, subjects, effort)


def counterexample_files(hardware: Hardware, proof: Proof, top: str | None) -> tuple[str, str]:
    """A refutation as a VCD, and as a testbench that fails on the refuted module."""
    design, sizes = hardware.design, widths(observed_ports(hardware.design))
    rows = zip(proof.actual, proof.unknown)
    observed = [cube_text(pack(values, sizes), ~pack(unknown, sizes), sum(sizes)) for values, unknown in rows]
    return vcd_text(design, hardware.module, proof.trace, observed), Testbench(
        design, hardware.module, proof.trace, 0
    ).verilog(top=top)


def measure(module: Module, target: str, timing: bool) -> dict[str, Any]:
    text = emit(module, "verilog")
    return synthesize(text, module.name, target).to_json() | {
        "fmax_mhz": fmax(module, text) if timing else None
    }


def synthesize_for_proof(hardware: Hardware, text: str, target: str) -> Synthesis:
    """Keeps the names of the registers, which induction needs."""
    module, names = hardware.module, Names(hardware.module, "verilog")
    # A power-on value of 1 becomes an inverted flip-flop, and Yosys 0.71 can turn its kept name into an X.
    registers = module.flip_flops if module.clocking.reset else ()
    return synthesize(text, module.name, target, keep=[names[bank.q.name] for bank in registers])


def prove_netlist(hardware: Hardware, result: Synthesis) -> Proof:
    return prove_with_upsets(
        hardware, netlist_subject(hardware, result.netlist, TARGETS[result.target].cells)
    )


def _required(design: Design, what: str, proof: Proof) -> dict[str, Any]:
    if not proof.proven:
        raise VerificationError(f"{what}: {proof_text(design, proof)}")
    return proof_json(design, proof)


def synthesis_files(name: str, result: Synthesis) -> dict[str, str]:
    return {
        f"{name}_netlist.v": result.netlist,
        f"{name}_netlist.json": result.netlist_json,
        f"{name}_synth.log": result.log,
    }


def run_checks(
    hardware: Hardware, stimulus: Stimulus, files: dict[str, str], options: BuildOptions
) -> dict[str, Any]:
    """Raises if a check fails. Adds what synthesis makes to `files`, and returns the report's entries."""
    design, name = hardware.design, hardware.module.name
    report: dict[str, Any] = {}
    if options.verify:
        progress(f"{name}: simulating {len(stimulus.cycles):,} cycles")
        simulation = simulate(hardware, stimulus, text=files[f"{name}.py"])
        if simulation.mismatch:
            raise VerificationError(f"{name}: {simulation.mismatch}")
        report["simulation"] = simulation.to_json()
    if options.prove:
        progress(f"{name}: proving")
        report["proofs"] = proofs = {}
        for language, suffix in LANGUAGES.items():
            if (file := name + suffix) not in files:
                continue
            if language == "vhdl" and not shutil.which("ghdl"):
                progress(f"{name}: the VHDL is not proven, because GHDL is not installed")
                continue
            proofs[language] = _required(design, file, prove_emitted(hardware, files[file], language))
        report["proof"] = proofs["verilog"]
        findings = [check_property(design, item, DEFAULT_EFFORT) for item in design.properties]
        for finding in findings:
            if finding.status != PROVEN:
                raise VerificationError(finding_text(design, finding), finding.property.location)
        report["properties"] = [finding_json(design, finding._replace(trace=())) for finding in findings]
    if options.target:
        progress(f"{name}: synthesizing for {options.target}")
        if options.prove:
            result = synthesize_for_proof(hardware, files[f"{name}.v"], options.target)
            proofs["netlist"] = _required(design, f"the netlist of {name}", prove_netlist(hardware, result))
        else:
            result = synthesize(files[f"{name}.v"], name, options.target)
        files |= synthesis_files(name, result)
        report["synthesis"] = result.to_json() | {
            "fmax_mhz": fmax(hardware.module, files[f"{name}.v"]) if options.timing else None,
            "proof": proofs["netlist"] if options.prove else None,
        }
    return report
