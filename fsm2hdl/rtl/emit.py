"""A module as text in one language."""

from __future__ import annotations

import re

from ..model.errors import DesignError, suggestion
from .printers.amaranth import AmaranthPrinter
from .printers.base import Printer
from .printers.verilog import SystemVerilogPrinter, VerilogPrinter
from .printers.vhdl import VhdlPrinter
from .tree import Module

PRINTERS: dict[str, type[Printer]] = {
    printer.language: printer
    for printer in (VerilogPrinter, AmaranthPrinter, SystemVerilogPrinter, VhdlPrinter)
}


def emit(module: Module, language: str) -> str:
    if language not in PRINTERS:
        raise DesignError(f"unknown language {language!r}{suggestion(language, PRINTERS)}")
    return PRINTERS[language](module).text()


def with_timescale(module: Module, timescale: str | None) -> Module:
    if timescale is None:
        return module
    match = re.fullmatch(r"\s*(10{0,2})\s*([munpf]?)s\s*/\s*(10{0,2})\s*([munpf]?)s\s*", timescale)
    if not match or _exponent(match[3], match[4]) > _exponent(match[1], match[2]):
        raise DesignError(f"{timescale!r} is not a timescale; write a unit and a precision, as in 1ns/1ps")
    return module._replace(timescale="{}{}s / {}{}s".format(*match.groups()))


def _exponent(digits: str, prefix: str) -> int:
    return len(digits) - 3 * ["", "m", "u", "n", "p", "f"].index(prefix)
