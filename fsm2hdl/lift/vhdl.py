"""VHDL, through the Verilog that GHDL makes of it. That loses the names of states, which are put back."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from ..formats.load import check_parameters
from ..hdl.elaborate import Elaborated
from ..hdl.ghdl import VhdlFiles, translated
from ..hdl.ghdl_repairs import declared_names, with_labels_apart
from ..hdl.ghdl_sources import without_matching_cases
from ..hdl.readings import YOSYS, Parsed
from ..hdl.sources import Sources, read_hdl
from ..hdl.vhdl_text import Place, VhdlText
from ..model.chart import Parameter
from ..model.errors import DesignError, Error, Location, Problem, Source, ToolError, suggestion
from .nets import Equations
from .vhdl_names import Declarations

ENTITY = re.compile(r"\bentity\s+(\w+)\s+is\b(.*?)\bend\b", re.IGNORECASE | re.DOTALL)
GENERIC_CLAUSE = re.compile(r"\s*generic\s*\((.*?)\)\s*;\s*(?:port\b|$)", re.IGNORECASE | re.DOTALL)
GENERIC = re.compile(r"\s*(?:constant\s)?([\w\s,]+):\s*(?:in\s+)?(\w+)[^:]*(?::=(.*))?", re.I | re.DOTALL)
POSITION = re.compile(r"/\* source(\d+)\.vhd:(\d+):(\d+)")


class _Generic(NamedTuple):
    """`default` is None unless it is written as one number."""

    kind: str
    default: int | None


def _number(literal: str) -> int | None:
    text = literal.strip().lower().replace("_", "")
    if based := re.fullmatch(r"(2|8|10|16)#([\da-f]+)#", text):
        return int(based[2], int(based[1]))
    if decimal := re.fullmatch(r"(\d+)(?:e(\d))?", text):
        return int(decimal[1] + "0" * int(decimal[2] or 0))
    return {"true": 1, "false": 0}.get(text)


def _generics_of(header: str) -> dict[str, _Generic]:
    clause = GENERIC_CLAUSE.match(header)
    declarations = filter(None, map(GENERIC.match, clause[1].split(";"))) if clause else ()
    return {
        name: _Generic(found[2].lower(), _number(found[3] or ""))
        for found in declarations
        for name in re.findall(r"\w+", found[1])
    }


def _with_spellings(verilog: str, texts: Iterable[str]) -> str:
    """GHDL prints the names of signals in lower case."""
    names = declared_names(texts)
    counts = Counter(name.lower() for name in names)
    spelled = {name.lower(): name for name in names if counts[name.lower()] == 1}
    signals = re.findall(r"^ *(?:wire|reg) (?:\[\d+:\d+\] )?(\w+);", verilog, re.MULTILINE)
    spelled = {name: spelled[name] for name in signals if name in spelled}
    return re.sub(r"(?<![\w'$\\])\w+", lambda word: spelled.get(word[0], word[0]), verilog)


class _Translation(Elaborated):
    """Every place in GHDL's Verilog stands for the place in the VHDL that the comment before it names."""

    def __init__(self, parsed: Parsed, files: Sequence[Source], start: Location) -> None:
        self._places, place = [start], start
        for line in (parsed.sources.text or "").split("\n"):
            if line.startswith("module "):
                place = start
            elif found := POSITION.search(line):
                place = files[int(found[1])].at(int(found[2]), int(found[3]))
            self._places.append(place)
        super().__init__(parsed)

    def locate(self, node: Any) -> Location:
        return self._places[super().locate(node).line]


class Vhdl:
    """`verilog` are the sources of the translation of `files`, and `elaborated` is its tree."""

    def __init__(self, sources: Sources) -> None:
        read = [read_hdl(file) for file in sources.files]
        self._files = [source for source, _ in read]
        texts = [without_matching_cases(with_labels_apart(file.text)) for file in self._files]
        self._text = VhdlText(self._files, texts)
        self._codes = self._text.codes
        entities = {m[1].lower(): (n, m) for n, code in enumerate(self._codes) for m in ENTITY.finditer(code)}
        number, entity = entities[self._top(sources, entities)]
        generics = _generics_of(entity[2])
        check_parameters(sources.parameters, generics)
        self._generics = {name: generic.default for name, generic in generics.items()} | {
            **sources.parameters
        }
        options = [
            f"-g{name}={str(bool(value)).lower() if generics[name].kind == 'boolean' else value}"
            for name, value in sources.parameters.items()
        ]
        named = {f"source{n}.vhd": vhdl for n, vhdl in enumerate(texts)}
        self.files = VhdlFiles(named, entity[1], ["-fsynopsys", "-frelaxed"], options)
        try:
            text = _with_spellings(translated(self.files, self._text), texts)
        except ToolError as error:
            raise self._located(error) from None
        top = next(
            name
            for name in re.findall(r"^module \\?(\S+)", text, re.MULTILINE)
            if name.lower() == entity[1].lower()
        )
        notes = [*sources.notes, *(note for _, own in read for note in own)]
        self.verilog = Sources(["translated.v"], top, text=text, notes=notes)
        start = self._text.location(Place(number, entity.start(1)))
        self.elaborated = _Translation(Parsed(self.verilog, YOSYS), self._files, start)

    def _top(self, sources: Sources, entities: Collection[str]) -> str:
        code = "\n".join(self._codes).lower()
        outer = [name for name in entities if not re.search(rf"(\bwork\.|\bcomponent\s+){name}\b", code)]
        if sources.top and sources.top.lower() not in entities:
            raise DesignError(
                f"there is no entity {sources.top!r} in {', '.join(sources.files)}"
                + suggestion(sources.top, entities)
            )
        if not sources.top and len(outer) != 1:
            choice = f"choose one of {', '.join(outer)} with --top" if outer else "it has none"
            raise DesignError(f"cannot tell the top entity of {', '.join(sources.files)}; {choice}")
        return (sources.top or outer[0]).lower()

    def _located(self, error: ToolError) -> Error:
        found = re.search(r"source(\d+)\.vhd:(\d+):(\d+):(?!warning|note)\s*(?:error:\s*)?(.*)", str(error))
        if not found:
            return error
        return DesignError(
            f"GHDL cannot synthesize this: {found[4]}",
            self._files[int(found[1])].at(int(found[2]), int(found[3])),
        )

    def annotate(self, equations: Equations) -> None:
        for name, value in self._generics.items():
            if value is None:
                message = f"generic {name!r} is not a plain number, so the design does not declare it"
                equations.notes.append(Problem(message, equations.location))
            else:
                equations.parameters.append(Parameter(name, value, value, value))
        equations.taken.update(self._generics)
        Declarations(self._text, self.elaborated).describe(equations)
