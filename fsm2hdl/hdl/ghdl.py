"""VHDL as Verilog, through GHDL's synthesis."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ..model import limits
from ..model.errors import DesignError
from ..tools.process import Finished, find, run, scratch
from . import ghdl_repairs as repairs
from . import ghdl_sources as sources
from .vhdl_text import BRACKETS, TYPE, VhdlText


class VhdlFiles(NamedTuple):
    """`texts` has each file by a plain name, in the order of analysis. `generics` are `-g` options."""

    texts: Mapping[str, str]
    top: str
    flags: Sequence[str] = ()
    generics: Sequence[str] = ()
    standard: str = "08"

    def _run(
        self, mode: Sequence[str], ending: Sequence[str] = (), *, errors_apart: bool = False
    ) -> Finished:
        command = [find("ghdl", "ghdl"), *mode, f"--std={self.standard}", *self.flags, *self.texts, *ending]
        with scratch(self.texts) as folder:
            try:
                return run(command, folder, seconds=limits.GHDL_SECONDS.most, errors_apart=errors_apart)
            except TimeoutError:
                raise limits.GHDL_SECONDS.error() from None

    def synthesized(self, language: str, *options: str) -> str:
        """Just as GHDL prints it."""
        mode = ["--synth", *options, "--no-formal", f"--out={language}", *self.generics]
        return self._run(mode, ["-e", self.top], errors_apart=True).check("GHDL")

    def wrapper(self) -> str:
        """How GHDL lays the entity's ports out as bits, in VHDL. That needs none of the entity's logic."""
        empty = f"architecture fsm2hdl_empty of {self.top} is begin end;"
        return self._replace(texts={**self.texts, "empty.vhd": empty}).synthesized("vhdl")

    def simulated(self) -> str:
        """All that it prints, errors included."""
        ending = ["-r", self.top, *self.generics, "--assert-level=none", "--ieee-asserts=disable"]
        return self._run(["-c"], ending).output

    def are_analysed(self) -> bool:
        return not self._run(["-a"]).status


@cache
def major_version() -> int:
    with scratch() as folder:
        printed = run([find("ghdl", "ghdl"), "--version"], folder).check("GHDL")
    found = re.search(r"GHDL (\d+)", printed)
    return int(found[1]) if found else 0


def as_verilog(files: VhdlFiles, *, to_look_at: bool = False) -> str:
    """A translation that is only `to_look_at` may have lost flip-flops."""
    hide = repairs.keyword_hider(files.texts.values())
    texts = repairs.with_sound_resize({name: hide(text) for name, text in files.texts.items()})
    files = VhdlFiles(texts, hide(files.top), files.flags, [hide(option) for option in files.generics])
    verilog = repairs.with_sound_operators(files.synthesized("verilog"))
    if not to_look_at:
        repairs.refuse_lost_edges(verilog)
    verilog = repairs.without_starts_of_wires(verilog)
    if repairs.lacks_defaults(verilog) or repairs.may_lack_starts(verilog):
        vhdl = files.synthesized("vhdl")
        verilog = repairs.with_starts(verilog, vhdl)
        if repairs.lacks_defaults(verilog):
            verilog = repairs.with_defaults(verilog, vhdl)
    return repairs.with_keywords_escaped(verilog)


def translated(files: VhdlFiles, text: VhdlText, *, to_look_at: bool = False) -> str:
    """Somebody's own VHDL as Verilog. `text` has the same code as `files`."""
    version = major_version()
    sources.check_sizes(text)
    if not to_look_at:
        sources.refuse_what_cannot_be_mended(text, version)
    texts = dict(zip(files.texts, sources.mended(text, version)))
    files = files._replace(texts={"operators.vhd": sources.OPERATORS.read_text(), **texts})
    verilog = sources.without_zero_signal(as_verilog(files, to_look_at=to_look_at))
    if version <= sources.WRONG_ADDRESSES and not to_look_at:
        _refuse_wrong_addresses(files, text)
    return verilog


def _refuse_wrong_addresses(files: VhdlFiles, text: VhdlText) -> None:
    arrays = [(place, match) for place, match in text.find(TYPE, text.units) if match[3].lower() == "array"]
    if not arrays or not (length := sources.first_wrong_address(files.synthesized("raw", "-de"))):
        return
    kinds = {match[2].lower() for _, match in arrays}
    twice_indexed = re.compile(rf"\b(\w+)(?=\s*\((?:[^();]|{BRACKETS})*?(?:\)\s*\(|,)\s*[A-Za-z])")
    uses = (p for p, m in text.find(twice_indexed, text.units) if text.base_type(m[1].lower(), p) in kinds)
    raise DesignError(
        f"GHDL {major_version()} picks the wrong element where two indexes vary and the second has {length} "
        "values, which is no power of two; read the row into a signal first, or use GHDL 5",
        text.location(next(uses, arrays[0][0])),
    )
