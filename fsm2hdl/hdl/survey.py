"""What the files of a project declare and need, read off their text. That says which to compile together."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from ..model.errors import DesignError, Problem
from .sources import VERILOG_SUFFIXES, VHDL_SUFFIXES, Sources, is_vhdl, read_hdl
from .vhdl_text import without_comments

COMMENT_OR_STRING = re.compile(r'(`include\s*"[^"\n]*")|"(?:\\.|[^"\\\n])*"|//[^\n]*|/\*.*?\*/', re.DOTALL)
VERILOG_UNIT = re.compile(
    r"(?<![\w`])(module|package|(?<!virtual )interface)\s+(?:automatic\s+)?(?!class\b)(\w+)"
)
VHDL_UNIT = re.compile(r"\b(entity|package|context)\s+(\w+)\s+is\b")
VHDL_SEQUEL = re.compile(r"\b(?:architecture\s+\w+\s+of|package\s+body)\s+(\w+)\s+is\b")
VERILOG_USE = re.compile(r"\b([A-Za-z_]\w*)(?=\s*::|\s*#\s*[(\w]|(?:\.\w+)?\s+[A-Za-z_`]\w*\s*[(\[,)])")
VHDL_USE = re.compile(r"\b\w+\.(\w+)|:\s*(?:component\s+)?(\w+)\s+(?:generic|port)\s+map\b")
HEADERS = (".vh", ".svh")


class File(NamedTuple):
    """`modules` are those of its `units` that have ports. One that `may_hold_machine` compares values."""

    path: str
    units: list[str]
    modules: list[str]
    sequels: list[str]
    uses: list[str]
    includes: list[str]
    macros: list[str]
    macros_used: list[str]
    may_hold_machine: bool


def hdl_files_in(folder: str) -> Iterator[str]:
    for place, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if name.lower().endswith((*VERILOG_SUFFIXES, *VHDL_SUFFIXES)) and not name.startswith("."):
                yield os.path.normpath(os.path.join(place, name))


def _surveyed(path: str) -> File:
    text = read_hdl(path)[0].text
    if is_vhdl(path):
        code = without_comments(text).lower()
        units, sequels = VHDL_UNIT.findall(code), VHDL_SEQUEL.findall(code)
        headers = re.findall(r"(?s)\bentity\s+(\w+)\s+is\b(.*?)\bend\b", code)
        modules = [name for name, header in headers if re.search(r"\bport\b", header)]
        uses = list(dict.fromkeys(unit or component for unit, component in VHDL_USE.findall(code)))
        is_choosing = bool(re.search(r"\bcase\b|\btype\s+\w+\s+is\s*\(", code))
        return File(path, [name for _, name in units], modules, sequels, uses, [], [], [], is_choosing)
    code = COMMENT_OR_STRING.sub(lambda found: found[1] or " ", text)
    names = [name for _, name in VERILOG_UNIT.findall(code)]
    bodies = re.findall(r"(?s)(?<![\w`])module\s+(?:automatic\s+)?(\w+)(.*?)(?:\bendmodule\b|\Z)", code)
    modules = [
        name
        for name, body in bodies
        if re.search(r"\b(?:input|inout)\b|^[^;]*\(\s*\w+(?:\.\w+)?\s+\w+", body)
    ]
    patterns = (r'`include\s*"([^"\n]+)"', r"`define\s+(\w+)", r"`(\w+)")
    includes, macros, used = (list(dict.fromkeys(re.findall(pattern, code))) for pattern in patterns)
    uses = list(dict.fromkeys(VERILOG_USE.findall(code)))
    return File(
        path, names, modules, [], uses, includes, macros, used, bool(re.search(r"\bcase[xz]?\b|[=!]=", code))
    )


def _nearest(files: Iterable[File], path: str) -> File | None:
    """Where two files declare a name, the one that shares more of its folder with the user's is meant."""
    folders = os.path.abspath(path).split(os.sep)

    def shared(file: File) -> int:
        return len(os.path.commonprefix([folders, os.path.abspath(file.path).split(os.sep)]))

    return max(files, key=shared, default=None)


class Module(NamedTuple):
    path: str
    name: str


class Survey:
    """`options` has the user's folders and macros. `unread` says why each file that is left out is."""

    def __init__(self, paths: Sequence[str], options: Sources) -> None:
        self.options = options
        self.files: dict[str, File] = {}
        self.unread: dict[str, Problem] = {}
        self._by_unit: dict[tuple[bool, str], list[File]] = defaultdict(list)
        self._by_sequel: dict[str, list[File]] = defaultdict(list)
        self._by_macro: dict[str, list[File]] = defaultdict(list)
        self._by_name: dict[str, list[File]] = defaultdict(list)
        for path in {os.path.realpath(path): path for path in paths}.values():
            try:
                self._add(_surveyed(path))
            except DesignError as error:
                self.unread[path] = error.problems[0]

    def _add(self, file: File) -> None:
        self.files[file.path] = file
        self._by_name[os.path.basename(file.path)].append(file)
        for name in file.units:
            self._by_unit[is_vhdl(file.path), name].append(file)
        for name in file.sequels:
            self._by_sequel[name].append(file)
        for name in file.macros:
            self._by_macro[name].append(file)

    def modules(self) -> list[Module]:
        files = (file for file in self.files.values() if not file.path.lower().endswith(HEADERS))
        return [Module(file.path, name) for file in files for name in dict.fromkeys(file.modules)]

    def _used_by(self, file: File) -> Iterator[tuple[str, File]]:
        for name in file.uses:
            usable = (
                own
                for own in self._by_unit.get((is_vhdl(file.path), name), ())
                if own.path not in self.unread
            )
            if found := _nearest(usable, file.path):
                yield name, found

    def tops(self, pending: Collection[Module]) -> list[Module]:
        """Those of these modules that none of the others instantiates."""
        users = [self.files[path] for path in dict.fromkeys(module.path for module in pending)]
        used = {Module(found.path, name) for file in users for name, found in self._used_by(file)}
        outer = [module for module in pending if module not in used]
        return outer or list(pending)

    def closure(self, path: str) -> list[File]:
        """A file and all that it needs, each after what that needs."""
        done: dict[str, File] = {}
        entered: set[str] = set()

        def add(file: File) -> None:
            if file.path in entered:
                return
            entered.add(file.path)
            for _, needed in self._used_by(file):
                add(needed)
            done[file.path] = file
            for name in set(file.units).difference(file.sequels):
                if sequel := _nearest(self._by_sequel.get(name, ()), file.path):
                    add(sequel)

        add(self.files[path])
        return list(done.values())

    def sources(self, module: Module) -> Sources:
        files = self.closure(module.path)
        folders, headers = self._included(files)
        paths = [
            file.path
            for file in (*self._definers([*files, *headers]), *files)
            if file not in headers or file.units
        ]
        includes = list(dict.fromkeys([*self.options.includes, *folders]))
        return self.options._replace(files=list(dict.fromkeys(paths)), top=module.name, includes=includes)

    def _included(self, files: Sequence[File]) -> tuple[list[str], list[File]]:
        folders: list[str] = []
        headers: list[File] = []
        pending = list(files)
        for file in pending:
            for name in map(os.path.normpath, file.includes):
                fitting = (
                    own for own in self._by_name.get(os.path.basename(name), ()) if own.path.endswith(name)
                )
                if (header := _nearest(fitting, file.path)) and header not in headers:
                    folders.append(header.path.removesuffix(name).rstrip(os.sep) or ".")
                    headers.append(header)
                    pending.append(header)
        return folders, headers

    def _definers(self, files: Sequence[File]) -> list[File]:
        """A file of macros that nothing includes is meant to be compiled first."""
        defined = {name for file in files for name in file.macros}
        defined |= {macro.partition("=")[0] for macro in self.options.defines}
        found: list[File] = []
        for file in files:
            for name in file.macros_used:
                if name not in defined and (definer := _nearest(self._by_macro.get(name, ()), file.path)):
                    defined.update(definer.macros)
                    found.append(definer)
        return found
