"""What workers do for a whole design: they cut one module into proven parts, or search one part."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..formats.load import load_text
from ..hdl.elaborate import elaborated
from ..model.deadline import time_limit
from ..model.errors import Error
from ..rtl.compile import compile_design
from ..rtl.emit import as_core, emit
from ..rtl.names import Names
from ..rtl.planning import Choices
from ..rtl.tree import Module
from ..search.contest import optimize
from ..search.goal import Goal
from ..shell.edits import Edit
from ..shell.verilog import timescale_of
from ..synth.whole import Whole, size_of
from ..tools.progress import progress, quietly, warn
from ..verify.proof.checker import Effort
from ..verify.surroundings import Assumption
from .cores import FIRST_MATCH, ZERO_FOR_X
from .verilog_parts import Part, Splitter, shell_of
from .whole_plan import Unit

# A part is proven by induction in seconds, or else it is better left out.
PROOF_EFFORT, MODULE_SECONDS = Effort(cycles=30, seconds=4), 400


class PartText(NamedTuple):
    """A design file that is proven equal to some statements of a module. `inner` is as in a `Goal`."""

    name: str
    text: str
    inner: tuple[str, ...]


class Cut(NamedTuple):
    """`edits` make the shell of the module in `path`. It keeps instances of the `staying` modules.

    The parts are proven under the `assumptions`, which are about every instance of the module.
    """

    module: str
    path: str = ""
    edits: Sequence[Edit] = ()
    parts: Sequence[PartText] = ()
    timescale: str | None = None
    staying: Sequence[str] = ()
    assumptions: Sequence[Assumption] = ()
    failure: str = ""


def _assumptions(unit: Unit, part: Part) -> Iterator[Assumption]:
    for label, (_, module), core in zip(part.text.labels, part.text.cores, part.cores):
        assert core.sources.core is not None
        names = Names(module, part.text.language)
        for port, _ in module.ports:
            _, _, (tied, levels), unread = core.sources.core.crossings[port.name]
            if tied or unread:
                wire = f"{label}.{names[port.name]}"
                yield from (Assumption(path + wire, tied, levels, unread) for path in unit.paths)


def cut_unit(unit: Unit) -> Cut:
    module = unit.sources.top or ""
    try:
        source = elaborated(unit.sources, allows_unknown=True)
        splitter = Splitter(source, (), PROOF_EFFORT, unit.context)
        with time_limit(MODULE_SECONDS):
            part = splitter.in_parts((), unit.absorbed)
        if part is None:
            return Cut(module, staying=unit.absorbed, failure="it has no logic that a core can take")
        shell_of(source, [part])
    except Error as error:
        return Cut(module, staying=unit.absorbed, failure=error.problems[0].message)
    moved = {piece for cut, _ in part.text.cores for piece in cut.pieces}
    instances = (own for piece in splitter.pieces.all if piece not in moved for own in piece.instances)
    staying = [own.definition.name for own in instances if hasattr(own, "definition")]
    texts = [
        PartText(
            core.design.name,
            core.text,
            tuple(p.name for p in core.design.outputs if p.name not in unit.outer),
        )
        for core in part.cores
    ]
    notes = {note.message for core in part.cores for note in core.lifted.design.notes}
    for message in sorted(notes & {ZERO_FOR_X, FIRST_MATCH}):
        warn(f"{module}: warning: {message}")
    progress(f"{module}: {len(texts)} proven {'part' if len(texts) == 1 else 'parts'}")
    text = part.text.text
    assumptions = list(_assumptions(unit, part))
    return Cut(module, text.source.name, part.text.edits(), texts, timescale_of(text), staying, assumptions)


class Searched(NamedTuple):
    """A part's circuit and its cells alone, as the search leaves them and as a plain build has them."""

    module: Module
    readable: Module
    before: int
    after: int


def _cells(module: Module, target: str) -> int:
    return size_of(Whole(module.name, emit(module, "verilog"), {}, {}, False), target).cells


def search_part(part: PartText, choices: Choices, goal: Goal) -> Searched | str:
    """The circuit is proven against the part. A text says why there is none."""
    design = load_text(part.text, "yaml", part.name)
    try:
        with quietly():
            hardware = optimize(design, choices, goal._replace(is_part=True, inner=part.inner))
        readable, module = compile_design(design, choices).module, hardware.module
        before, after = _cells(readable, goal.target), _cells(module, goal.target)
    except Error as error:
        return error.problems[0].message
    progress(f"{part.name}: {before} cells before, {after} after")
    return Searched(as_core(module, module.name), as_core(readable, module.name), before, after)
