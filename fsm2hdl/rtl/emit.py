"""A module as text in one language."""

from __future__ import annotations

import re

from ..lazy import import_named
from ..model.errors import DesignError, suggestion
from ..model.expr import names_read
from .languages import LANGUAGES
from .tree import Module


def emit(module: Module, language: str) -> str:
    if language not in LANGUAGES:
        raise DesignError(f"unknown language {language!r}{suggestion(language, LANGUAGES)}")
    return str(import_named(LANGUAGES[language].printer, __package__)(module).text())


def as_core(module: Module, name: str) -> Module:
    """The shell checks the parameters that are state codes, so the states can have their names back."""
    needed = names_read(integer.value for integer in module.integers)
    namesakes = {member.namesake for group in module.constants for member in group.members} - needed
    generics = [generic for generic in module.generics if generic.parameter.name not in namesakes]
    return module._replace(name=name, generics=generics)


def emit_core(module: Module, language: str) -> str:
    """For a shell, whose VHDL may be of any standard."""
    if language == "vhdl":
        return str(import_named(".printers.vhdl93:Vhdl93Printer", __package__)(module).text())
    return emit(module, language)


def with_timescale(module: Module, timescale: str | None) -> Module:
    if timescale is None:
        return module
    match = re.fullmatch(r"\s*(10{0,2})\s*([munpf]?)s\s*/\s*(10{0,2})\s*([munpf]?)s\s*", timescale)
    if not match or _exponent(match[3], match[4]) > _exponent(match[1], match[2]):
        raise DesignError(f"{timescale!r} is not a timescale; write a unit and a precision, as in 1ns/1ps")
    return module._replace(timescale="{}{}s / {}{}s".format(*match.groups()))


def _exponent(digits: str, prefix: str) -> int:
    return len(digits) - 3 * ["", "m", "u", "n", "p", "f"].index(prefix)
