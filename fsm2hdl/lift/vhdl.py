"""VHDL, through the Verilog that GHDL makes of it. That loses the names of states, which are put back."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from ..formats.load import check_parameters
from ..hdl.elaborate import Elaborated
from ..hdl.ghdl import VhdlFiles, translated
from ..hdl.ghdl_repairs import declared_names, with_labels_apart, with_undriven_bits_unknown
from ..hdl.ghdl_sources import without_matching_cases
from ..hdl.readings import YOSYS, Parsed
from ..hdl.sources import Sources
from ..hdl.vhdl_dialects import in_one_library, uses_later_words, without_later_words
from ..hdl.vhdl_generics import Generic, generics_of, with_defaults
from ..hdl.vhdl_text import Place, VhdlText, without_comments
from ..model.chart import Parameter
from ..model.errors import DesignError, Error, Location, Problem, Source, ToolError, suggestion
from .nets import INNER, Equations
from .vhdl_names import Declarations

ENTITY = re.compile(r"\bentity\s+(\w+)\s+is\b(.*?)\bend\b", re.IGNORECASE | re.DOTALL)
FLAGS = ("-fsynopsys", "-frelaxed")
HIGH_IMPEDANCE = re.compile(r"""'Z'|"[01XZ_]*Z[01XZ_]*\"""")
# In a core's text, this ends the name of a signal that has given its own name to a port.
INNER_ENDING = "_inner"
POSITION = re.compile(r"/\* source(\d+)\.vhd:(\d+):(\d+)")


def _named(texts: Sequence[str]) -> dict[str, str]:
    return {f"source{number}.vhd": text for number, text in enumerate(texts)}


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
        place = self._places[super().locate(node).line]
        # Our own additions to a line can push a column past its end.
        return place if place.column <= len(place.source.line(place.line)) else place._replace(column=1)


class VhdlReading:
    """The files as GHDL takes them: in one library and one standard, with the generics given."""

    def __init__(self, sources: Sources) -> None:
        read = [sources.read(file) for file in sources.files]
        self.given_sources, self.given = sources, sources.parameters
        self.sources = [source for source, _ in read]
        self.notes = [*sources.notes, *(note for _, own in read for note in own)]
        texts = in_one_library([file.text for file in self.sources])
        self._codes = list(map(without_comments, texts))
        entities = {m[1].lower(): (n, m) for n, code in enumerate(self._codes) for m in ENTITY.finditer(code)}
        number, entity = entities[self._top(sources, entities)]
        self.top = entity[1]
        self.generics = self._generics(Place(number, entity.start(2)))
        if self.given:
            texts[number] = with_defaults(texts[number], self.generics)
        self._as_written = VhdlFiles(_named(texts), self.top, FLAGS, standard="93c")
        if uses_later_words(texts) and self._as_written.are_analysed():
            texts = list(map(without_later_words, texts))
        texts = [without_matching_cases(with_labels_apart(text)) for text in texts]
        self.text = VhdlText(self.sources, texts)
        self.files = VhdlFiles(_named(texts), self.top, FLAGS)
        self.location = VhdlText(self.sources, self._codes).location(Place(number, entity.start(1)))

    def _generics(self, header: Place) -> dict[str, Generic]:
        generics = generics_of(self._codes[header.file], header.offset)
        given = {name.lower(): value for name, value in self.given.items()}
        check_parameters(
            {n: v for n, v in self.given.items() if n.lower() not in map(str.lower, generics)}, generics
        )
        for name, generic in generics.items():
            if name.lower() in given:
                generics[name] = generic.given(given[name.lower()])
            elif not generic.text:
                code = self._codes[header.file]
                line = code.count("\n", 0, code.index(name, generic.start)) + 1
                message = f"generic {name} has no default: give --param {name}=..."
                raise DesignError(message, self.sources[header.file].at(line))
        return generics

    def wrapper(self) -> str:
        """GHDL's VHDL of the entity, in the oldest standard that the source is written in."""
        with suppress(ToolError):
            return self._as_written.wrapper()
        return self.files.wrapper()

    def _top(self, sources: Sources, entities: Collection[str]) -> str:
        code = "\n".join(self._codes).lower()
        inner = set(re.findall(r"\b(?:work\.|component\s+)(?=(\w+))", code))
        outer = [name for name in entities if name not in inner]
        if sources.top and sources.top.lower() not in entities:
            raise DesignError(
                f"there is no entity {sources.top!r} in {', '.join(sources.files)}"
                + suggestion(sources.top, entities)
            )
        if not sources.top and len(outer) != 1:
            choice = f"choose one of {', '.join(outer)} with --top" if outer else "it has none"
            raise DesignError(f"cannot tell the top entity of {', '.join(sources.files)}; {choice}")
        return (sources.top or outer[0]).lower()


class Vhdl(VhdlReading):
    """`verilog` are the sources of the translation of `files`, and `elaborated` is its tree."""

    def __init__(self, sources: Sources, *, to_look_at: bool = False) -> None:
        super().__init__(sources)
        try:
            text = _with_spellings(translated(self.files, self.text, to_look_at=to_look_at), self.text.texts)
        except ToolError as error:
            raise self._located(error) from None
        modules = re.findall(r"^module \\?(\S+)", text, re.MULTILINE)
        top = next(name for name in modules if name.lower() == self.top.lower())
        if not any(map(HIGH_IMPEDANCE.search, self._codes)):
            self.notes += self._undriven(text, self.location)
            text = with_undriven_bits_unknown(text)
        self.verilog = Sources(["translated.v"], top, text=text, notes=self.notes)
        self.elaborated = _Translation(Parsed(self.verilog, YOSYS), self.sources, self.location)

    def entity_of(self, module: str) -> str:
        """GHDL names a module after its entity and its generics."""
        entities = (unit.name for unit in self.text.units if unit.kind == "entity")
        return max(
            (name for name in entities if f"{module.lower()}_".startswith(f"{name}_")),
            key=len,
            default=module,
        )

    def extent_of(self, module: str) -> tuple[Location, int]:
        """Where a module's architecture begins, or its entity if that is beside it, and its last line."""
        units = self.text.units_of(self.entity_of(module))
        if not units:  # A component that is not bound.
            return self.location, 0
        own = [unit for unit in units if unit.file == units[0].file]
        first, last = (self.text.location(Place(own[0].file, at)) for at in (own[-1].start, own[0].end - 1))
        return first, last.line

    def _undriven(self, verilog: str, location: Location) -> Iterator[Problem]:
        own = verilog.rpartition("\nmodule ")[2]
        for wire in re.findall(r"assign (\w+) = \{[^;]*'b[01X]*Z[^;]*;", own):
            named = re.search(rf"assign (?!n\d+_)(\w+) = {wire};", own)
            yield Problem(f"nothing drives some bits of {named[1] if named else 'a signal'!r}", location)

    def _located(self, error: ToolError) -> Error:
        found = re.search(r"source(\d+)\.vhd:(\d+):(\d+):(?!warning|note)\s*(?:error:\s*)?(.*)", str(error))
        if not found:
            return error
        return DesignError(
            f"GHDL cannot synthesize this: {found[4]}",
            self.sources[int(found[1])].at(int(found[2]), int(found[3])),
        )

    def annotate(self, equations: Equations) -> None:
        for name, generic in self.generics.items():
            if (value := generic.number) is not None:  # The shell declares the others.
                equations.parameters.append(Parameter(name, value, value, value))
        equations.taken.update(self.generics)
        Declarations(self.text, self.elaborated).describe(equations)
        if core := self.given_sources.core:
            equations.name = core.name
            for net in equations.nets.values():
                net.rank = INNER if net.name.endswith(INNER_ENDING) else net.rank
