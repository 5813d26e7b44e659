"""The checks of a build, which run on the very text that will be written."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..formats.source import read_source
from ..model.errors import VerificationError
from ..model.expr import pack
from ..model.ports import widths
from ..report.results import finding_json, finding_text, proof_json, proof_text
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware
from ..rtl.names import Names
from ..rtl.tree import Module
from ..synth.synthesize import TARGETS, Synthesis, synthesize
from ..synth.timing import fmax
from ..tools.progress import progress
from ..verify.cycles import observed_ports
from ..verify.proof.checker import DEFAULT_EFFORT, PROVEN, Effort
from ..verify.proof.properties import check_property
from ..verify.proof.prove import Proof, prove_verilog
from ..verify.simulation.simulate import simulate
from ..verify.simulation.testbench import Testbench
from ..verify.simulation.waveform import vcd_text
from ..verify.stimulus.tour import Stimulus

if TYPE_CHECKING:
    from .build import BuildOptions


def prove_file(hardware: Hardware, path: str | None, top: str | None, effort: Effort) -> Proof:
    """Proves the Verilog in a file or, without one, what the compiler emits."""
    if path is None:
        return prove_verilog(hardware, emit(hardware.module, "verilog"), effort=effort)
    language = "sv" if path.lower().endswith(".sv") else "verilog"
    return prove_verilog(
        hardware, read_source(path)[0].text, top=top, origin=path, language=language, effort=effort
    )


def counterexample_files(hardware: Hardware, proof: Proof, top: str | None) -> tuple[str, str]:
    """A refutation as a VCD, and as a testbench that fails on the refuted module."""
    design, sizes = hardware.design, widths(observed_ports(hardware.design))
    observed = [f"{pack(values, sizes):0{sum(sizes)}b}" for values in proof.actual]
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
    return prove_verilog(hardware, result.netlist, origin="the netlist", cells=TARGETS[result.target].cells)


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
        for language, file in (("verilog", f"{name}.v"), ("sv", f"{name}.sv")):
            if file in files:
                proof = prove_verilog(hardware, files[file], language=language)
                if not proof.proven:
                    raise VerificationError(f"{file}: {proof_text(design, proof)}")
                report["proof"] = proof_json(design, proof)
        findings = [check_property(design, item, DEFAULT_EFFORT) for item in design.properties]
        for finding in findings:
            if finding.status != PROVEN:
                raise VerificationError(finding_text(design, finding), finding.property.location)
        report["properties"] = [finding_json(design, finding._replace(trace=())) for finding in findings]
    if options.target:
        progress(f"{name}: synthesizing for {options.target}")
        result = synthesize(files[f"{name}.v"], name, options.target)
        files |= synthesis_files(name, result)
        report["synthesis"] = result.to_json() | {
            "fmax_mhz": fmax(hardware.module, files[f"{name}.v"]) if options.timing else None
        }
    return report
