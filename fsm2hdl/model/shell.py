"""The author's own text around the designs that an import has taken out of a module."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple


class Spelt(int):
    """A parameter's value that only Verilog or VHDL can take, such as a real, a string or a type."""

    text: str

    def __new__(cls, text: str) -> Spelt:
        value = super().__new__(cls, 0)
        value.text = text
        return value

    def __getnewargs__(self) -> tuple[str]:  # type: ignore[override]
        return (self.text,)

    def __str__(self) -> str:
        return self.text


class ShellFile(NamedTuple):
    path: str
    data: bytes


class Shell(NamedTuple):
    """`files` are all the sources in order. The one at `position` has the `module`, with its cores put in.

    The shell instantiates the design that it belongs to as `core`, unless that is empty. `cores` are the
    other designs that it instantiates, under their own names. `probes` are outputs that only the shell reads.
    """

    module: str
    files: tuple[ShellFile, ...]
    position: int
    core: str = ""
    cores: tuple[Any, ...] = ()  # Designs, whose module imports this one.
    probes: tuple[str, ...] = ()
    includes: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()
    # The language of the cores: verilog, sv or vhdl.
    language: str = "verilog"
    timescale: str | None = None
    # What the import gave the module's parameters.
    parameters: Mapping[str, int] = {}
