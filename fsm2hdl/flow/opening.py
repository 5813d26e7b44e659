"""Opens what a command is given: a design file, or the files of a module in an HDL."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..formats.load import open_file
from ..formats.options import with_chosen_lanes
from ..hdl.project import gathered
from ..hdl.sources import Sources, is_hdl
from ..lazy import lazy_import
from ..model.design import Design
from ..model.errors import DesignError

if TYPE_CHECKING:
    from . import importing
else:
    importing = lazy_import(".importing", __package__)


class HdlOptions(NamedTuple):
    """`lists` and `relative_lists` are the file lists of `-f` and `-F`, and `registers` the state registers.

    A design `to_look_at` is not proven. The proof of any other may take so many `seconds`.
    """

    top: str | None = None
    includes: Sequence[str] = ()
    defines: Sequence[str] = ()
    lists: Sequence[str] = ()
    registers: Sequence[str] = ()
    libraries: Sequence[str] = ()
    relative_lists: Sequence[str] = ()
    to_look_at: bool = False
    seconds: float | None = None

    @property
    def are_given(self) -> bool:
        return any(self[:-2])

    @property
    def all_lists(self) -> list[str]:
        return [*self.lists, *self.relative_lists]

    def sources(self, paths: Sequence[str], parameters: Mapping[str, int]) -> Sources:
        folders = [*self.includes, *self.libraries]
        named = Sources(paths, self.top, folders, self.defines, parameters, libraries=self.libraries)
        return gathered(named, self.lists, self.relative_lists)


NO_OPTIONS = HdlOptions()


def open_module(paths: Sequence[str], parameters: Mapping[str, int], options: HdlOptions) -> Design:
    design = importing.open_module(
        options.sources(paths, parameters),
        options.registers,
        to_look_at=options.to_look_at,
        seconds=options.seconds,
    )
    return with_chosen_lanes(design, parameters)


def open_design(
    paths: Sequence[str], parameters: Mapping[str, int], options: HdlOptions = NO_OPTIONS
) -> Design:
    if not paths and not options.all_lists:
        raise DesignError("name a file")
    if all(map(is_hdl, paths)):
        return open_module(paths, parameters, options)
    if len(paths) > 1:
        raise DesignError("several files can only be the Verilog or VHDL of one module")
    if options.are_given:
        raise DesignError("--top, -I, -D, -f and --state go with Verilog or VHDL files")
    return open_file(paths[0], parameters)
