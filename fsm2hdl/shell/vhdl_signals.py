"""The signals of a VHDL entity down to the fields of their records, and each such leaf as plain bits."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..hdl.vhdl_generics import declarations_in
from ..hdl.vhdl_text import TYPE, Place, Unit, VhdlText
from .edits import Edit

DECLARATION = re.compile(
    r"(?is)\s*(?:signal\s)?([\w\s,]+):\s*(?:(in|out|inout|buffer)\s+)?((?:\w+\.)*(\w+).*?)\s*(:=.*?)?\s*"
)
RECORD = re.compile(r"(?is)type\s+\w+\s+is\s+record\b(.*?)\bend\s+record")
ENUMERATION = re.compile(r"(?i)type\s+\w+\s+is\s*\(")
LOGIC, VECTOR, INTEGER, ENUMERATED, ARRAY, OTHER = "logic vector integer enumerated array other".split()  # noqa: SIM905
KINDS = {
    **dict.fromkeys(["std_logic", "std_ulogic"], LOGIC),
    **dict.fromkeys(["std_logic_vector", "std_ulogic_vector", "unsigned", "signed", "bit_vector"], VECTOR),
    **dict.fromkeys(["integer", "natural", "positive"], INTEGER),
    **dict.fromkeys(["boolean", "bit"], ENUMERATED),
}
NUMERIC = "ieee.numeric_std."


class Declared(NamedTuple):
    """A port has a `mode`. `default` is empty, or begins with `:=`."""

    name: str
    mode: str
    subtype: str
    default: str


class Leaf(NamedTuple):
    """`path` is as in `r.count`, and `mark` is its base type. Once GHDL has been asked, the values run from
    `least` to `most`; a vector's `most` is its length."""

    path: str
    kind: str
    mark: str
    subtype: str
    least: int = 0
    most: int = 1

    @property
    def can_cross(self) -> bool:
        return self.kind not in (ARRAY, OTHER)

    @property
    def width(self) -> int:
        if self.kind == VECTOR:
            return self.most
        if self.least < 0:
            return 1 + max(self.most, -self.least - 1).bit_length()
        return max(1, self.most.bit_length())

    @property
    def bits_type(self) -> str:
        return f"std_logic_vector({self.width - 1} downto 0)" if self.width > 1 else "std_logic"

    def to_bits(self, name: str) -> str:
        """`name` stands for the leaf. The result has `bits_type`."""
        if self.kind == LOGIC:
            return name
        if self.mark == "bit_vector":
            return f"to_stdlogicvector({name})" + "(0)" * (self.width == 1)
        if self.kind == VECTOR:
            return f"std_logic_vector({name})" if self.width > 1 else f"{name}({name}'left)"
        number = name if self.kind == INTEGER else f"{self.mark}'pos({name})"
        bits = f"{NUMERIC}to_{'signed' if self.least < 0 else 'unsigned'}({number}, {self.width})"
        return f"std_logic_vector({bits})" if self.width > 1 else f"{bits}(0)"

    def from_bits(self, bits: str, *, wraps: bool = False) -> str:
        """With `wraps`, every pattern gives a value in the range."""
        if self.kind == LOGIC:
            return bits
        if self.mark == "bit_vector":
            return f"to_bitvector({bits})" if self.width > 1 else f"(others => to_bit({bits}))"
        if self.kind == VECTOR:
            return f"{self.mark}({bits})" if self.width > 1 else f"(others => {bits})"
        number = f"boolean'pos({bits} = '1')"
        if self.width > 1:
            number = f"{NUMERIC}to_integer({NUMERIC}{'signed' if self.least < 0 else 'unsigned'}({bits}))"
        # At time 0 the bits are 'U', which reads as 0.
        if (wraps and self.width < 31) or not self.least <= 0 <= self.most:
            number = f"({number} - ({self.least})) mod {self.most - self.least + 1} + ({self.least})"
        return number if self.kind == INTEGER else f"{self.mark}'val({number})"


class VhdlSignals:
    """`declared` and `leaves` are by their names in lower case. `clause` spans the entity's ports."""

    def __init__(self, text: VhdlText, architecture: Unit, begin: int) -> None:
        self.text = text
        self.entity = next(unit for unit in text.units_of(architecture.name) if unit.kind == "entity")
        self.declared: dict[str, Declared] = {}
        self.leaves: dict[str, Leaf] = {}
        header, code = text.codes[self.entity.file], text.codes[architecture.file]
        opening = re.compile(r"(?i)\bport\s*\(").search(header, self.entity.start, self.entity.end)
        spans = list(declarations_in(header, opening.end())) if opening else []
        self.clause = Edit(spans[0][0], spans[-1][1]) if spans else Edit(0, 0)
        for start, end in spans:
            self._declare(header[start:end], "in", Place(self.entity.file, start))
        for own in re.compile(r"(?i)(?:(?<=;)|(?<=\bis))\s*signal\s[^;]*").finditer(
            code, architecture.start, begin
        ):
            if not _is_parameter(code, architecture.start, own.start()):
                self._declare(own[0], "", Place(architecture.file, own.end()))

    def _declare(self, code: str, usual_mode: str, place: Place) -> None:
        if own := DECLARATION.fullmatch(code):
            subtype, default = " ".join(own[3].split()), " ".join((own[5] or "").split())
            for name in re.findall(r"\w+", own[1]):
                self.declared[name.lower()] = Declared(name, (own[2] or usual_mode).lower(), subtype, default)
                self.leaves |= {
                    leaf.path.lower(): leaf for leaf in self._leaves(name, own[4], subtype, place)
                }

    def _leaves(self, path: str, mark: str, subtype: str, place: Place) -> Iterator[Leaf]:
        mark, place = self.text.through_subtypes(mark.lower(), place)
        kind = KINDS.get(mark, OTHER)
        for found, match in self.text.visible(TYPE, place) if kind == OTHER else ():
            if match[2].lower() != mark:
                continue
            code = self.text.codes[found.file]
            if record := RECORD.match(code, found.offset):
                for field in filter(None, map(DECLARATION.fullmatch, record[1].split(";"))):
                    for name in re.findall(r"\w+", field[1]):
                        yield from self._leaves(f"{path}.{name}", field[4], " ".join(field[3].split()), found)
                return
            if ENUMERATION.match(code, found.offset):
                kind = ENUMERATED
            elif match[3].lower() == "array":
                kind = ARRAY
            break
        yield Leaf(path, kind, mark, subtype)

    def named_by(self, path: str) -> set[str]:
        """The leaves that a name such as `r` or `r.count` takes in."""
        path = path.lower()
        if path.partition(".")[0] not in self.declared:
            return set()
        return {own for own in self.leaves if f"{own}.".startswith(f"{path}.") or path.startswith(f"{own}.")}

    def mode_of(self, leaf: str) -> str:
        return self.declared[leaf.lower().partition(".")[0]].mode


def _is_parameter(code: str, start: int, offset: int) -> bool:
    return code.count("(", start, offset) > code.count(")", start, offset)


def probe(leaves: Sequence[Leaf]) -> str:
    """A process that reports the bounds of each leaf, for `with_bounds` to read."""
    subtypes, reports = [], []
    for number, leaf in enumerate(leaves):
        least, most = "0", "1"
        if leaf.kind == VECTOR:
            most = f"{leaf.path}'length"
        elif leaf.kind == ENUMERATED:
            most = f"{leaf.mark}'pos({leaf.mark}'high)"
        elif leaf.kind == INTEGER:
            subtypes.append(f"subtype fsm2hdl_{number} is {leaf.subtype};")
            least, most = f"fsm2hdl_{number}'low", f"fsm2hdl_{number}'high"
        reports.append(f"""report "fsm2hdl " & integer'image({least}) & " " & integer'image({most});""")
    return " ".join(["process", *subtypes, "begin", *reports, "wait; end process;"])


def with_bounds(leaves: Sequence[Leaf], printed: str) -> list[Leaf] | None:
    bounds = re.findall(r": fsm2hdl (-?\d+) (-?\d+)", printed)
    if len(bounds) != len(leaves):
        return None
    return [leaf._replace(least=int(least), most=int(most)) for leaf, (least, most) in zip(leaves, bounds)]
