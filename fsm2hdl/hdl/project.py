"""Finds the files of a module as Icarus and Verilator do, and says so where tools would take different ones.

Icarus looks for an included file in the working folder and then in the `-I` folders, and for a module in the
`-y` folders. Verilator looks for both in the `-I` and `-y` folders, in their order, and then in the working
folder. Neither looks beside the file that asks, which synthesis tools do, and which is our last resort.
"""

from __future__ import annotations

import filecmp
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ..model.errors import DesignError, Problem
from .file_lists import with_file_list
from .sources import LIST_SUFFIXES, VERILOG_SUFFIXES, VHDL_SUFFIXES, Sources, is_vhdl, read_hdl

DECLARED = re.compile(
    r"\b(?:module|package|interface|entity)\s+(?:automatic\s+|body\s+)?(\w+)", re.IGNORECASE
)
# A package, an instance of a module, or a VHDL design unit.
NEEDED = re.compile(
    r"\b(\w+)\s*::|\bwork\.(\w+)|(?:^|(?<=;))[ \t]*(\w+)(?=\s*#\s*\(|\s+\w+\s*\()", re.MULTILINE
)
COMMENTS = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)


class Found(NamedTuple):
    """The file to read, and what the user should know about that choice."""

    path: str
    doubt: str = ""


def gathered(sources: Sources, lists: Sequence[str] = (), relative_lists: Sequence[str] = ()) -> Sources:
    """Reads each file list, and adds the file `NAME.v` from a known folder for each missing `NAME`."""
    listed = [*lists, *(file for file in sources.files if file.lower().endswith(LIST_SUFFIXES))]
    sources = sources._replace(files=[file for file in sources.files if file not in listed])
    for path in (*listed, *relative_lists):
        sources = with_file_list(sources, path, is_relative=path in relative_lists)
    if not sources.files:
        sources = sources._replace(files=sources.library_files)
    if not sources.files:
        raise DesignError("there are no files to read")
    if len(set(map(is_vhdl, sources.files))) > 1:
        raise DesignError("Verilog and VHDL files cannot be mixed")
    return _Modules(sources, is_listed=bool(listed or relative_lists)).completed()


def _first(folders: Iterable[str], names: Sequence[str]) -> str | None:
    paths = (os.path.normpath(os.path.join(folder, name)) for folder in folders for name in names)
    return next(filter(os.path.isfile, paths), None)


def _choice(what: str, by_tool: Mapping[str, str | None]) -> Found | None:
    """The first tool that finds a file decides."""
    found = {tool: path for tool, path in by_tool.items() if path}
    if not found:
        return None
    (tool, path), *others = found.items()
    for rival, other in others:
        if not filecmp.cmp(path, other, shallow=False):
            return Found(
                path, f"{what} is {path} to {tool} but {other} to {rival}, and they differ; {path} was read"
            )
    return Found(path)


def _by_last_resort(what: str, path: str) -> Found:
    return Found(
        path, f"simulators would not find {what}, which was taken to be {path}; name its folder in the list"
    )


def included_file(sources: Sources, name: str, including: str) -> Found | None:
    plain = [folder for folder in sources.includes if folder not in sources.libraries]
    by_tool = {
        "Verilator": _first([*sources.includes, "."], [name]),
        "Icarus": _first([".", *plain], [name]),
        "a tool that looks beside the including file": _first([os.path.dirname(including)], [name]),
    }
    found = _choice(f'"{name}"', by_tool)
    if found is None and (path := _first(sources.last_resorts, [name])):
        return _by_last_resort(f'"{name}"', path)
    return found


class _Modules:
    """Adds the files that the named ones need, each before the first that needs it."""

    def __init__(self, sources: Sources, *, is_listed: bool) -> None:
        self.sources, self._is_listed = sources, is_listed
        self._text_of = cache(lambda path: COMMENTS.sub("", read_hdl(path)[0].text))
        self._known = {name for file in sources.files for name in self._declared(file)}
        self._files: dict[str, None] = {}
        self._notes: list[Problem] = []

    def _declared(self, path: str) -> list[str]:
        return DECLARED.findall(self._text_of(path))

    def completed(self) -> Sources:
        for file in self.sources.files:
            self._add(file)
        unnamed = [file for file in self._files if file not in self.sources.files]
        return self.sources._replace(files=list(self._files), found_files=unnamed).with_more(
            notes=self._notes
        )

    def _add(self, path: str) -> None:
        for groups in NEEDED.findall(self._text_of(path)):
            name = next(filter(None, groups))
            if name in self._known:
                continue
            self._known.add(name)
            if found := self._file_of(name):
                self._notes += [Problem(found.doubt)] if found.doubt else []
                self._known.update(self._declared(found.path))
                self._add(found.path)
        self._files[path] = None

    def _file_of(self, name: str) -> Found | None:
        sources = self.sources
        for file in sources.library_files:
            if name in self._declared(file):
                return Found(file)
        usual = VHDL_SUFFIXES if is_vhdl(sources.files[0]) else VERILOG_SUFFIXES[:2]
        names = [name + suffix for suffix in (*sources.extensions, *usual)]

        def first(folders: Iterable[str]) -> str | None:
            paths = (_first([folder], [own]) for folder in folders for own in names)
            return next((path for path in paths if path and name in self._declared(path)), None)

        beside = first([*map(os.path.dirname, sources.files), *sources.last_resorts])
        by_tool = {"Icarus": first(sources.libraries), "Verilator": first([*sources.includes, "."])}
        if not first(sources.includes):  # No option says where it is, so the neighbour is as likely.
            by_tool["a tool that is given the whole folder"] = beside
        found = _choice(f"module {name}", by_tool)
        if beside and self._is_listed and not (by_tool["Icarus"] or by_tool["Verilator"]):
            return _by_last_resort(f"module {name}", beside)
        return found
