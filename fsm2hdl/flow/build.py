"""`build`: one design to its folder of checked files."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from ..automata.flatten import flatten, is_shift_register
from ..automata.minimize.reduce import minimize
from ..lazy import lazy_import
from ..model.design import Design
from ..model.errors import LimitError, VerificationError
from ..model.examples import failed_examples
from ..model.shell import Shell
from ..rtl.emit import as_core, emit, with_timescale
from ..rtl.languages import LANGUAGES
from ..rtl.lower.design import Hardware
from ..rtl.names import Names, module_name
from ..rtl.plan import ControllerPlan, NfaPlan, Plan, StreamPlan
from ..rtl.tree import Module
from ..tools.files import write_files
from ..tools.progress import progress
from ..verify.simulation.skips import most_waited, planned_skips, waited_cycles
from ..verify.simulation.testbench import Testbench
from ..verify.stimulus.tour import make_stimulus
from .hardware import HardwareOptions, hardware_for, self_check_report

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..report import page
    from . import checks, comparison, replacement
else:
    page = lazy_import("..report.page", __package__)
    checks = lazy_import(".checks", __package__)
    comparison = lazy_import(".comparison", __package__)
    replacement = lazy_import(".replacement", __package__)

# A shift register's report counts its states when there are at most this many.
COUNTED_STATES = 256
# Every name that a build may write, behind the module's name; what a build does not write, it removes.
SUFFIXES = (
    *(language.suffix for language in LANGUAGES.values()),
    "_tb.v",
    "_tb.sv",
    "_tb.vhd",
    "_cocotb.py",
    "_netlist.v",
    "_netlist.json",
    "_synth.log",
)
# A searched controller has no state register of its own; the header of its Verilog says what its bits hold.
SEARCHED: dict[str, Any] = {"circuit": "optimized", "encoding": "searched", "codes": {}}
REPORTS = ("report.json", "report.html")


class BuildOptions(NamedTuple):
    hardware: HardwareOptions = HardwareOptions()
    languages: tuple[str, ...] = ()
    verify: bool = True
    prove: bool = False
    target: str | None = None
    timing: bool = False
    page: bool = False
    cocotb: bool = False
    seed: int = 0
    timescale: str | None = None
    time_limit: float = 60


def plan_summary(plan: Plan | StreamPlan) -> dict[str, Any]:
    """The state counts are None where the states were never listed."""
    if isinstance(plan, StreamPlan) and plan.inner:
        return plan_summary(plan.inner) | {"circuit": plan.circuit, "note": plan.note}
    facts: dict[str, Any] = {
        "circuit": "nfa",
        **dict.fromkeys(["states_before", "states_after", "exact", "lower_bound", "encoding"]),
    }
    facts["note"] = plan.note
    design = plan.design
    if isinstance(plan, StreamPlan):
        counts = plan.minimized.to_json() if plan.minimized else {"machines": []}
        return facts | counts | {"circuit": plan.circuit, "codes": {}, "parts": []}
    if isinstance(plan, ControllerPlan) and design.is_composition:
        parts = [{"name": part.design.name, **plan_summary(part)} for part in plan.parts]
        return facts | {"circuit": "composition", "parts": parts}
    if plan.minimized:
        facts |= plan.minimized.to_json()
    if isinstance(plan, NfaPlan):
        return facts
    facts |= _controller_summary(plan, facts["machines"])
    if design.is_explicit:
        facts["circuit"] = "optimized" if plan.is_searched else "states"
    if is_shift_register(design):
        with suppress(LimitError):
            counts = minimize(flatten(design._replace(safety=None), COUNTED_STATES).design).to_json()
            facts |= counts | {"machines": facts["machines"]}
    return facts


def _controller_summary(plan: ControllerPlan, counts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    machines: list[dict[str, Any]] = []
    codes: dict[str, str] = {}
    for coded, facts in zip(plan.machines, counts):
        own = (
            {name: coded.encoding.text(n) for n, name in enumerate(coded.names)}
            if len(coded.names) > 1
            else {}
        )
        machines.append(facts | {"encoding": coded.encoding.name if own else None, "codes": own})
        codes |= {f"{facts['name']}.{name}" if facts["name"] else name: code for name, code in own.items()}
    encodings = dict.fromkeys(machine["encoding"] for machine in machines if machine["encoding"])
    parts = zip(plan.design.controller.instances, plan.parts)
    return {
        "circuit": "states and registers",
        "encoding": ", ".join(encodings) or None,
        "codes": codes,
        "machines": machines,
        "parts": [{"name": instance.name, **plan_summary(part)} for instance, part in parts],
    }


def earlier_replacement(place: str) -> list[str]:
    with (
        suppress(OSError, ValueError, LookupError, TypeError),
        open(os.path.join(place, "report.json")) as file,
    ):
        listed = map(str, json.load(file)["files"])
        return [name for name in listed if re.fullmatch(r"replacement(\.f|/[^/\\]+\.\w+)", name)]
    return []


def _cores(shell: Shell, own: Hardware, options: BuildOptions, executor: Executor | None) -> list[Module]:
    """The circuits that a shell instantiates, each checked as the design's own is."""
    cores = [own._replace(module=as_core(own.module, module_name(shell.core)))] if shell.core else []
    for design in shell.cores:
        hardware = hardware_for(design, options.hardware, executor)
        cores.append(hardware._replace(module=as_core(hardware.module, hardware.module.name)))
        if options.verify:
            self_check_report(cores[-1], options.hardware)
    if options.prove:
        for hardware in cores:
            checks.prove_core(hardware, shell, checks.effort_of(options.time_limit))
    return [hardware.module for hardware in cores]


class Built(NamedTuple):
    """`files` are by their paths in `place`, and `stale` are those of an earlier build that must go."""

    place: str
    report: dict[str, Any]
    files: dict[str, str | bytes]
    stale: set[str]
    cores: Sequence[Module]


def build_design(
    design: Design, folder: str, options: BuildOptions, executor: Executor | None = None
) -> dict[str, Any]:
    """Writes `folder/NAME/` only if every check passes, and returns what its `report.json` says."""
    place, report, files, stale, _ = built_design(design, folder, options, executor)
    write_files(
        {os.path.join(place, file): text for file, text in files.items()},
        tuple(os.path.join(place, file) for file in stale),
    )
    return report


def built_design(design: Design, folder: str, options: BuildOptions, executor: Executor | None) -> Built:
    if failures := failed_examples(design):
        error = VerificationError(*failures[0])
        error.problems = failures
        raise error
    hardware = hardware_for(design, options.hardware, executor)
    self_check = self_check_report(hardware, options.hardware) if options.verify else None
    written, design = design, hardware.design
    timescale = options.timescale or (written.shell.timescale if written.shell else None)
    hardware = hardware._replace(module=with_timescale(hardware.module, timescale))
    module, name = hardware.module, hardware.module.name
    languages = list(dict.fromkeys(["verilog", "amaranth", *options.languages]))
    files = {name + LANGUAGES[language].suffix: emit(module, language) for language in languages}
    stimulus_for = partial(make_stimulus, design, seed=options.seed, model_check=options.verify)
    stimulus = stimulus_for(most_waited=most_waited(hardware, "icarus"))
    skips = planned_skips(hardware, stimulus.cycles)
    bench = Testbench(design, module, stimulus.cycles, stimulus.seed, stimulus.coverage, skips)
    for language in (language for language in languages if language != "amaranth"):
        files[f"{name}_tb{LANGUAGES[language].suffix}"] = (
            bench.vhdl() if language == "vhdl" else bench.verilog(language)
        )
    if options.cocotb:
        files[f"{name}_cocotb.py"] = bench.cocotb()
    report: dict[str, Any] = {
        "name": name,
        "source": os.path.basename(design.location.source.name) if design.location else None,
        **plan_summary(hardware.plan),
        **(SEARCHED if hardware.searched else {}),
        **({} if written.lanes.is_plain else {"lanes": written.lanes.count}),
        "flip_flops": module.flip_flop_count,
        "renamed": {
            language: renamed for language in languages if (renamed := Names(module, language).renamed_ports)
        },
        "tests": len(written.examples),
        "seed": options.seed,
        "coverage": stimulus.coverage.to_json(),
        **bench.waits_json(),
        "self_check": self_check,
        **dict.fromkeys(["simulation", "proof", "proofs", "properties", "synthesis"]),
    }
    if options.verify:
        simulated = stimulus
        if waited_cycles(stimulus.cycles) and not most_waited(hardware, "amaranth"):
            simulated = stimulus_for()
        report["simulation"] = checks.simulation_report(hardware, simulated, files[f"{name}.py"])
    if options.prove or options.target:
        effort = checks.effort_of(options.time_limit)
    if options.prove:
        report |= checks.proof_reports(hardware, files, effort)
    if options.target:
        report["synthesis"] = checks.synthesis_report(
            hardware, files, options.target, effort, timing=options.timing, prove=options.prove
        )
        if options.prove:
            report["proofs"]["netlist"] = report["synthesis"]["proof"]
    if options.page and (options.hardware.goal or design.imported_from):
        report["comparison"] = comparison.compare_with_original(
            hardware, options.hardware, options.target, report
        )
    if options.page:
        progress(f"{name}: drawing the report")
        files["report.html"] = page.render_page(hardware, stimulus, report)
    place, others = os.path.join(folder, name), dict[str, str | bytes]()
    report["replacement"], cores = [f"{name}.v"], list[Module]()
    if shell := written.shell:
        report["name"] = module_name(shell.module)
        place = os.path.join(folder, report["name"])
        cores = _cores(shell, hardware, options, executor)
        replacement.check_ports(shell, cores)
        others = replacement.replacement_files(shell, cores, place)
        report["replacement"] = [file for file in others if file != replacement.FILE_LIST]
    report["files"] = sorted({*files, *others, "report.json"})
    files["report.json"] = json.dumps(report, indent=2) + "\n"
    stale = {*(name + suffix for suffix in SUFFIXES), *REPORTS, *earlier_replacement(place)} - {
        *files,
        *others,
    }
    return Built(place, report, others | files, stale, cores)
