"""Commands that take many files: one bad design does not stop the others."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ..formats.load import check_parameters, load_file
from ..formats.registry import FORMATS, kind_of
from ..hdl import survey
from ..hdl.sources import is_hdl
from ..model.design import Design
from ..model.errors import DesignError, Error, NotATable
from ..report.understood import understood
from ..tools.progress import progress
from ..tools.text import read_source
from .opening import NO_OPTIONS, HdlOptions, open_module

# What a design file has even when it is broken.
DESIGN_KEY = re.compile(r"(?m)^(?:states|machines|table|regex|detector|adder|delay|nfa):")


def design_files(paths: Sequence[str]) -> list[tuple[str, bool]]:
    """Each file, and whether it was found in a folder. Subfolders are left alone: they may hold parts."""
    found: dict[str, tuple[str, bool]] = {}
    for path in paths:
        inside = [path]
        if os.path.isdir(path):
            try:
                names = sorted(
                    name for name in os.listdir(path) if kind_of(name) and not name.startswith((".", "~$"))
                )
            except OSError as error:
                raise DesignError(f"cannot read {path}: {error.strerror}") from None
            names = [name for name in names if FORMATS[kind_of(name) or ""].usual] or names
            inside = [file for name in names if not os.path.isdir(file := os.path.join(path, name))]
            if not inside:
                raise DesignError(f"{path} holds no design files")
        for file in inside:
            found.setdefault(os.path.realpath(file), (file, file != path))
    return list(found.values())


def failure(path: str, error: Error) -> dict[str, Any]:
    progress(str(error))
    return {
        "path": path,
        "ok": False,
        "status": error.exit_status,
        "errors": [problem.to_json() for problem in error.problems],
    }


def load_all(
    paths: Sequence[str], parameters: Mapping[str, int], hdl: HdlOptions = NO_OPTIONS
) -> tuple[dict[str, Design], dict[str, dict[str, Any]]]:
    """The designs by path, and an entry for every file in order: empty, or the failure to read it.

    All HDL files together are one design.
    """
    designs: dict[str, Design] = {}
    entries: dict[str, dict[str, Any]] = {}
    modules = [path for path in paths if is_hdl(path)]
    if not (modules or hdl.all_lists) and hdl.are_given:
        raise DesignError("--top, -I, -D and --state go with Verilog or VHDL files")
    if modules or hdl.all_lists:
        path = [*hdl.all_lists, *modules][-1]
        try:
            designs[path], entries[path] = open_module(modules, parameters, hdl), {}
        except Error as error:
            entries[path] = failure(path, error)
    for path, in_folder in design_files([path for path in paths if path not in modules]):
        try:
            designs[path], entries[path] = load_file(path, parameters), {}
            if designs[path].is_foreign:
                progress(f"{path}: {understood(designs[path])}")
        except Error as error:
            if in_folder and isinstance(error, NotATable):
                progress(f"skipping {path}: it is not a transition table")
            else:
                entries[path] = failure(path, error)
    if not entries:
        raise DesignError("no design files found")
    if len(designs) == len(entries):
        check_parameters(parameters, {name for design in designs.values() for name in design.parameters})
    return designs, entries


def worst_status(entries: Mapping[str, Mapping[str, Any]]) -> int:
    return max(int(entry.get("status", 0)) for entry in entries.values())


def project_paths(paths: Sequence[str]) -> list[str]:
    """The HDL files, and the folders that hold HDL and no design."""
    return [path for path in paths if (_is_project(path) if os.path.isdir(path) else is_hdl(path))]


def _is_project(folder: str) -> bool:
    """A project's YAML files are mostly settings of other tools, so a design must also read as one."""
    if not any(survey.hdl_files_in(folder)):
        return False
    with suppress(DesignError):
        for path, _ in design_files([folder]):
            with suppress(Error):
                return not load_file(path, {})
            with suppress(Error):
                if DESIGN_KEY.search(read_source(path)[0].text):
                    return False
    return True
