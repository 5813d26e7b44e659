"""The files that take the place of an imported module's sources: its shell, its cores, and a list."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

from pyslang import ast

from ..hdl.elaborate import Elaborated, elaborated, members
from ..hdl.sources import Sources
from ..model.errors import DesignError
from ..model.shell import Shell
from ..rtl.emit import emit_core, with_timescale
from ..rtl.languages import LANGUAGES
from ..rtl.names import Names, Unique
from ..rtl.tree import Module
from ..tools.text import decoded

FOLDER, FILE_LIST = "replacement", "replacement.f"


def core_text(shell: Shell, module: Module) -> str:
    return emit_core(with_timescale(module, shell.timescale) if shell.timescale else module, shell.language)


def joined_sources(shell: Shell, cores: Sequence[Module], sources: Sources) -> Sources:
    """A Verilog shell with its cores, to be read as the `sources` of its import were."""
    suffix = LANGUAGES[shell.language].suffix
    texts = {f"{module.name}{suffix}": core_text(shell, module) for module in cores}
    texts |= {file.path: decoded(file.path, file.data)[0].text for file in shell.files}
    named = {os.path.realpath(path): text for path, text in texts.items()}
    return sources._replace(files=list(texts), texts=named)


def joined_module(shell: Shell, cores: Sequence[Module], sources: Sources) -> Elaborated:
    return elaborated(joined_sources(shell, cores, sources), allows_unknown=True)


def check_ports(shell: Shell, cores: Sequence[Module]) -> None:
    """A user may have edited either side."""
    if shell.language == "vhdl":  # Its tools refuse a port that is missing or has another width.
        return
    joined = joined_module(
        shell, cores, Sources((), shell.module, shell.includes, shell.defines, shell.parameters)
    )
    instances = {
        own.definition.name: own for own in members(joined.top) if own.kind == ast.SymbolKind.Instance
    }
    for module in cores:
        if (instance := instances.get(Names(module, shell.language).module)) is None:
            raise joined.error(joined.top, f"the shell has no instance of {module.name}")
        for link in instance.portConnections:
            given = link.expression
            while given is not None and given.kind in (
                ast.ExpressionKind.Assignment,
                ast.ExpressionKind.Conversion,
            ):
                given = given.left if given.kind == ast.ExpressionKind.Assignment else given.operand
            width = link.port.type.bitWidth
            if given is None or given.type.bitstreamWidth != width:
                message = f"the shell does not join the {width} bits of {link.port.name!r} of {module.name}"
                raise joined.error(instance, message)


def replacement_files(shell: Shell, cores: Sequence[Module], place: str) -> dict[str, str | bytes]:
    """By their paths in the build's folder, which is `place`, in compilation order. The list is last."""
    unique, suffix = Unique(str.lower), LANGUAGES[shell.language].suffix
    entries: list[tuple[str, str | bytes]] = [(os.path.basename(path), data) for path, data in shell.files]
    entries[shell.position : shell.position] = [(own.name + suffix, core_text(shell, own)) for own in cores]
    files: dict[str, str | bytes] = {}
    for name, data in entries:
        stem, ending = os.path.splitext(name)
        files[f"{FOLDER}/{unique.take(stem)}{ending}"] = data
    _refuse_overwriting(shell, files, place)
    options = [f"+incdir+{os.path.relpath(folder, place)}" for folder in shell.includes]
    options += [f"+define+{macro}" for macro in shell.defines]
    return files | {FILE_LIST: "".join(f"{line}\n" for line in (*options, *files))}


def _refuse_overwriting(shell: Shell, files: Mapping[str, str | bytes], place: str) -> None:
    sources = {os.path.realpath(file.path) for file in shell.files}
    for name in files:
        if os.path.realpath(os.path.join(place, name)) in sources:
            raise DesignError(
                f"the build would write over the source {os.path.join(place, name)}; choose another -o"
            )
