"""A VHDL shell: the author's entity and declarations, with an instance of the core for its statements.

The core's ports are plain bits. GHDL has laid the entity's ports out as those bits, and the conversions come
from the wrapper that it prints around its own netlist.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from ..hdl.vhdl_text import Place, VhdlText
from ..lift.vhdl import Vhdl, VhdlReading
from ..model.errors import DesignError, Problem
from ..rtl.names import Names
from ..rtl.tree import Module
from .edits import Edit, edited_bytes

LABEL = "u_core"
WORD = re.compile(r'"[^"\n]*"|(?<![\w)])\'.\'|\w+|\S')
BIT_TO_LOGIC = re.compile(r"'0' when bit'pos \(([\w.]+)\) = 0 else '1'")
NUMERIC = re.compile(r"\b(?:to_integer|to_unsigned|to_signed)\b|(?<=to_integer \()(?:un)?signed\b")


def _statement_part(code: str, start: int, end: int) -> tuple[int, list[Edit]]:
    """Where an architecture's `begin` stands, and its statements."""
    if other := re.compile(r"(?i)\b(?:configuration\s+\w+\s+of|context\s+\w+\s+is)\b").search(
        code, start, end
    ):
        end = other.start()
    tokens = list(WORD.finditer(code, start, end))
    words = [token[0].lower() for token in tokens]
    bodies, parentheses, is_heading, begin = 0, 0, False, 0
    for begin, word in enumerate(words):
        parentheses += (word == "(") - (word == ")")
        if parentheses:
            continue
        if word in ("function", "procedure") and words[begin - 1] not in (":", "end"):
            is_heading = True
        elif word in ("is", ";") and is_heading:
            bodies, is_heading = bodies + (word == "is" and words[begin + 1] != "new"), False
        elif word == "begin" and not bodies:
            break
        elif word == "begin":
            bodies -= 1
    last = len(words) - 1 - words[::-1].index("end")
    statements, depth, first, opening = [], 0, begin + 1, ""
    for place in range(begin + 1, last):
        word = words[place]
        if word in ("if", "for", "case", "elsif", "else"):
            opening = word
        is_closing = words[place - 1] == "end" or words[place - 2 : place] == ["end", "postponed"]
        if word in ("process", "block", "generate") and is_closing:
            depth -= 1
        elif word in ("process", "block") or (word == "generate" and opening not in ("elsif", "else")):
            depth += 1
        elif word == ";" and not depth:
            statements.append(Edit(tokens[first].start(), tokens[place].end()))
            first = place + 1
    return tokens[begin].start(), statements


class Architecture:
    """The top entity's. Its `statements` follow the offset `begin` in its `code`."""

    def __init__(self, reading: VhdlReading) -> None:
        self.reading = reading
        self.text = VhdlText(reading.sources, [source.text for source in reading.sources])
        self.unit = unit = self.text.units_of(reading.top.lower())[0]
        if unit.kind != "architecture":
            raise DesignError(f"{reading.top} has no architecture")
        self.source, self.code = reading.sources[unit.file], self.text.codes[unit.file]
        self.begin, self.statements = _statement_part(self.code, unit.start, unit.end)
        self._used: list[str] = []

    def entity(self, name: str) -> str:
        """A core as an instance names it. A state or a signal called `work` hides the library."""
        units = (self.text.codes[own.file][own.start : own.end] for own in self.text.units_of(self.unit.name))
        if not any(re.search(r"(?i)\bwork\b(?!\s*\.)", code) for code in units):
            return f"work.{name}"
        self._used.append(f"use work.{name};\n")
        return name

    @property
    def context(self) -> str:
        """The `library` and `use` clauses of the entity, as GHDL is given them."""
        text = self.reading.text
        codes = "".join(
            text.context_of(unit._replace(end=unit.start)) for unit in text.units_of(self.unit.name)[::-1]
        )
        return " ".join(re.findall(r"(?i)\b(?:library|use|context)\s[\w\s.,]+;", codes))

    def _guards(self) -> Iterator[str]:
        for name, generic in self.reading.generics.items():
            yield f"  constant {name}_as_imported : {generic.subtype} := {generic.text};"
            is_same = f"boolean'pos({name} = {name}_as_imported)"
            yield f"  constant {name}_must_be_as_imported : integer range 1 to 1 := {is_same};"

    def edited(
        self, removed: Sequence[Edit], declarations: Sequence[str], statements: Sequence[str]
    ) -> bytes:
        """The file with some statements gone, and these lines added."""
        if guards := list(self._guards()):
            declarations = ["  -- Another value of a generic stops elaboration.", *guards, *declarations]
        statements = ["  -- fsm2hdl: the statements that stood here are now in the core.", *statements]
        begin, after = self.begin, self.begin + len("begin")
        edits = [*removed, Edit(after, after, "\n".join(["", *statements, ""]))]
        if declarations:
            edits.append(Edit(begin, begin, "\n".join(["", *declarations, ""])))
        clauses = list(dict.fromkeys(self._used))
        if not re.search(r"(?i)std_logic_1164|ieee_std_context", self.context):
            clauses.append("library ieee;\nuse ieee.std_logic_1164.all;\n")
        if clauses:
            head = self.code.lower().rfind("architecture", 0, self.unit.start)
            edits.append(Edit(head, head, "".join(clauses)))
        return edited_bytes(self.source, edits)


class VhdlShell:
    """Around a core that is the whole entity. `notes` names what the shell could not keep.

    `null_ports` have no bits in the source, and one in GHDL's netlist.
    """

    def __init__(self, vhdl: Vhdl, module: Module) -> None:
        self.vhdl, self.module, self.notes = vhdl, module, list[Problem]()
        self.architecture = own = Architecture(vhdl)
        self.text, self.unit, self._code = own.text, own.unit, own.code
        declared = re.findall(r"\bsignal\s+([\w\s,]+):", own.code[own.unit.start : own.begin].lower())
        self._signals = {name for names in declared for name in re.findall(r"\w+", names)}
        self._wrapper = BIT_TO_LOGIC.sub(r"to_stdulogic(\1)", vhdl.wrapper().lower())
        self.null_ports = set(
            re.findall(r"signal wrap_(\w+): std_logic_vector \(-1 downto 0\)", self._wrapper)
        )

    def _stays(self, statement: Edit) -> bool:
        """An assertion stays if all that it reads does."""
        code = self._code[statement.start : statement.end].lower()
        if not re.match(r"(?:\w+\s*:\s*)?(?:postponed\s+)?assert\b", code):
            return False
        if lost := self._signals.intersection(WORD.findall(code)):
            place = self.text.location(Place(self.unit.file, statement.start))
            self.notes.append(
                Problem(f"this assertion is left out, since {min(lost)!r} is in the core", place)
            )
        return not lost

    def _connections(self) -> tuple[list[str], list[str], list[str]]:
        """Declarations, statements and the port map. A signal between would delay an input by a delta."""
        declarations, statements, links = [], [], []
        names = Names(self.module, "vhdl")
        for signal, is_input in self.module.ports:
            wire = f"wrap_{signal.name.lower()}"
            if signal.name.lower() in self.null_ports:
                links.append(f"{names[signal.name]} => " + ("'0'" if is_input else "open"))
                continue
            pattern = (
                rf"^  {wire}\b.*;$"
                if is_input
                else rf"^  (?!wrap_|n\d+_|signal |subtype ).* <= .*\b{wire}\b.*;$"
            )
            own = [
                re.sub(r"\btypwrap_\w+", "std_logic_vector", NUMERIC.sub(r"ieee.numeric_std.\g<0>", line))
                for line in re.findall(pattern, self._wrapper, re.MULTILINE)
            ]
            own = _as_ghdl_lays_out(own, signal.width, is_input)
            if not own and not is_input:  # GHDL's wrapper forgets a `buffer` port.
                own = re.findall(rf"(?m)^    {signal.name.lower()}: buffer (\w+)", self._wrapper)
                own = [f"  {signal.name} <= {mark}({wire});" for mark in own]
            direct = (
                rf"  {wire} <= ([\w.]+|(?:std_logic_vector|to_stdulogic)\([\w.]+\));"
                if is_input
                else rf"  ([\w.]+) <= {wire};"
            )
            if len(own) == 1 and (plain := re.fullmatch(direct, own[0])):
                links.append(f"{names[signal.name]} => {plain[1]}")
                continue
            kind = f"std_logic_vector({signal.width - 1} downto 0)" if signal.width > 1 else "std_logic"
            declarations.append(f"  signal {wire} : {kind};")
            statements += own
            links.append(f"{names[signal.name]} => {wire}")
        return declarations, statements, links

    def data(self) -> bytes:
        declarations, statements, links = self._connections()
        instance = [
            f"  {LABEL} : entity {self.architecture.entity(Names(self.module, 'vhdl').module)} port map (",
            ",\n".join(f"    {link}" for link in links),
            "  );",
        ]
        removed = [statement for statement in self.architecture.statements if not self._stays(statement)]
        return self.architecture.edited(removed, declarations, [*instance, *statements])


def _as_ghdl_lays_out(lines: Sequence[str], width: int, is_input: bool) -> list[str]:
    """GHDL's wrapper converts one bit as if it were a vector. It also has an array's first element lowest,
    where the netlist has it highest."""
    if width == 1 and not is_input:
        return [re.sub(r"<= (?!to_)[\w.]+ ?\((wrap_\w+)\);", r"<= (others => \1);", line) for line in lines]
    places = [re.search(r"wrap_\w+ \(\d+(?: downto \d+)?\)", line) for line in lines]
    if len(lines) < 2 or not all(places):
        return list(lines)
    slices = [place[0] for place in places if place]
    return [line.replace(own, other) for line, own, other in zip(lines, slices, reversed(slices))]
