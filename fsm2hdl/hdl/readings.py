"""The tools that may read the same files differently.

Macros, `translate_off` comments and case pragmas make one file several circuits. A *reading* is the
design as one tool sees it: preprocessed with that tool's macros, with only the pragmas that it honours.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import pyslang
from pyslang.parsing import PreprocessorOptions
from pyslang.syntax import SyntaxTree

from ..model.errors import DesignError, Location, Problem, Source
from .project import included_file
from .sources import Sources


class Tool(NamedTuple):
    """`pragmas` matches the first word of the comments that it obeys; only synthesis obeys any."""

    name: str
    macros: tuple[str, ...]
    pragmas: str = ""


INCLUDE = re.compile(r'(`include\s*)"([^"\n]+)"')
ANY_VENDOR = "synopsys|synthesis|pragma|altera|xilinx|cadence|exemplar"
YOSYS = Tool("Yosys", ("SYNTHESIS", "YOSYS"), "synopsys|synthesis")
TOOLS = (
    YOSYS,
    Tool("a simulator", ()),
    Tool("Vivado", ("SYNTHESIS",), ANY_VENDOR),
    Tool("Synplify", ("SYNTHESIS", "synthesis"), ANY_VENDOR),
    Tool("Quartus", ("ALTERA_RESERVED_QIS",), ANY_VENDOR),
    Tool("Icarus", ("__ICARUS__",)),
    Tool("Icarus under cocotb", ("__ICARUS__", "COCOTB_SIM")),
    Tool("Verilator", ("VERILATOR", "verilator", "SYSTEMVERILOG")),
    Tool("Questa", ("MODEL_TECH", "QUESTA")),
    Tool("Vivado's simulator", ("XILINX_SIMULATOR",)),
    Tool("VCS", ("VCS",)),
    Tool("Xcelium", ("INCA", "XCELIUM")),
)


def _as_seen_by(tool: Tool, source: Source) -> str:
    """The text with what the tool skips blanked out, so that every position stays."""
    if not tool.pragmas:
        return source.text
    if found := re.search(r"(?://|/\*)\s*\w+\s+read_comments_as_HDL", source.text, re.IGNORECASE):
        line = source.text.count("\n", 0, found.start()) + 1
        raise DesignError("read_comments_as_HDL hides code from simulators", source.at(line))
    words = rf"\s*(?:{tool.pragmas})\s+(?:translate|synthesis)_"
    skipped = rf"(?://|/\*){words}off\b.*?(?://{words}on\b[^\n]*|/\*{words}on\b.*?\*/|\Z)"
    return re.sub(skipped, lambda part: re.sub(r"[^\n]", " ", part[0]), source.text, flags=re.DOTALL)


class Parsed:
    """The syntax tree of all files, as one tool reads them."""

    def __init__(self, sources: Sources, tool: Tool, loaded: dict[str, Source] | None = None) -> None:
        """`loaded` holds the files read so far by real path, and gains those that this reading opens."""
        self.sources, self.tool = sources, tool
        self.loaded = {} if loaded is None else loaded
        self.notes = list(sources.notes)
        # What to say of an included file, by its real path, if the parser does open it.
        self._doubts: dict[str, Problem] = {}
        for folder in sources.includes:
            if not os.path.isdir(folder):
                raise DesignError(f"cannot find the include folder {folder}")
        for define in sources.defines:
            if not re.fullmatch(r"[A-Za-z_][\w$]*(=[^\n]*)?", define):
                raise DesignError(f"{define!r} is not NAME or NAME=VALUE")
        if sources.text is not None:
            self.loaded[os.path.realpath(sources.files[0])] = Source(sources.files[0], sources.text)
        self._load(sources.files)
        self._parse()
        # Included files go through our own decoding and blanking too, once the parser has found them.
        while self._load(self._opened()):
            self._parse()
        self.refuse_errors(self.tree.diagnostics)
        self.notes += [doubt for path, doubt in self._doubts.items() if path in self.loaded]

    def _load(self, paths: Sequence[str]) -> bool:
        fresh = [path for path in paths if os.path.realpath(path) not in self.loaded]
        for path in fresh:
            self.loaded[os.path.realpath(path)], notes = self.sources.read(path)
            self.notes += notes
        return bool(fresh)

    def _with_includes_found(self, source: Source, text: str) -> str:
        """slang would look beside the including file first, so each include gets its whole path."""

        def found(include: re.Match[str]) -> str:
            file = included_file(self.sources, include[2], source.name)
            if file is None:
                return include[0]
            path = os.path.realpath(file.path)
            if file.doubt:
                self._doubts[path] = Problem(file.doubt, source.at(text.count("\n", 0, include.start()) + 1))
            return f'{include[1]}"{path.replace(os.sep, "/")}"'

        return INCLUDE.sub(found, text)

    def _opened(self) -> list[str]:
        paths = (str(self.manager.getFullPath(buffer)) for buffer in self.manager.getAllBuffers())
        return [os.path.relpath(path) for path in paths if os.path.isfile(path)]

    def _parse(self) -> None:
        self.manager = pyslang.SourceManager()
        self._by_buffer: dict[int, Source | None] = {}
        buffers = {
            path: self.manager.assignText(
                path, self._with_includes_found(source, _as_seen_by(self.tool, source))
            )
            for path, source in self.loaded.items()
        }
        options = PreprocessorOptions()
        options.predefines = [*self.tool.macros, *self.sources.defines]
        options.additionalIncludePaths = [os.path.realpath(folder) for folder in self.sources.includes]
        if not self.sources.is_system_verilog:
            options.languageVersion = pyslang.LanguageVersion.v1364_2005
        files = dict.fromkeys(map(os.path.realpath, self.sources.files))
        self.tree = SyntaxTree.fromBuffers(
            [buffers[file] for file in files], self.manager, pyslang.Bag([options])
        )

    def locate(self, position: pyslang.SourceLocation) -> Location:
        """Inside a macro, this is where the macro is used."""
        return self.locate_text(self.manager.getFullyExpandedLoc(position))

    def locate_text(self, position: pyslang.SourceLocation) -> Location:
        buffer = position.buffer
        if buffer.id not in self._by_buffer:
            self._by_buffer[buffer.id] = self.loaded.get(str(self.manager.getFullPath(buffer)))
        source = self._by_buffer[buffer.id]
        if source is None:
            return next(iter(self.loaded.values())).at()
        return source.at(self.manager.getLineNumber(position), self.manager.getColumnNumber(position))

    def errors_in(self, diagnostics: pyslang.Diagnostics) -> Iterator[Problem]:
        engine = pyslang.DiagnosticEngine(self.manager)
        for diagnostic in diagnostics:
            if diagnostic.isError():
                cause = engine.formatMessage(diagnostic)
                yield Problem(f"cannot read this Verilog: {cause}", self.locate(diagnostic.location))

    def refuse_errors(self, diagnostics: pyslang.Diagnostics) -> None:
        for problem in self.errors_in(diagnostics):
            raise DesignError(*problem)


def _as_read_by(tool: Tool, sources: Sources, loaded: dict[str, Source]) -> Parsed:
    """Verilator takes every file for SystemVerilog, unless its user says otherwise."""
    if tool.name == "Verilator" and not sources.is_system_verilog:
        with suppress(DesignError):
            return Parsed(sources._replace(hides_system_verilog=True), tool, loaded)
    return Parsed(sources, tool, loaded)


def each_reading(sources: Sources) -> list[Parsed]:
    """One reading for each group of tools that these files cannot tell apart."""
    loaded: dict[str, Source] = {}
    readings: dict[object, Parsed] = {}
    for tool in TOOLS:
        parsed = _as_read_by(tool, sources, loaded)
        texts = [_as_seen_by(tool, source) for source in loaded.values()]
        macros = [name for name in tool.macros if any(re.search(rf"\b{name}\b", text) for text in texts)]
        readings.setdefault((bool(tool.pragmas), *macros, *texts), parsed)
    return list(readings.values())
