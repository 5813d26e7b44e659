"""The files of a module, and how to compile them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..model import limits
from ..model.errors import Problem, Source
from ..tools.text import read_source

VERILOG_SUFFIXES, VHDL_SUFFIXES, LIST_SUFFIXES = (".v", ".sv", ".vh", ".svh"), (".vhd", ".vhdl"), (".f",)


def is_hdl(path: str) -> bool:
    return path.lower().endswith((*VERILOG_SUFFIXES, *VHDL_SUFFIXES, *LIST_SUFFIXES))


def is_vhdl(path: str) -> bool:
    return path.lower().endswith(VHDL_SUFFIXES)


def read_hdl(path: str) -> tuple[Source, tuple[Problem, ...]]:
    return read_source(path, limits.HDL_BYTES)


class Crossing(NamedTuple):
    """The port that stands for a signal which crosses between a core and its shell.

    `tied` has the bits of an input that the design around it holds constant, and their levels. The `unread`
    bits of an output matter to nothing there, so the core gives 0 for them.
    """

    port: str
    is_input: bool
    tied: tuple[int, int] = (0, 0)
    unread: int = 0


class Core(NamedTuple):
    """A part of the top module. Only these ports, by their signals, and these parameters belong to it."""

    name: str
    crossings: Mapping[str, Crossing]
    parameters: Sequence[str]


class Sources(NamedTuple):
    """`defines` are `NAME` or `NAME=VALUE`. `parameters` apply where the top module declares them.

    `includes` are all folders to search, in order, and `libraries` those of them that `-y` gave.
    """

    files: Sequence[str]
    top: str | None = None
    includes: Sequence[str] = ()
    defines: Sequence[str] = ()
    parameters: Mapping[str, int] = {}

    # The text of a file that exists only here.
    text: str | None = None
    libraries: Sequence[str] = ()
    # What `+libext+` and `-v` gave: the endings of modules' files, and files with modules to pick from.
    extensions: Sequence[str] = ()
    library_files: Sequence[str] = ()
    # Folders that no simulator would search, but that a file list may have meant.
    last_resorts: Sequence[str] = ()
    # Those of `files` that a search added. None of their modules is the top one.
    found_files: Sequence[str] = ()
    notes: Sequence[Problem] = ()
    # Other text for some files, by their real paths.
    texts: Mapping[str, str] = {}
    core: Core | None = None
    # Whether a `.v` file has turned out to be SystemVerilog.
    hides_system_verilog: bool = False
    # Whether `texts` has made-up types, so that nothing can be proven of it.
    has_guesses: bool = False

    def read(self, path: str) -> tuple[Source, tuple[Problem, ...]]:
        text = self.texts.get(os.path.realpath(path))
        return read_hdl(path) if text is None else (Source(path, text), ())

    def with_more(self, **more: Iterable[Any]) -> Sources:
        lists: dict[str, Any] = {key: [*getattr(self, key), *items] for key, items in more.items()}
        return self._replace(**lists)

    @property
    def is_system_verilog(self) -> bool:
        return self.hides_system_verilog or any(file.lower().endswith((".sv", ".svh")) for file in self.files)

    @property
    def is_vhdl(self) -> bool:
        return is_vhdl(self.files[0])
