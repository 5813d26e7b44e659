"""`build` for files and folders, once or whenever they change."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..automata.lint.rules import build_warnings
from ..formats.load import load_file
from ..hdl.sources import is_hdl
from ..lazy import lazy_import
from ..model.design import DETECTOR_CIRCUITS, Design
from ..model.errors import DesignError, Error, counted
from ..report.tables import cells_text, table
from ..rtl.names import module_name
from ..synth.targets import placer_of
from ..tools.progress import progress
from .answer import Answer
from .batch import design_files, failure, load_all, worst_status
from .build import SEARCHED, BuildOptions, build_design
from .opening import NO_OPTIONS, HdlOptions

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..tools import wasm, workers
    from . import build_whole
else:
    build_whole = lazy_import(".build_whole", __package__)
    workers = lazy_import("..tools.workers", __package__)
    wasm = lazy_import("..tools.wasm", __package__)

WATCH_SECONDS = 0.3

Entry = dict[str, Any]


class BatchBuilder:
    def __init__(
        self,
        paths: Sequence[str],
        parameters: Mapping[str, int],
        folder: str,
        options: BuildOptions,
        hdl: HdlOptions = NO_OPTIONS,
    ) -> None:
        self.hdl = hdl
        self.paths, self.parameters, self.folder, self.options = paths, parameters, folder, options
        self._sources: set[str] = set()

    def _whole_design(self) -> Answer | None:
        """None unless the files are a hierarchy, or a module with more than a design file can hold."""
        if (
            not self.options.hardware.goal
            or not all(map(is_hdl, self.paths))
            or not (self.paths or self.hdl.all_lists)
        ):
            return None
        path = [*self.hdl.all_lists, *self.paths][-1]
        try:
            sources = self.hdl.sources(self.paths, self.parameters)
            self._sources.update(sources.files)
            if not build_whole.is_whole_design(sources) or getattr(self.parameters, "lanes", None):
                return None
            with workers.pool(self.options.hardware.jobs) as executor:
                report = build_whole.build_whole(
                    sources, self.hdl.registers, self.folder, self.options, executor
                )
        except Error as error:
            return Answer({"designs": [failure(path, error)]}, "", error.exit_status)
        entry = {"path": path, "ok": True, "folder": os.path.join(self.folder, report["name"]), **report}
        lines = [_summary({path: entry})] if "self_check" in report else []
        lines += [
            build_whole.whole_table(report["name"], report["whole"]),
            f"wrote {os.path.join(entry['folder'], 'replacement.f')}",
        ]
        return Answer({"designs": [entry]}, "\n".join(lines))

    def build(self) -> Answer:
        if answer := self._whole_design():
            return answer
        designs, entries = load_all(self.paths, self.parameters, self.hdl)
        for design in designs.values():
            for note in build_warnings(design):
                progress(note.render("warning"))
            self._sources.update(design.sources)
        for path, error in _name_clashes(designs):
            entries[path] = failure(path, error)
            del designs[path]
        entries |= self._build_each(designs)
        return Answer({"designs": list(entries.values())}, _summary(entries), worst_status(entries))

    def _build_each(self, designs: Mapping[str, Design]) -> dict[str, Entry]:
        options = self.options
        if len(designs) < 2 and not options.hardware.goal:
            return {path: self._build_one(path, design) for path, design in designs.items()}
        if options.prove or options.target:
            wasm.prepare("yosys")
        if options.timing or options.target == "ice40":
            wasm.prepare(placer_of(options.target or "ice40").program)
        with workers.pool(options.hardware.jobs) as executor:
            # A search has a use of its own for the workers.
            if executor and not options.hardware.goal and not any(map(is_hdl, designs)):
                return dict(zip(designs, executor.map(self._build_one, designs)))
            return {path: self._build_one(path, design, executor) for path, design in designs.items()}

    def _build_one(self, path: str, design: Design | None = None, executor: Executor | None = None) -> Entry:
        """A worker reads the file again, which is quicker than sending it the design."""
        try:
            report = build_design(
                design or load_file(path, self.parameters), self.folder, self.options, executor
            )
        except Error as error:
            return failure(path, error)
        for remark in _remarks(report, self.options.hardware.choices.minimize):
            progress(f"{report['name']}: {remark}")
        return {"path": path, "ok": True, "folder": os.path.join(self.folder, report["name"]), **report}

    def on_each_change(self) -> Iterator[Answer]:
        while True:
            before = self._stamps()
            try:
                yield self.build()
            except Error as error:
                progress(str(error))
            before = self._stamps() | before
            progress("watching for changes; press Ctrl-C to stop")
            while self._stamps() == before:
                time.sleep(WATCH_SECONDS)

    def _stamps(self) -> dict[str, object]:
        stamps: dict[str, object] = {}
        for path in (*self.paths, *self._sources):
            try:
                for file, _ in design_files([path]):
                    stamps[file] = os.stat(file).st_mtime_ns, os.stat(file).st_size
            except (OSError, Error):
                stamps[path] = None
        return stamps


def _name_clashes(designs: Mapping[str, Design]) -> list[tuple[str, DesignError]]:
    owners: dict[str, list[str]] = {}
    for path, design in designs.items():
        owners.setdefault(
            module_name(design.shell.module if design.shell else design.name).lower(), []
        ).append(path)
    clashes = []
    for name, rivals in owners.items():
        for path in rivals:
            if other := next((rival for rival in rivals if rival != path), None):
                message = f"this design and {other} both have the name {name!r}"
                clashes.append((path, DesignError(message, designs[path].location)))
    return clashes


def _remarks(report: Entry, was_minimized: bool) -> Iterator[str]:
    if report["note"]:
        yield report["note"]
    # With registers beside the states, no count is ever proven minimal.
    has_registers = report["circuit"] == "states and registers" or SEARCHED.items() <= report.items()
    if report["exact"] is False and not has_registers and was_minimized:
        yield (
            f"{report['states_after']} states, not proven minimal (at least {report['lower_bound']}); "
            "'minimize' searches longer"
        )
    for language, renamed in report["renamed"].items():
        yield from (f"port {old!r} is {new} in {language}" for old, new in renamed.items())
    coverage = report["coverage"]
    if coverage["missed"]:
        taken = "{covered} of {total}".format(**coverage["transitions"])
        yield (
            f"the testbench takes {taken} transitions, and not {coverage['missed'][0]!r}: "
            f"{coverage['reasons'][0]}; see report.json"
        )


def _row(entry: Entry) -> dict[str, object]:
    before, states, synthesis = entry["states_before"], entry["states_after"], entry["synthesis"] or {}
    if states == 0:
        states = counted(len(entry["parts"]), "part")
    elif states is None or entry["circuit"] in ("nfa", *DETECTOR_CIRCUITS):
        states = entry["circuit"]
    elif before != states:
        states = f"{before} -> {states}"
    return {
        "design": entry["name"],
        "states": states,
        "encoding": entry["encoding"],
        "FFs": synthesis.get("flip_flops", entry["flip_flops"]),
        "LUTs": synthesis.get("luts"),
        "cells": synthesis.get("logic_cells"),
        "other cells": cells_text(synthesis.get("other_cells", {})) or None,
        "MHz": synthesis.get("fmax_mhz"),
        "simulated": entry["simulation"] and f"{entry['simulation']['cycles']} cycles",
        "proof": entry["proof"] and entry["proof"]["status"],
        "result": entry["folder"],
    }


def _summary(entries: Mapping[str, Entry]) -> str:
    if not any(entry["ok"] for entry in entries.values()):
        return ""
    rows = [
        _row(entry) if entry["ok"] else {"design": path, "result": "FAILED"}
        for path, entry in entries.items()
    ]
    keys = [key for key in max(rows, key=len) if any(row.get(key) is not None for row in rows)]
    return table(keys, (["-" if row.get(key) is None else row[key] for key in keys] for row in rows))
