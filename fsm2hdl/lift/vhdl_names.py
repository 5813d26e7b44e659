"""Puts back what GHDL's Verilog lacks of each signal: the names of its values and fields, and its attributes.

Names are looked up as VHDL does, from the signal's own declaration outwards, so two entities may each have
their own `state_t`.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from pyslang import ast

from ..hdl.elaborate import Elaborated, members
from ..hdl.vhdl_text import OBJECT, TYPE, Place, Unit, VhdlText
from ..model.bits import bits_for
from .nets import MADE_UP, Equations, Net

ENUMERATION = re.compile(r"\btype\s+(\w+)\s+is\s*\(([^)]*)\)", re.IGNORECASE)
RECORD = re.compile(r"\btype\s+(\w+)\s+is\s+record\b(.*?)\bend\s+record", re.IGNORECASE | re.DOTALL)
CONSTANT = re.compile(r"""\bconstant\s+(\w+)\s*:[^;:]*:=\s*["']([01]+)["']""", re.IGNORECASE)
CASE = re.compile(r"\bcase\s+([\w.]+)\s+is\b", re.IGNORECASE)
ATTRIBUTE = re.compile(
    r"""\battribute\s+(\w+)\s+of\s+([\w\s,]+?)\s*:\s*(signal|variable|type|subtype)\s+is\s*((?:"[^"]*"|[^;"])*);""",
    re.IGNORECASE,
)
# GHDL puts the position of a declaration before the wire that stands for it.
DECLARED_WIRE = re.compile(
    r"/\* source(\d+)\.vhd:(\d+):(\d+) *\*/\s*(?:assign|always @\*)\s+\\?(\w+) += [^;]*; // \(i?signal\)"
)
SELECTED_FIELD = re.compile(
    r"/\* source(\d+)\.vhd:(\d+):(\d+) *\*/\s*assign \w+ = (\w+)\[(\d+)(?::(\d+))?\];"
)
ONE_BIT_TYPES = ("std_logic", "std_ulogic", "boolean", "bit")


class _Field(NamedTuple):
    """Its width is 0 while it is not known."""

    name: str
    kind: str
    width: int


def _fitted(fields: Sequence[_Field], total: int) -> list[_Field] | None:
    """Neighbours that have so many bits in all. From the first unknown width to the last, they become one."""
    unknown = [number for number, field in enumerate(fields) if not field.width]
    if not unknown:
        return list(fields) if sum(field.width for field in fields) == total else None
    before, middle, after = fields[: unknown[0]], fields[unknown[0]], fields[unknown[-1] + 1 :]
    rest = total - sum(field.width for field in (*before, *after))
    if len(unknown) > 1:
        middle = _Field(f"{middle.name}_to_{fields[unknown[-1]].name}", "bit_vector", 0)
    return [*before, middle._replace(width=rest), *after] if rest > 0 else None


class Declarations:
    def __init__(self, text: VhdlText, translation: Elaborated) -> None:
        self.text = text
        # The module of GHDL's that each instance is, by its path.
        self._modules = {"": translation.name}
        prefix = f"{translation.top.hierarchicalPath}."
        for member in members(translation.top):
            if member.kind == ast.SymbolKind.Instance:
                self._modules[member.hierarchicalPath.removeprefix(prefix)] = member.definition.name
        self._places: dict[tuple[str, str], Place] = {}
        # The lowest bit and the width of each field that is read, by its record's width and its name.
        self._fields: dict[tuple[str, int, str], tuple[int, int]] = {}
        for part in re.split(r"(?m)^module \\?", translation.parsed.sources.text or "")[1:]:
            module = part.split(maxsplit=1)[0]
            for file, line, column, wire in DECLARED_WIRE.findall(part):
                self._places[module, wire] = text.place(int(file), int(line), int(column))
            self._note_fields(module, part)

    def _note_fields(self, module: str, verilog: str) -> None:
        widths = {name: int(high) + 1 for high, name in re.findall(r"\[(\d+):0\] \\?(\w+)", verilog)}
        for file, line, column, wire, high, low in SELECTED_FIELD.findall(verilog):
            place = self.text.place(int(file), int(line), int(column))
            field = re.compile(r"(?<=\.)(\w+)\b(?!\s*[.(])").match(self.text.codes[place.file], place.offset)
            if field and wire in widths:
                span = int(low or high), int(high) - int(low or high) + 1
                self._fields[module, widths[wire], field[1].lower()] = span

    def describe(self, equations: Equations) -> None:
        for net in equations.nets.values():
            if net.rank != MADE_UP and (declared := self._declaration(net)):
                name, place = declared
                self._describe(net, name, place, place)

    def _declaration(self, net: Net) -> tuple[str, Place] | None:
        """The VHDL's own name for a net, and a place from which that name means it."""
        path, _, wire = net.wire.rpartition(".")
        module = self._modules.get(path, "")
        if place := self._places.get((module, wire)):
            word = re.compile(r"\w+").match(self.text.codes[place.file], place.offset)
            if word and wire.lower().endswith(word[0].lower()):
                net.location = self.text.location(place)
                return word[0].lower(), Place(place.file, self.text.codes[place.file].find(";", place.offset))
        # A port, or a signal without a position. A module is named after its entity and its generics.
        entities = [unit.name for unit in self.text.units if unit.kind == "entity"]
        fitting = [name for name in entities if f"{module.lower()}_".startswith(f"{name}_")]
        if not fitting:
            return None
        unit = self.text.units_of(max(fitting, key=len))[0]
        return wire.lower(), Place(unit.file, unit.end - 1)

    def _describe(self, net: Net, name: str, declared: Place, used: Place, kind: str = "") -> None:
        """`declared` is where its type is named, and `used` lies in the unit that has its logic."""
        text = self.text
        if not kind:
            kind, declared = text.type_of(name, declared) or ("", declared)
        marks = [kind]
        kind, declared = text.through_subtypes(kind, declared)
        negative = re.compile(rf"(?i)\b{re.escape(name)}\b[\w\s,]*:\s*in\s+integer\s+range\s+-")
        net.is_signed = net.role == "input" and bool(negative.search(text.codes[used.file]))
        unit = text.unit_at(used)
        units = text.units_of(unit.name) if unit else []
        place, match = self._type(kind, declared)
        if match and match.re is ENUMERATION:
            self._name_values(net, place, match)
        elif match:
            net.members = self._members(net, name, place, match, used)
        if not match:
            self._name_by_constants(net, name, units)
        self._find_arms(net, name, units)
        owner = text.unit_at(place)
        net.attributes = self._attributes([owner] if owner and match else [], [*marks, kind], "type")
        net.attributes |= self._attributes(units, [name], "signal variable")

    def _type(self, kind: str, place: Place) -> tuple[Place, re.Match[str] | None]:
        """The declaration of an enumeration or a record."""
        for found, match in self.text.visible(TYPE, place):
            if match[2].lower() == kind:
                code = self.text.codes[found.file]
                return found, ENUMERATION.match(code, found.offset) or RECORD.match(code, found.offset)
        return place, None

    def _attributes(self, units: Sequence[Unit], names: Sequence[str], classes: str) -> dict[str, str]:
        found = {}
        for _, match in self.text.find(ATTRIBUTE, units):
            owners = re.findall(r"\w+", match[2].lower())
            if match[3].lower().removeprefix("sub") in classes and (
                set(names) & set(owners) or owners == ["all"]
            ):
                found[match[1]] = "".join(re.findall(r'"([^"]*)"', match[4])) or match[4].strip().lower()
        return found

    def _name_values(self, net: Net, place: Place, enumeration: re.Match[str]) -> None:
        words = list(re.finditer(r"\w+", enumeration[2]))
        if bits_for(len(words)) != net.width:
            return
        net.is_enum = True
        for code, word in enumerate(words):
            net.labels[code] = word[0]
            net.declared[code] = self.text.location(Place(place.file, enumeration.start(2) + word.start()))

    def _width(self, field: re.Match[str], place: Place) -> int:
        """0 if it is not spelled as a number."""
        if field[3]:
            return int(field[3]) + 1
        _, match = self._type(*self.text.through_subtypes(field[2].lower(), place))
        if match and match.re is ENUMERATION:
            return bits_for(len(re.findall(r"\w+", match[2])))
        return int(field[2].lower() in ONE_BIT_TYPES)

    def _members(self, net: Net, name: str, place: Place, record: re.Match[str], used: Place) -> list[Net]:
        """GHDL lays the first field lowest. Where its netlist reads a field, that shows the field's bits."""
        module = self._modules.get(net.wire.rpartition(".")[0], "")
        declared = [
            _Field(field, match[2].lower(), self._width(match, place))
            for match in OBJECT.finditer(record[2])
            for field in re.findall(r"\w+", match[1])
        ]
        fields: list[_Field] = []
        run: list[_Field] = []
        for field in declared:
            low, width = self._fields.get((module, net.width, field.name.lower()), (0, 0))
            before = _fitted(run, low - sum(own.width for own in fields))
            if width and field.width in (0, width) and before is not None:
                fields, run = [*fields, *before, field._replace(width=width)], []
            else:
                run.append(field)
        last = _fitted(run, net.width - sum(own.width for own in fields))
        if last is None:
            return []
        low, found = 0, []
        for field in (*fields, *last):
            found.append(Net(field.name, field.width, net.location, net.wire, net.rank, offset=low))
            self._describe(found[-1], f"{name}.{field.name.lower()}", place, used, field.kind)
            low += field.width
        return found[::-1]

    def _name_by_constants(self, net: Net, name: str, units: Sequence[Unit]) -> None:
        """As in `constant IDLE : std_logic_vector(1 downto 0) := "00"`, with `state <= IDLE`."""
        if not any(match[1].lower() == name for _, match in self.text.find(CASE, units)):
            return
        net.is_selector = True
        for _, match in self.text.visible(CONSTANT, Place(units[0].file, units[0].end - 1)):
            uses = re.compile(
                rf"\b{re.escape(name.removesuffix('_q'))}\w*\s*<?=\s*{match[1]}\b", re.IGNORECASE
            )
            if len(match[2]) == net.width and any(self.text.find(uses, units)):
                net.labels.setdefault(int(match[2], 2), match[1])

    def _find_arms(self, net: Net, name: str, units: Sequence[Unit]) -> None:
        if net.labels:
            for place, case in self.text.find(CASE, units):
                if case[1].lower() != name:
                    continue
                for code, label in net.labels.items():
                    arm = re.compile(rf"\bwhen\s+{label}\b", re.IGNORECASE)
                    if found := arm.search(self.text.codes[place.file], case.end(), case.endpos):
                        net.arms.setdefault(code, self.text.location(Place(place.file, found.start())))
