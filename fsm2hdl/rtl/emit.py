"""A module as text in one language."""

from __future__ import annotations

from ..model.errors import DesignError, suggestion
from .amaranth import AmaranthPrinter
from .printer import Printer
from .tree import Module
from .verilog import SystemVerilogPrinter, VerilogPrinter
from .vhdl import VhdlPrinter

PRINTERS: dict[str, type[Printer]] = {
    printer.language: printer
    for printer in (VerilogPrinter, AmaranthPrinter, SystemVerilogPrinter, VhdlPrinter)
}


def emit(module: Module, language: str) -> str:
    if language not in PRINTERS:
        raise DesignError(f"unknown language {language!r}{suggestion(language, PRINTERS)}")
    return PRINTERS[language](module).text()
