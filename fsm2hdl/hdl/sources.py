"""The files of a module, and how to compile them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Sources(NamedTuple):
    """`defines` are `NAME` or `NAME=VALUE`. `parameters` apply where the top module declares them."""

    files: Sequence[str]
    top: str | None = None
    includes: Sequence[str] = ()
    defines: Sequence[str] = ()
    parameters: Mapping[str, int] = {}

    # The text of a file that exists only here.
    text: str | None = None

    @property
    def is_system_verilog(self) -> bool:
        return any(file.lower().endswith((".sv", ".svh")) for file in self.files)
