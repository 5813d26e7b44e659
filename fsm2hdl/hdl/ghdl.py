"""VHDL as Verilog, through GHDL's synthesis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..tools.process import find, run, scratch
from . import ghdl_repairs as repairs


class VhdlFiles(NamedTuple):
    """`texts` has each file by a plain name, in the order of analysis. `generics` are `-g` options."""

    texts: Mapping[str, str]
    top: str
    flags: Sequence[str] = ()
    generics: Sequence[str] = ()

    def synthesized(self, language: str) -> str:
        """Just as GHDL prints it."""
        command = [find("ghdl", "ghdl"), "--synth", "--std=08", "--no-formal", f"--out={language}"]
        command += [*self.flags, *self.generics, *self.texts, "-e", self.top]
        with scratch(self.texts) as folder:
            return run(command, folder, errors_apart=True).check("GHDL")


def as_verilog(files: VhdlFiles) -> str:
    hide = repairs.keyword_hider(files.texts.values())
    texts = repairs.with_sound_resize({name: hide(text) for name, text in files.texts.items()})
    files = VhdlFiles(texts, hide(files.top), files.flags, [hide(option) for option in files.generics])
    verilog = repairs.with_sound_operators(files.synthesized("verilog"))
    repairs.refuse_lost_edges(verilog)
    if repairs.lacks_defaults(verilog):
        verilog = repairs.with_defaults(verilog, files.synthesized("vhdl"))
    return repairs.with_keywords_escaped(verilog)
