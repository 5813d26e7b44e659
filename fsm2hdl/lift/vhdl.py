"""VHDL, through the Verilog that GHDL makes of it. That loses the names of states, which are put back."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..formats.load import check_parameters
from ..hdl.elaborate import Elaborated
from ..hdl.ghdl import VhdlFiles, as_verilog
from ..hdl.ghdl_repairs import declared_names, with_labels_apart, without_comments
from ..hdl.readings import YOSYS, Parsed
from ..hdl.sources import Sources
from ..model.bits import bits_for
from ..model.chart import Parameter
from ..model.errors import DesignError, Error, Location, Problem, Source, ToolError, suggestion
from ..tools.text import read_source
from .nets import Equations, Net

ENTITY = re.compile(r"\bentity\s+(\w+)\s+is\b(.*?)\bend\b", re.IGNORECASE | re.DOTALL)
GENERIC_CLAUSE = re.compile(r"\s*generic\s*\((.*?)\)\s*;\s*(?:port\b|$)", re.IGNORECASE | re.DOTALL)
GENERIC = re.compile(r"\s*(?:constant\s)?([\w\s,]+):\s*(?:in\s+)?(\w+)[^:]*(?::=(.*))?", re.I | re.DOTALL)
ENUMERATION = re.compile(r"\btype\s+(\w+)\s+is\s*\(([^)]*)\)", re.IGNORECASE)
RECORD = re.compile(r"\btype\s+(\w+)\s+is\s+record\b(.*?)\bend\s+record", re.IGNORECASE | re.DOTALL)
OBJECT = re.compile(
    r"((?:\w+\s*,\s*)*\w+)\s*:\s*(?:in\s+|out\s+)?(\w+)\s*(?:\(\s*(\d+)\s+downto\s+0\s*\))?(\s*[;:)])?", re.I
)
CONSTANT = re.compile(r"""\bconstant\s+(\w+)\s*:[^;:]*:=\s*["']([01]+)["']""", re.IGNORECASE)
CASE = re.compile(r"\bcase\s+([\w.]+)\s+is\b", re.IGNORECASE)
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
        self._files = [read_source(file)[0] for file in sources.files]
        self._codes = [without_comments(file.text) for file in self._files]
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
        texts = {f"source{n}.vhd": with_labels_apart(file.text) for n, file in enumerate(self._files)}
        self.files = VhdlFiles(texts, entity[1], ["-fsynopsys", "-frelaxed"], options)
        try:
            text = _with_spellings(as_verilog(self.files), texts.values())
        except ToolError as error:
            raise self._located(error) from None
        top = next(
            name
            for name in re.findall(r"^module \\?(\S+)", text, re.MULTILINE)
            if name.lower() == entity[1].lower()
        )
        self.verilog = Sources(["translated.v"], top, text=text)
        self.elaborated = _Translation(
            Parsed(self.verilog, YOSYS), self._files, self._place(number, entity.start(1))
        )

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

    def _place(self, number: int, position: int) -> Location:
        code = self._codes[number]
        return self._files[number].at(
            code.count("\n", 0, position) + 1, position - code.rfind("\n", 0, position)
        )

    def _found(self, pattern: re.Pattern[str]) -> Iterator[tuple[int, re.Match[str]]]:
        return (
            (number, match) for number, code in enumerate(self._codes) for match in pattern.finditer(code)
        )

    def annotate(self, equations: Equations) -> None:
        for name, value in self._generics.items():
            if value is None:
                message = f"generic {name!r} is not a plain number, so the design does not declare it"
                equations.notes.append(Problem(message, equations.location))
            else:
                equations.parameters.append(Parameter(name, value, value, value))
        equations.taken.update(self._generics)
        types = {
            name.lower(): m[2].lower() for _, m in self._found(OBJECT) for name in re.findall(r"\w+", m[1])
        }
        for net in equations.nets.values():
            name = net.wire.rpartition(".")[2].lower()
            kind = types.get(name) or next(
                (types[own] for own in types if name.endswith(f"_{own}") and "." not in own), ""
            )
            self._describe(net, name, kind)
            if not net.is_enum and not net.members:
                self._name_by_constants(net, name)

    def _describe(self, net: Net, name: str, kind: str) -> None:
        for number, match in self._found(ENUMERATION):
            words = list(re.finditer(r"\w+", match[2]))
            if match[1].lower() == kind and bits_for(len(words)) == net.width:
                net.is_enum, net.labels = True, {code: word[0] for code, word in enumerate(words)}
                net.declared = {
                    code: self._place(number, match.start(2) + word.start())
                    for code, word in enumerate(words)
                }
                self._find_arms(net, name)
        for _, match in self._found(RECORD):
            if match[1].lower() == kind:
                net.members = self._members(net, name, match[2])

    def _members(self, net: Net, name: str, body: str) -> list[Net]:
        """GHDL lays the first field lowest. One field may have a width that is not spelled as a number."""
        sizes = {m[1].lower(): bits_for(len(re.findall(r"\w+", m[2]))) for _, m in self._found(ENUMERATION)}
        sizes |= dict.fromkeys(["std_logic", "std_ulogic", "boolean", "bit"], 1)
        fields = [
            (field, m[2].lower(), int(m[3]) + 1 if m[3] else sizes.get(m[2].lower(), 0))
            for m in OBJECT.finditer(body)
            for field in re.findall(r"\w+", m[1])
        ]
        while len(unknown := [n for n, (_, _, width) in enumerate(fields) if not width]) > 1:
            fields[unknown[0] : unknown[-1] + 1] = [("data", "", 0)]
        rest, low, members = net.width - sum(width for _, _, width in fields), 0, []
        if rest < len(unknown) or (rest and not unknown):
            return []
        for field, kind, width in fields:
            members.append(Net(field, width or rest, net.location, net.wire, net.rank, offset=low))
            self._describe(members[-1], f"{name}.{field.lower()}", kind)
            low += members[-1].width
        return members[::-1]

    def _name_by_constants(self, net: Net, name: str) -> None:
        if not any(match[1].lower() == name for _, match in self._found(CASE)):
            return
        net.is_selector, code = True, "\n".join(self._codes)
        for _, match in self._found(CONSTANT):
            uses = rf"\b{re.escape(name.removesuffix('_q'))}\w*\s*<?=\s*{match[1]}\b"
            if len(match[2]) == net.width and re.search(uses, code, re.IGNORECASE):
                net.labels.setdefault(int(match[2], 2), match[1])
        self._find_arms(net, name)

    def _find_arms(self, net: Net, name: str) -> None:
        for number, case in self._found(CASE):
            for code, label in net.labels.items() if case[1].lower() == name else ():
                if arm := re.compile(rf"\bwhen\s+{label}\b", re.IGNORECASE).search(
                    self._codes[number], case.end()
                ):
                    net.arms.setdefault(code, self._place(number, arm.start()))
