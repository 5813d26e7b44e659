"""Turns parameters into input ports, so that one proof can range over them.

Where the result still elaborates, nothing needed them to be constants: they only stand where values do.
"""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from pyslang import ast
from pyslang.syntax import SyntaxKind

from ..model.errors import DesignError
from .elaborate import Elaborated, tokens_of
from .plain import plain_text
from .readings import Parsed
from .sources import Sources

# A parameter that stays one is an integer in VHDL.
WIDEST_KEPT = 31


def pin_of(name: str) -> str:
    return f"{name}__value"


def kept_width(parameter: Any) -> int:
    return int(min(parameter.type.bitWidth - parameter.type.isSigned, WIDEST_KEPT))


def as_ports(design: Elaborated, names: Collection[str]) -> dict[Any, str]:
    """Edits for `plain_text`. Each local parameter that follows one of them becomes a wire too."""
    if not names:
        return {}
    module, edits = design.top.definition.syntax, dict[Any, str]()
    opened, ports, wires, drivers = set(names), [], [], []
    for symbol in (symbol for symbol in design.top.parameters if symbol.kind == ast.SymbolKind.Parameter):
        name, initializer = symbol.name, symbol.syntax.initializer
        tokens = tokens_of(initializer.expr) if initializer else []
        if name in names:
            ports.append((f"input wire [{kept_width(symbol) - 1}:0]", pin_of(name)))
            drivers.append(f"assign {name} = {pin_of(name)};")
        elif symbol.isLocalParam and any(token.valueText in opened for token in tokens):
            opened.add(name)
            drivers.append(f"assign {name} = {''.join(' ' * bool(t.trivia) + t.rawText for t in tokens)};")
            edits |= {token.location: "" if number else "0" for number, token in enumerate(tokens)}
        else:
            continue
        edits[symbol.syntax.name.location] = f"{name}__fixed"
        wires.append(
            f"wire {'signed ' if symbol.type.isSigned else ''}[{symbol.type.bitWidth - 1}:0] {name};"
        )
    is_ansi = module.header.ports.kind == SyntaxKind.AnsiPortList
    listed = "".join(f", {kind} {name}" if is_ansi else f", {name}" for kind, name in ports)
    declared = [] if is_ansi else [f"{kind} {name};" for kind, name in ports]
    edits[module.header.ports.closeParen.location] = f"{listed})"
    edits[module.header.semi.location] = " ".join([";", *declared, *wires])
    edits[module.endmodule.location] = " ".join([*drivers, "endmodule"])
    return edits


def values_only(design: Elaborated, fixed: Collection[str]) -> list[str]:
    """The parameters, other than `fixed`, that could as well be inputs."""
    found = []
    for symbol in design.top.parameters:
        if symbol.kind != ast.SymbolKind.Parameter or symbol.isLocalParam or symbol.name in fixed:
            continue
        if (
            not symbol.type.isIntegral
            or symbol.value.hasUnknown()
            or not 0 <= int(symbol.value.value) < 1 << kept_width(symbol)
        ):
            continue
        text = plain_text(design.parsed, as_ports(design, [symbol.name])).text
        sources = design.parsed.sources
        trial = Sources(
            ["trial.sv" if sources.is_system_verilog else "trial.v"],
            design.name,
            parameters=sources.parameters,
            text=text,
        )
        with suppress(DesignError):
            Elaborated(Parsed(trial, design.parsed.tool))
            found.append(symbol.name)
    return found
