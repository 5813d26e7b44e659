"""Labels such as `start && !busy`, in the spellings of Verilog, C, VHDL and the textbook."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...model import limits
from ...model.errors import DesignError, Problem
from ...model.expr import COMPARISONS, TRUE, Expr
from ...model.ports import Port
from ..expressions.meaning import Scope
from ..expressions.syntax import Syntax, parse_syntax
from ..nodes import Node, parse_number
from .words import NAME, is_dash

ALWAYS = ("", "1", "true", "always", "*")
SPELLINGS = (
    (r"'([01])'", r"\1"),
    (rf"({NAME}|\([^()]*\))['’](?![bdh]\w)", r"!\1"),
    (r"[~¬]", "!"),
    (r"&&?|[∧·,;\n]", " and "),
    (r"\|\|?|[∨+]", " or "),
    (r"≠|/=|<>", "!="),
    ("≤", "<="),
    ("≥", ">="),
    (r"(?<![<>!=])=(?!=)", "=="),
    (r"^\s*\[(.*)\]\s*$", r"\1"),
)


class Conditions(NamedTuple):
    ports: tuple[Port, ...]
    guards: dict[str, Expr]
    notes: list[Problem]


def _parsed(node: Node) -> Syntax:
    text = node.text("")
    if re.search("[,;\n]", text) and not all("=" in piece for piece in re.split("[,;\n]", text)):
        raise node.error(f"the list {text!r} could mean that all hold, or that any does; write 'and' or 'or'")
    limits.LABEL_LENGTH.check(len(text), node.location)
    for pattern, spelling in SPELLINGS:
        text = re.sub(pattern, spelling, text)
    try:
        return parse_syntax(text, node.location)
    except DesignError as error:
        raise node.error(
            f"cannot read {node.value!r} as a condition: {error.problems[0].message}. "
            "Other labels are conditions, "
            "so this must be one too; for symbols, use plain names throughout"
        ) from None


def _widths(syntax: Syntax) -> Iterator[tuple[str, int]]:
    """Each name, with the bits that this use of it needs."""
    if syntax.kind == "name" and syntax.text.lower() not in ("true", "false"):
        yield syntax.text, 1
    names = [arg for arg in syntax.args if arg.kind == "name"]
    numbers = [parse_number(arg.text, arg.location) for arg in syntax.args if arg.kind == "number"]
    for arg in syntax.args:
        yield from _widths(arg)
    if names:
        for value, size in filter(None, numbers):
            if syntax.kind == "index":
                yield names[0].text, value + 1
            elif syntax.text in COMPARISONS:
                yield names[0].text, size or (value + (syntax.text == ">")).bit_length()


def read_conditions(labels: Iterable[Node]) -> Conditions:
    """Every name is an input of one bit, or of as many as the numbers that it is compared with."""
    first = {node.text(""): node for node in labels}
    trees = {
        text: _parsed(node)
        for text, node in first.items()
        if text.lower() not in ALWAYS and not is_dash(text)
    }
    ports: dict[str, Port] = {}
    notes = []
    for text, tree in trees.items():
        for name, width in _widths(tree):
            limits.PORT_BITS.check(width, first[text].location)
            if name not in ports or width > ports[name].width:
                ports[name] = Port(name, width, location=first[text].location)
        if doubtful := re.search(
            rf"({NAME})\s*!?==?\s*(?!true|false)({NAME})|({NAME})\s*[<>]=?\s*({NAME})", text, re.IGNORECASE
        ):
            message = (
                f"both sides of {doubtful[0]!r} are read as inputs of one bit; for a constant, "
                "write its number"
            )
            notes.append(Problem(message, first[text].location))
    for port in ports.values():
        if port.width > 1:
            message = (
                f"input {port.name!r} gets {port.width} bits, which this label needs; for more, "
                "convert to YAML"
            )
            notes.append(Problem(message, port.location))
    scope = Scope(ports, {})
    guards = {text: scope.meaning(trees[text]) if text in trees else TRUE for text in first}
    return Conditions(tuple(ports.values()), guards, notes)
