"""What splitting a module gives, in either language."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ..model.deadline import time_share
from ..model.design import Design
from ..model.errors import DesignError, Problem
from ..model.shell import Shell, ShellFile
from ..rtl.compile import compile_design
from ..rtl.emit import as_core
from ..rtl.names import identifier
from ..rtl.planning import Choices
from ..rtl.tree import Module
from ..verify.proof.checker import Effort
from .cores import Imported, Importer

# Of the time that is left, so that a smaller core still gets its turn.
CORE_SHARE = 0.35
MOST_RETREATS = 12


class Split(NamedTuple):
    """`whole` is the module itself, if that could be imported; it is the one core unless there are others.

    `stayed` lists the lines of what the shell keeps, by the reason. `probes` are those outputs of the one
    core that the whole lacks.
    """

    whole: Imported | None
    cores: Sequence[Imported] = ()
    shell: Shell | None = None
    stayed: dict[str, list[int]] = {}
    notes: Sequence[Problem] = ()
    fixed: Sequence[str] = ()


def circuit_of(design: Design, name: str) -> Module:
    module = compile_design(design._replace(name=name), Choices(minimize=False)).module
    return as_core(module, module.name)


def core_name(module: str, number: int, texts: Iterable[str]) -> str:
    """One that the sources do not use."""
    code = "\n".join(texts).lower()
    ending = f"_{number + 1}" if number else ""
    names = (identifier(f"{module}_{'fsm_' * tries}core{ending}") for tries in itertools.count())
    return next(name for name in names if not re.search(rf"\b{re.escape(name.lower())}\b", code))


def files_of(paths: Sequence[str], edited: Mapping[str, bytes]) -> tuple[tuple[ShellFile, ...], int]:
    """The sources, with other bytes for some of them, and the position of the first of those."""
    named = {os.path.realpath(path): path for path in paths}
    new = {os.path.realpath(path): data for path, data in edited.items()}
    for path in edited:
        if os.path.realpath(path) not in named:
            raise DesignError(f"the module is in the included file {path}; name that file instead")
    files = (ShellFile(path, new.get(real) or Path(path).read_bytes()) for real, path in named.items())
    return tuple(files), min(map(list(named).index, new), default=0)


def reason_in(problem: Problem) -> str:
    """A refusal as the reason why a statement stays in the shell."""
    return problem.message.partition(", which")[0].removesuffix(" cannot be imported")


def proven_core(importer: Callable[[], Importer], effort: Effort) -> Imported | Sequence[Problem]:
    try:
        with time_share(CORE_SHARE):
            core = importer().imported(effort)
    except DesignError as error:
        return error.problems
    if core.proof.proven:
        return core
    return [core.doubt or Problem(f"logic whose proof was {core.proof.status}")]
