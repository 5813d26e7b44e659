"""`build` and `check`."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import click

from ..model.design import Design
from ..model.errors import DesignError, Error
from . import options as shared

if TYPE_CHECKING:
    from concurrent.futures import Executor

WATCH_SECONDS = 0.3


@click.command(
    epilog=shared.examples(
        "fsm2hdl build designs/",
        "fsm2hdl build uart.yaml --lang vhdl --param DIVISOR=868",
        "fsm2hdl build ctrl.kiss2 --optimize area --prove --synth ice40 --report",
    )
)
@click.argument("paths", nargs=-1, required=True, type=shared.FILE)
@click.option(
    "-o", "--output", default="build", type=shared.FILE, help="Where the NAME/ folders go. [default: build]"
)
@click.option(
    "--lang",
    multiple=True,
    type=click.Choice(["verilog", "amaranth", "sv", "vhdl"]),
    help="A language besides Verilog and Amaranth.",
)
@click.option("--no-verify", is_flag=True, help="Skip the simulation.")
@click.option("--prove", is_flag=True, help="Prove each emitted file, any netlist, and the properties.")
@click.option("--synth", type=shared.TARGETS, help="Synthesize for this family.")
@click.option(
    "--target", type=shared.TARGETS, help="The family to optimize for. [default: that of --synth, else ice40]"
)
@click.option("--timing", is_flag=True, help="Place and route for Fmax. Implies --synth ice40.")
@click.option("--report", is_flag=True, help="Write report.html.")
@click.option("--cocotb", is_flag=True, help="Write a cocotb test.")
@click.option(
    "--timescale", metavar="UNIT/PRECISION", help="Start each Verilog file with this, such as 1ns/1ps."
)
@click.option("--watch", is_flag=True, help="Build again whenever a file changes.")
@shared.parameter_option
@shared.hardware_options
@shared.reporting
def build(paths: Sequence[str], watch: bool, **options: Any) -> shared.Result:
    """Compile files or folders to checked HDL."""
    if options["timing"] and options["synth"] not in (None, "ice40"):
        raise DesignError("--timing is available for ice40 only")
    if not watch:
        return _build_all(paths, options, set())
    sources: set[str] = set()
    while True:
        before = _stamps(paths, sources)
        try:
            click.echo(_build_all(paths, options, sources)[1])
        except Error as error:
            click.echo(str(error), err=True)
        before = _stamps(paths, sources) | before
        click.echo("watching for changes; press Ctrl-C to stop", err=True)
        while _stamps(paths, sources) == before:
            time.sleep(WATCH_SECONDS)


def _stamps(paths: Sequence[str], sources: set[str]) -> dict[str, object]:
    from .batch import design_files

    stamps: dict[str, object] = {}
    for path in (*paths, *sources):
        try:
            stamps |= {
                file: (os.stat(file).st_mtime_ns, os.stat(file).st_size) for file, _ in design_files([path])
            }
        except (OSError, Error):
            stamps[path] = None
    return stamps


def _build_all(paths: Sequence[str], options: Mapping[str, Any], sources: set[str]) -> shared.Result:
    """Adds every file that was read to `sources`."""
    from ..automata.lint.rules import name_warnings
    from ..rtl.names import module_name
    from .batch import failure, load_all, worst_status

    designs, entries = load_all(paths, options["parameters"])
    owners: dict[str, list[str]] = {}
    for path, design in designs.items():
        shared.show_notes(design._replace(notes=(*design.notes, *name_warnings(design))))
        sources.update(design.sources)
        owners.setdefault(module_name(design.name).lower(), []).append(path)
    for name, rivals in owners.items():
        for path in rivals * (len(rivals) > 1):
            other = next(rival for rival in rivals if rival != path)
            entries[path] = failure(
                path,
                DesignError(
                    f"this design and {other} both have the name {name!r}", designs.pop(path).location
                ),
            )
    searching = bool(options["optimize"])
    with _pool(options, len(designs)) as executor:
        if executor and not searching:
            entries |= dict(zip(designs, executor.map(_build_one, designs, [options] * len(designs))))
        else:
            entries |= {path: _build_one(path, options, design, executor) for path, design in designs.items()}
    return {"designs": list(entries.values())}, _summary(entries), worst_status(entries)


def _pool(options: Mapping[str, Any], count: int) -> Any:
    if count < 2 and not options["optimize"]:
        return nullcontext()
    from ..tools.workers import pool
    from ..tools.yosys import prepare

    if options["prove"] or options["synth"] or options["timing"]:
        prepare("yosys")
    if options["timing"]:
        prepare("nextpnr")
    return pool(options["jobs"])


def _build_one(
    path: str, options: Mapping[str, Any], design: Design | None = None, executor: Executor | None = None
) -> dict[str, Any]:
    from ..flow.build import BuildOptions, build
    from ..formats.load import load_file
    from ..tools.progress import progress
    from .batch import failure

    target = options["synth"] or ("ice40" if options["timing"] else None)
    settings = BuildOptions(
        shared.choices_of(options),
        shared.goal_of(options, options["target"] or target),
        options["lang"],
        verify=not options["no_verify"],
        prove=options["prove"],
        target=target,
        timing=options["timing"],
        page=options["report"],
        cocotb=options["cocotb"],
        seed=options["seed"],
        timescale=options["timescale"],
    )
    try:
        design = shared.with_safety(design or load_file(path, options["parameters"]), options)
        report = build(design, options["output"], settings, executor)
    except Error as error:
        return failure(path, error)
    for remark in _remarks(report, options):
        progress(f"{report['name']}: {remark}")
    return {"path": path, "ok": True, "folder": os.path.join(options["output"], report["name"]), **report}


def _remarks(report: Mapping[str, Any], options: Mapping[str, Any]) -> list[str]:
    remarks = [report["note"]] * bool(report["note"])
    if (
        report["exact"] is False
        and report["circuit"] != "states and registers"
        and not options["no_minimize"]
    ):
        remarks.append(
            f"{report['states_after']} states, not proven minimal (at least {report['lower_bound']}); "
            "'minimize' searches longer"
        )
    for language, renamed in report["renamed"].items():
        remarks += [f"port {old!r} is {new} in {language}" for old, new in renamed.items()]
    if missed := report["coverage"]["missed"]:
        reason = report["coverage"]["reasons"][0]
        taken = "{covered} of {total}".format(**report["coverage"]["transitions"])
        remarks.append(
            f"the testbench takes {taken} transitions, and not {missed[0]!r}: {reason}; see report.json"
        )
    return remarks


def _summary(entries: Mapping[str, Mapping[str, Any]]) -> str:
    from ..report.tables import cells_text, table

    rows = []
    for path, entry in entries.items():
        row = {"design": entry.get("name", path)}
        if entry["ok"]:
            before, after, synthesis = entry["states_before"], entry["states_after"], entry["synthesis"] or {}
            row |= {
                "states": entry["circuit"]
                if after is None or entry["circuit"] == "nfa"
                else f"{before} -> {after}"
                if before != after
                else after,
                "encoding": entry["encoding"],
                "FFs": synthesis.get("flip_flops", entry["flip_flops"]),
                "LUTs": synthesis.get("luts"),
                "other cells": cells_text(synthesis.get("other_cells", {})) or None,
                "MHz": synthesis.get("fmax_mhz"),
                "simulated": entry["simulation"] and f"{entry['simulation']['cycles']} cycles",
                "proof": entry["proof"] and entry["proof"]["status"],
            }
        rows.append(row | {"result": entry.get("folder", "FAILED")})
    keys = [key for key in max(rows, key=len) if any(row.get(key) is not None for row in rows)]
    built = any(entry["ok"] for entry in entries.values())
    return (
        table(keys, (["-" if row.get(key) is None else row[key] for key in keys] for row in rows))
        if built
        else ""
    )


@click.command(epilog=shared.examples("fsm2hdl check designs/ --strict"))
@click.argument("paths", nargs=-1, required=True, type=shared.FILE)
@click.option("--strict", is_flag=True, help="Fail on warnings.")
@shared.parameter_option
@shared.reporting
def check(paths: Sequence[str], strict: bool, parameters: Mapping[str, int]) -> shared.Result:
    """Report errors and design warnings, and run each file's tests."""
    from ..automata.lint.rules import warnings
    from ..model.examples import failed_examples
    from .batch import load_all, worst_status

    designs, entries = load_all(paths, parameters)
    lines = []
    for path, design in designs.items():
        found, failures = warnings(design), failed_examples(design)
        for problems, severity in ((found, "warning"), (failures, "error")):
            for problem in problems:
                click.echo(problem.render(severity), err=True)
        status, passed = int(bool(failures or (strict and found))), len(design.examples) - len(failures)
        entries[path] = {
            "path": path,
            "ok": not status,
            "status": status,
            "name": design.name,
            "tests": len(design.examples),
            "tests_passed": passed,
        }
        entries[path] |= {
            "warnings": [problem.to_json() for problem in found],
            "errors": [problem.to_json() for problem in failures],
        }
        lines.append(
            f"{path}: {'FAILED' if status else 'ok'}; {passed} of {len(design.examples)} tests pass, "
            f"{len(found)} warning{'s' * (len(found) != 1)}"
        )
    return {"designs": list(entries.values())}, "\n".join(lines), worst_status(entries)
