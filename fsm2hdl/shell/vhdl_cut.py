"""Part of a VHDL architecture as an entity of its own, and the shell that is left around it.

The entity is the author's text with the other statements blanked out. Its ports are the leaves that cross, as
plain bits. It is imported and proven as any entity is.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ..hdl.sources import Core, Sources
from ..lift.vhdl import INNER_ENDING, VhdlReading
from ..model.errors import DesignError
from ..rtl.names import Names, Unique
from ..rtl.tree import Module
from .edits import Edit, in_place
from .vhdl import Architecture
from .vhdl_partition import Statement, VhdlPartition
from .vhdl_signals import ENUMERATED, INTEGER, LOGIC, VECTOR, Leaf, VhdlSignals, probe, with_bounds

# A word that is no field and no formal, a literal, or the fields that a record declares.
WORD = re.compile(r"""(?is)"[^"\n]*"|\brecord\b.*?\bend\s+record\b|(?<![\w.'])([a-z]\w*)\b(?!\s*=>)""")
LOGIC_CONTEXT = "library ieee; use ieee.std_logic_1164.all; "


class VhdlCut(NamedTuple):
    """The leaves are by the names of the core's ports."""

    statements: Sequence[Statement]
    inputs: Mapping[str, Leaf]
    outputs: Mapping[str, Leaf]


class VhdlCutter:
    def __init__(self, reading: VhdlReading) -> None:
        self.reading, self.architecture = reading, Architecture(reading)
        own = self.architecture
        self.signals = VhdlSignals(own.text, own.unit, own.begin)
        self.partition = VhdlPartition(
            self.signals, own.code.lower(), Edit(own.unit.start, own.begin), own.statements
        )

    def _texts(self, edits: Mapping[int, Sequence[Edit]]) -> dict[str, str]:
        files = self.reading.sources
        return {
            os.path.realpath(files[number].name): in_place(files[number], own)
            for number, own in edits.items()
        }

    def input_ranges(self) -> dict[str, range]:
        """Of the inputs that are integers or enumerations, by the names of their bits in lower case."""
        signals = self.signals
        paths = [path for path, leaf in signals.leaves.items() if leaf.kind in (INTEGER, ENUMERATED)]
        leaves = (self.leaves[path] for path in paths if signals.mode_of(path) == "in")
        return {leaf.path.lower().replace(".", "_"): range(leaf.least, leaf.most + 1) for leaf in leaves}

    @cached_property
    def leaves(self) -> dict[str, Leaf]:
        """Widths follow generics and functions, which only GHDL can work out."""
        own, leaves = self.architecture, [leaf for leaf in self.signals.leaves.values() if leaf.can_cross]
        after = own.begin + len("begin")
        texts = self._texts({own.unit.file: [*own.statements, Edit(after, after, f" {probe(leaves)}")]})
        printed = VhdlReading(self.reading.given_sources._replace(texts=texts)).files.simulated()
        if (measured := with_bounds(leaves, printed)) is None:
            raise DesignError(f"GHDL cannot elaborate the declarations of {self.reading.top}")
        return {leaf.path.lower(): leaf for leaf in measured}

    def cut_of(self, core: Sequence[Statement]) -> VhdlCut:
        staying = [own for own in self.partition.statements if own not in core]
        written, read = ({leaf for own in core for leaf in getattr(own, use)} for use in ("writes", "reads"))
        outside = {leaf for own in staying for leaf in own.reads}
        unique, inputs, outputs = Unique(str.lower), {}, {}
        for word in set(re.findall(r"\w+", self.architecture.code.lower())) - self.signals.declared.keys():
            unique.take(word)
        # A whole signal keeps its name, so those have first pick.
        for path, leaf in sorted(self.leaves.items(), key=lambda entry: "." in entry[0]):
            is_shared = path in outside or self.signals.mode_of(path)
            name = unique.take(leaf.path.replace(".", "_"))
            if path in written and is_shared and leaf.width:
                outputs[name] = leaf
            elif path in read and is_shared and leaf.width:
                inputs[name] = leaf
        return VhdlCut(core, inputs, outputs)

    def core_sources(self, cut: VhdlCut, name: str) -> Sources:
        own, signals = self.architecture, self.signals
        crossing = {**cut.inputs, **cut.outputs}
        renamed = {port.lower() for port in crossing} & signals.declared.keys()

        def inner(code: str) -> str:
            return WORD.sub(lambda word: word[0] + INNER_ENDING * ((word[1] or "").lower() in renamed), code)

        ports = [
            f"{port} : {'in' if port in cut.inputs else 'out'} {leaf.bits_type}"
            for port, leaf in crossing.items()
        ]
        former = [
            inner(f" signal {port.name} : {port.subtype} {port.default};")
            for port in signals.declared.values()
            if port.mode
        ]
        glue = [f" {inner(leaf.path)} <= {leaf.from_bits(port)};" for port, leaf in cut.inputs.items()]
        glue += [f" {port} <= {leaf.to_bits(inner(leaf.path))};" for port, leaf in cut.outputs.items()]
        after = own.begin + len("begin")
        edits = [statement.span for statement in self.partition.statements if statement not in cut.statements]
        edits += [Edit(own.unit.start, own.unit.start, "".join(former)), Edit(after, after, "".join(glue))]
        for word in WORD.finditer(own.code, own.unit.start, own.statements[-1].end):
            if (word[1] or "").lower() in renamed:
                edits.append(Edit(*word.span(), word[0] + INNER_ENDING))
        head = own.text.codes[signals.entity.file].lower().rfind("entity", 0, signals.entity.start)
        by_file = {
            signals.entity.file: [
                signals.clause._replace(text="; ".join(ports)),
                Edit(head, head, LOGIC_CONTEXT),
            ]
        }
        by_file.setdefault(own.unit.file, []).extend(edits)
        return self.reading.given_sources._replace(texts=self._texts(by_file), core=Core(name, {}, ()))

    def shell(self, cores: Sequence[tuple[VhdlCut, Module]]) -> bytes:
        declarations: list[str] = []
        statements: list[str] = []
        unique = Unique(str.lower)
        for word in set(re.findall(r"\w+", self.architecture.code.lower())):
            unique.take(word)
        for cut, module in cores:
            statements += self._instance(cut, module, unique, declarations)
        removed = [statement.span for cut, _ in cores for statement in cut.statements]
        return self.architecture.edited(removed, declarations, statements)

    def _instance(
        self, cut: VhdlCut, module: Module, unique: Unique, declarations: list[str]
    ) -> Iterator[str]:
        """A clock is joined directly. Delayed by a signal in between, it would race its data."""
        names, links = Names(module, "vhdl"), []
        crossing = {port.lower(): leaf for port, leaf in (*cut.inputs.items(), *cut.outputs.items())}
        for signal, is_input in module.ports:
            leaf = crossing[signal.name.lower()]
            actual = leaf.to_bits(leaf.path)
            if leaf.kind != LOGIC and not (is_input and leaf.kind == VECTOR and leaf.width > 1):
                actual = unique.take(f"{signal.name}_bits")
                declarations.append(f"  signal {actual} : {leaf.bits_type};")
                target, value = (
                    (actual, leaf.to_bits(leaf.path)) if is_input else (leaf.path, leaf.from_bits(actual))
                )
                yield f"  {target} <= {value};"
            links.append(f"    {names[signal.name]} => {actual}")
        yield f"  {unique.take('u_core')} : entity {self.architecture.entity(names.module)} port map ("
        yield ",\n".join(links)
        yield "  );"
