"""A module as text in one language."""

from __future__ import annotations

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
