"""The modules inside a module, each with the parameters that its instances give it."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from pyslang import ast

from ..model.shell import Spelt
from .elaborate import Elaborated, members
from .sources import Sources


class Variant(NamedTuple):
    """`parameters` are those that an instance overrides. `bodies` are slang's, one for each such instance."""

    module: str
    parameters: dict[str, int]
    bodies: list[Any]

    def sources(self, whole: Elaborated) -> Sources:
        """With this module on top."""
        return whole.parsed.sources._replace(top=self.module, parameters=self.parameters)


def _override(parameter: Any) -> int:
    if parameter.kind == ast.SymbolKind.TypeParameter:
        kind = parameter.targetType.type
        while kind.kind == ast.SymbolKind.TypeAlias:
            if re.fullmatch(r"\w+::\w+", kind.hierarchicalPath):
                return Spelt(kind.hierarchicalPath)
            kind = kind.targetType.type
        return Spelt(f"logic[{kind.bitstreamWidth - 1}:0]")
    kind, value = parameter.type, parameter.value
    if not kind.isIntegral or value.hasUnknown():
        return Spelt(str(value).replace(" ", "").replace("[", "'{").replace("]", "}"))
    number = int(value.value)
    if kind.isSigned and kind.bitWidth == 32 and number >= 0:
        return number
    return Spelt(f"{kind.bitWidth}'{'s' * kind.isSigned}h{number % (1 << kind.bitWidth):x}")


def overrides_of(body: Any) -> dict[str, int]:
    return {own.name: _override(own) for own in body.parameters if own.isOverridden and not own.isLocalParam}


def variants(design: Elaborated) -> list[Variant]:
    """The top module comes first, and each module before those inside it."""
    found = {("", ""): Variant(design.name, dict(design.parameters), [design.top])}
    for member in members(design.top):
        if member.kind == ast.SymbolKind.Instance and member.isModule:
            name, given = member.definition.name, overrides_of(member.body)
            key = name, " ".join(f"{parameter}={value}" for parameter, value in given.items())
            found.setdefault(key, Variant(name, given, [])).bodies.append(member.body)
    return list(found.values())
