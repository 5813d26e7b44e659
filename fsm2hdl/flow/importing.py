"""`import`: Verilog, SystemVerilog or VHDL to design files that are proven equal to it, and a shell."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ..formats.yaml.shells import shell_text
from ..hdl.sources import Sources
from ..model.deadline import time_limit
from ..model.design import Design
from ..model.errors import DesignError, Problem, VerificationError, counted
from ..model.shell import ShellFile
from ..report.results import proof_json, proof_text
from ..report.tables import printable
from ..rtl.names import comment, module_name
from ..tools.files import write_files
from ..tools.progress import progress, ticking
from ..tools.wasm import prepare
from ..verify.proof.checker import DEFAULT_EFFORT, REFUTED, Effort
from .answer import Answer
from .cores import Imported, Importer
from .splits import Split
from .splitting import split_module

MOST_LINES = 8


def _verdict(imported: Imported) -> str:
    if imported.doubt:
        return f"not proven: {imported.doubt.location or 'the source'}: {imported.doubt.message}"
    return proof_text(imported.design, imported.proof)


def _split(sources: Sources, registers: Sequence[str], effort: Effort, seconds: float | None) -> Split:
    prepare("yosys")  # Its first start is slow, and is no part of the proof.
    with time_limit(seconds), ticking(f"{sources.top or os.path.basename(sources.files[-1])}: still proving"):
        return split_module(sources, registers, effort)


def _written(split: Split) -> Sequence[Imported]:
    """Those that get a design file."""
    return split.cores or list(filter(None, [split.whole]))


def _notes(split: Split) -> list[Problem]:
    notes = [note for imported in _written(split) for note in imported.lifted.design.notes]
    return list({(note.message, str(note.location)): note for note in (*notes, *split.notes)}.values())


def _summary(split: Split) -> Iterator[str]:
    for imported in _written(split):
        for machine in imported.lifted.machines:
            sizes = f"{counted(len(machine.states), 'state')}, {counted(machine.transitions, 'transition')}"
            yield printable(f"{machine.register}: {sizes}; illegal codes: {machine.illegal}")
        if split.whole is None:
            registers = [port.name for port in imported.design.storage]
            listed = ", ".join(registers[:MOST_LINES]) + (", ..." if len(registers) > MOST_LINES else "")
            clock = imported.design.clocking.clock
            machines = "the machines above" if imported.lifted.machines else ""
            yield printable(
                f"in {imported.design.name}, on {clock}: {', and '.join(filter(None, [machines, listed]))}"
            )
        yield f"{imported.design.name}: {_verdict(imported)}"
    for reason, lines in split.stayed.items():
        listed = ", ".join(map(str, lines[:MOST_LINES])) + (", ..." if len(lines) > MOST_LINES else "")
        yield printable(f"in the shell: {reason} ({'lines' if len(lines) > 1 else 'line'} {listed})")
    for reason, names in _fixed(split).items():
        yield printable(f"fixed: {', '.join(names)} ({reason}); another value stops elaboration")


def _fixed(split: Split) -> dict[str, list[str]]:
    reasons: dict[str, list[str]] = {}
    for name in split.fixed:
        known = (imported.reasons[name] for imported in _written(split) if name in imported.reasons)
        reasons.setdefault(next(known, "the core is built for one value"), []).append(name)
    return reasons


def _heading(imported: Imported, is_whole: bool) -> str:
    location, proof = imported.lifted.design.location, imported.proof
    name = comment(os.path.basename(location.source.name if location else ""))
    if not proof.proven:
        return f"# UNPROVEN: imported from {name}, but the proof that it is equal was undecided.\n"
    start = "power-on" if proof.from_power_on else "reset on"
    original = "it" if is_whole else "its statements"
    return f"# Imported from {name}, and proven equal to {original} from {start}.\n"


def _files(split: Split, output: str) -> dict[str, str | bytes]:
    """The first design file names all the others."""
    first, *others = (_heading(own, split.whole is not None) + own.text for own in _written(split))
    if split.shell is None:
        return {output: first}
    shell, stem = split.shell, os.path.splitext(output)[0]
    cores = {f"{stem}_core_{number}.yaml": text for number, text in enumerate(others, 2)}
    sources = {os.path.realpath(file.path) for file in shell.files}
    files, edited = list(shell.files), dict[str, bytes]()
    for number, (path, data) in enumerate(shell.files):
        if number < shell.position or (edited and data == Path(path).read_bytes()):
            continue
        path = f"{stem}_shell{f'_{len(edited) + 1}' if edited else ''}{os.path.splitext(path)[1]}"
        if os.path.realpath(path) in sources:
            raise DesignError(f"the shell would be written over the source {path}; name another file with -o")
        files[number], edited[path] = ShellFile(path, data), data
    key = shell_text(shell._replace(files=tuple(files)), list(cores), os.path.dirname(output))
    return {output: first + key, **cores, **edited}


def import_module(
    sources: Sources,
    registers: Sequence[str],
    output: str | None,
    effort: Effort = DEFAULT_EFFORT,
    seconds: float | None = None,
) -> Answer:
    """Writes nothing if the proof refutes. The file is `NAME.yaml` unless `output` names one, or is `-`."""
    split = _split(sources, registers, effort, seconds)
    first, lines = _written(split)[0], list(_summary(split))
    for note in _notes(split):
        progress(note.render("warning"))
    facts: dict[str, Any] = {
        "name": split.shell.module if split.shell else first.design.name,
        "machines": [machine.to_json() for own in _written(split) for machine in own.lifted.machines],
        "proof": proof_json(first.design, first.proof)
        | ({"cause": first.doubt.to_json()} if first.doubt else {}),
        "output": None,
        "shell": None,
        "in_shell": [{"reason": reason, "lines": own} for reason, own in split.stayed.items()],
        "fixed": {name: reason for reason, names in _fixed(split).items() for name in names},
    }
    status = int(not first.proof.proven)
    if first.proof.status == REFUTED:
        return Answer(facts, "\n".join([*lines, "nothing was written"]), 1)
    if output == "-":
        shown = [split.whole] if split.whole else split.cores
        text = "---\n".join(_heading(own, split.whole is not None) + own.text for own in shown)
        progress(
            "\n".join(
                [*lines, *["the shell is written only beside a file; name one with -o"] * bool(split.shell)]
            )
        )
        return Answer(facts | {"text": text}, text, status)
    files = _files(split, output or f"{module_name(facts['name'])}.yaml")
    if output is None and (taken := next(filter(os.path.exists, files), None)):
        named = "it" if taken == next(iter(files)) else next(iter(files))
        raise DesignError(f"{taken} exists; to replace it, name {named} with -o")
    write_files(files)
    facts |= {
        "output": next(iter(files)),
        "shell": list(files)[len(_written(split))] if split.shell else None,
    }
    return Answer(facts, "\n".join([*lines, f"wrote {', '.join(files)}"]), status)


def _design_of(imported: Imported) -> Design:
    source = imported.lifted.design
    return imported.design._replace(location=source.location, sources=source.sources)


def open_module(
    sources: Sources, registers: Sequence[str], *, to_look_at: bool, seconds: float | None = None
) -> Design:
    """A proven design. One that is only `to_look_at` is not proven, and may leave things out."""
    if to_look_at:
        lifted = Importer(sources, registers, to_look_at=True).fixed
        left_out = (p._replace(message=f"{p.message}; only the machines are shown") for p in lifted.obstacles)
        return lifted.design._replace(
            notes=(*left_out, *lifted.design.notes), is_partial=bool(lifted.obstacles)
        )
    split = _split(sources, registers, DEFAULT_EFFORT, seconds)
    first, shell = split.whole or split.cores[0], split.shell
    design = _design_of(first)
    if not first.proof.proven:
        raise VerificationError(f"the import of {design.name}: {_verdict(first)}", design.location)
    if shell and shell.probes:
        shell = shell._replace(core="", cores=(_design_of(split.cores[0])._replace(name=shell.core),))
    elif shell:
        shell = shell._replace(cores=tuple(map(_design_of, split.cores[1:])))
    if split.whole is None:
        progress("\n".join(_summary(split)))
    return design._replace(notes=tuple(_notes(split)), imported_from=first.sources, shell=shell)
