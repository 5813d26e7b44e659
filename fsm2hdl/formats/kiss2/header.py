"""The directives of a KISS2 file."""

from __future__ import annotations

from collections.abc import Sequence

from ...model import limits
from ...model.chart import controller_of
from ...model.design import Design, check_pins
from ...model.errors import DesignError, Location, Problem, Source, suggestion
from ...model.ports import Port
from ...model.table import Table
from ...tools.text import stem
from ..nodes import Node
from ..yaml.ports import read_codes

SINGLE = (".i", ".o", ".p", ".s", ".r")
NAMING = {".ilb": ".i", ".inputs": ".i", ".ob": ".o", ".outputs": ".o"}
DIRECTIVES = (*SINGLE, *NAMING, ".e", ".end", ".model", ".start_kiss", ".end_kiss", ".code", ".type")
# What Yosys writes for a machine that has no reset state.
NO_RESET = "s-1"


class Header:
    def __init__(self, source: Source, port_names: bool) -> None:
        self.source, self.port_names = source, port_names
        self.values: dict[str, Node] = {}
        self.names: dict[str, list[Node]] = {".i": [], ".o": []}
        self.codes: list[Sequence[Node]] = []
        self.notes: list[Problem] = []
        self.left_out: list[str] = []

    def take(self, words: Sequence[Node]) -> None:
        name = words[0].text("").lower()
        if name not in DIRECTIVES:
            raise words[0].error(f"unknown directive {name!r}{suggestion(name, DIRECTIVES)}")
        if name in SINGLE:
            if len(words) != 2 or name in self.values:
                raise words[0].error(f"{name} must stand once, with one value")
            self.values[name] = words[1]
        elif name == ".code":
            self.codes.append(words)
        elif name in NAMING and self.port_names:
            self.names[NAMING[name]] += words[1:]
        elif name in NAMING:
            self.left_out.append("the names of the ports, which --port-names would use")
        elif name in (".model", ".type"):
            self.left_out.append(name)

    def ports(self, directive: str, at: Location) -> list[Port]:
        """A port for each named bit, or else `x` or `y`."""
        kind, usual = ("input", "x") if directive == ".i" else ("output", "y")
        if directive not in self.values:
            raise DesignError(f"{directive}, the number of {kind} bits, must come before the rows", at)
        width, names = (
            self.values[directive].integer(directive, least=int(directive == ".o")),
            self.names[directive],
        )
        limits.PORT_BITS.check(width, self.values[directive].location)
        if len(names) == width:
            return [Port(node.text(""), 1, location=node.location) for node in names]
        if names:
            message = f"there are {len(names)} names for {width} {kind} bits, so the port is called {usual}"
            self.notes.append(Problem(message, names[0].location))
        return [Port(usual, width, location=self.source.at())] if width else []

    def reset(self, states: Sequence[str]) -> int:
        node = self.values.get(".r")
        if node and node.value == NO_RESET and NO_RESET not in states:
            self.notes.append(
                Problem(
                    f"{NO_RESET} is Yosys's word for no reset state, so {states[0]!r} is taken", node.location
                )
            )
        elif node and node.value not in states:
            raise node.error(
                f"the reset state {node.value!r} is in no row{suggestion(node.text(''), states)}"
            )
        elif node:
            return states.index(node.text(""))
        return 0

    def _with_codes(self, design: Design) -> Design:
        """Files with faulty codes have always been read, so those get a warning."""
        try:
            for words in self.codes:
                if len(words) != 3:
                    raise words[0].error(".code takes a state and its bits")
            entries = tuple((state, code) for _, state, code in self.codes)
            codes, width = read_codes(self.codes[0][0].like(entries), design.table.names)
        except DesignError as error:
            fault = error.problems[0]
            self.notes.append(fault._replace(message=f"{fault.message}, so the .code lines are left out"))
            return design
        return design._replace(encoding=codes, code_width=width)

    def design(self, machine: Table, inputs: Sequence[Port], outputs: Sequence[Port], rows: int) -> Design:
        for key, (found, what) in {".p": (rows, "rows"), ".s": (len(machine.states), "states")}.items():
            if (node := self.values.get(key)) and node.integer(key) != found:
                message = f"{key} says {node.value}, but the file has {found} {what}; is it whole?"
                self.notes.append(Problem(message, node.location))
        design = Design(
            stem(self.source),
            tuple(inputs),
            tuple(outputs),
            controller_of(machine),
            location=self.source.at(),
        )
        check_pins(design)
        design = self._with_codes(design) if self.codes else design
        return design._replace(notes=tuple(self.notes), left_out=tuple(dict.fromkeys(self.left_out)))
