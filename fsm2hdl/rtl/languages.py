"""The table of languages. A new language is a printer and a row here."""

from __future__ import annotations

from typing import NamedTuple

from . import keywords


class Language(NamedTuple):
    """`printer` names a class as `module:class`, which is imported on use."""

    suffix: str
    printer: str
    reserved: frozenset[str]


LANGUAGES = {
    "verilog": Language(".v", ".printers.verilog:VerilogPrinter", keywords.SYSTEMVERILOG),
    "amaranth": Language(".py", ".printers.amaranth:AmaranthPrinter", keywords.PYTHON),
    "sv": Language(".sv", ".printers.verilog:SystemVerilogPrinter", keywords.SYSTEMVERILOG),
    "vhdl": Language(".vhd", ".printers.vhdl:VhdlPrinter", keywords.VHDL),
}
