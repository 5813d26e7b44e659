"""Takes proven cores out of one Verilog module, and joins shells and cores again."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ..hdl.elaborate import Elaborated
from ..lift.module import plain_equations
from ..lift.nets import Equations
from ..model.deadline import seconds_left
from ..model.errors import DesignError, Problem, VerificationError
from ..model.shell import Shell
from ..rtl.names import module_name
from ..shell.clusters import in_clusters
from ..shell.cut import NO_CONTEXT, Context, Cut, core_sources, cut_of
from ..shell.edits import Edit, edited_bytes
from ..shell.module_text import ModuleText
from ..shell.partition import Partition
from ..shell.pieces import Piece, Pieces
from ..shell.verilog import Placed, VerilogShell, timescale_of
from ..shell.wiring import check_drivers, check_wiring
from ..tools.progress import progress
from ..verify.proof.checker import Effort
from .cores import Imported, Importer
from .replacement import joined_module
from .splits import MOST_RETREATS, Split, circuit_of, core_name, files_of, proven_core, reason_in

LARGEST_PART = 600


class Part(NamedTuple):
    """One module's shell and cores. `equations` are those of its source."""

    text: VerilogShell
    cores: Sequence[Imported]
    equations: Equations
    stayed: dict[str, list[int]] = {}

    @property
    def module(self) -> str:
        return self.text.text.design.name

    @property
    def fixed(self) -> list[str]:
        """The parameters for which some core has one value."""
        names: dict[str, None] = {}
        for (cut, _), core in zip(self.text.cores, self.cores):
            kept = {parameter.name for parameter in core.design.kept_parameters}
            names |= {name: None for name in cut.parameters if name not in kept}
        return list(names)


class Splitter:
    """With a `context`, the cores are made for one design, and have about `LARGEST_PART` cells."""

    def __init__(
        self, source: Elaborated, registers: Sequence[str], effort: Effort, context: Context | None = None
    ) -> None:
        self.context = context
        self.source, self.registers, self.effort = source, registers, effort
        self.equations = plain_equations(source)
        self.sources = source.parsed.sources._replace(top=source.name)
        self.pieces = Pieces(ModuleText(source))
        self.language = "sv" if self.sources.is_system_verilog else "verilog"
        self._known: dict[frozenset[Piece], Imported] = {}

    def _core_name(self, number: int = 0) -> str:
        return core_name(self.source.name, number, (own.text for own in self.source.parsed.loaded.values()))

    def around(self, whole: Imported) -> Split:
        """Only assertions and messages stay. Those may need signals that the module does not give out."""
        pieces, name = self.pieces, self._core_name()
        logic = [piece for piece in pieces.all if not piece.is_passive]
        labels = {label for piece in logic for label in piece.labels}
        logic += [piece for piece in pieces.all if piece.is_passive and piece.reads & labels]
        cut, core, notes = cut_of(pieces, logic, is_whole=True), whole, []
        if probes := [signal for signal in cut.outputs if signal not in pieces.text.ports]:
            with suppress(DesignError):
                core = self._importer(cut, self.source.name).imported(self.effort)
            if core is whole or not core.proof.proven:
                lost = [
                    piece for piece in pieces.all if piece not in logic and piece.reads.intersection(probes)
                ]
                message = "this is left out, since the core cannot give out the signals that it reads"
                notes = [Problem(message, pieces.text.location(piece.span.start)) for piece in lost]
                cut, core, probes = cut_of(pieces, [*logic, *lost], is_whole=True), whole, []
        text = VerilogShell(pieces, [Placed(cut, circuit_of(core.design, name))], self.language)
        kept = {parameter.name for parameter in core.design.kept_parameters}
        fixed = [parameter for parameter in cut.parameters if parameter not in kept]
        if not text.is_needed() and module_name(self.source.name) == self.source.name:
            return Split(whole, fixed=fixed)
        shell = shell_of(self.source, [Part(text, [core], self.equations)])._replace(
            core=name, probes=tuple(probes)
        )
        stayed = self._stayed([cut], dict.fromkeys(pieces.all, "assertions and messages"))
        return Split(whole, [core] if probes else [], shell, stayed, [*notes, *text.switched_off()], fixed)

    def _importer(self, cut: Cut, name: str) -> Importer:
        inside = {signal for piece in cut.pieces for signal in piece.writes | piece.inner}
        registers = [
            own for own in self.registers if own in inside or len(cut.pieces) == len(self.pieces.all)
        ]
        sources = core_sources(self.pieces, cut, name, self.context or NO_CONTEXT)
        return Importer(sources, registers, fixes_parameters=self.context is not None)

    def machines(self) -> set[str]:
        """The paths of the state registers."""
        with suppress(DesignError):
            look = Importer(self.sources, self.registers, to_look_at=True).fixed
            return {look.source_wires[chart.slot][0] for chart in look.design.charts if len(chart.leaves) > 1}
        return set()

    def in_parts(self, machines: Collection[str], absorbed: Collection[str] = ()) -> Part | None:
        """Whatever keeps a core from being proven goes back into the shell, until the rest is.

        Instances of the `absorbed` modules move into the cores.
        """
        partition = Partition(self.pieces, self.equations, machines, absorbed)
        if self.context:
            partition.keep_writers(partition.read_addresses(), "memories and their ports")
            partition.keep_writers(self.context.staying, "synchronizers")
        for _ in range(MOST_RETREATS):
            groups = partition.cores()
            if self.context:
                groups = [part for core in groups for part in in_clusters(partition, core, LARGEST_PART)]
            cuts = [cut_of(self.pieces, pieces) for pieces in groups]
            cuts = [cut for cut in cuts if cut.outputs]
            attempts = [
                self._attempt(partition, cut, self._core_name(number)) for number, cut in enumerate(cuts)
            ]
            if all(attempts) or not seconds_left():
                break
        cores = list(filter(None, attempts))
        has_machines = any(core.lifted.machines for core in cores)
        if not cores or len(cores) < len(cuts) or (machines and not has_machines):
            return None
        placed = [Placed(cut, circuit_of(core.design, core.design.name)) for cut, core in zip(cuts, cores)]
        text = VerilogShell(self.pieces, placed, self.language, is_specialized=self.context is not None)
        return Part(text, cores, self.equations, self._stayed(cuts, partition.reasons))

    def _attempt(self, partition: Partition, cut: Cut, name: str) -> Imported | None:
        """On failure, some of its pieces get a reason to stay."""
        known = self._known.get(frozenset(cut.pieces))
        if known and known.design.name == name:
            return known
        outcome = proven_core(partial(self._importer, cut, name), self.effort)
        if isinstance(outcome, Imported):
            self._known[frozenset(cut.pieces)] = outcome
            return outcome
        pieces, text = [piece for piece in cut.pieces if not piece.is_start], self.pieces.text
        blamed = {
            piece: problem
            for problem in outcome
            for piece in partition.at(text.offset_at(problem.location), pieces)
        }
        if not blamed:
            suspects = [piece for piece in pieces if piece.instances and outcome[0].location]
            suspects = suspects or [piece for piece in pieces if partition.writes_array(piece)]
            suspects = suspects or [
                piece for piece in pieces if not partition.is_next_to_machine(piece, pieces)
            ]
            blamed = dict.fromkeys(suspects or pieces, outcome[0])
        partition.reasons.update((piece, reason_in(problem)) for piece, problem in blamed.items())
        progress(f"{self.source.name}: trying a smaller core: {outcome[0].message}")
        return None

    def _stayed(self, cuts: Sequence[Cut], reasons: dict[Piece, str]) -> dict[str, list[int]]:
        lines: dict[str, list[int]] = defaultdict(list)
        for piece in self.pieces.all:
            if all(piece not in cut.pieces for cut in cuts):
                line = self.pieces.text.location((piece.statements or [piece.span])[0].start).line
                lines[reasons.get(piece, "logic that no machine's clock has")].append(line)
        return {reason: sorted(set(own)) for reason, own in lines.items()}


def edited_shell(
    top: Elaborated, changes: Iterable[tuple[str, Sequence[Edit]]], timescale: str | None
) -> Shell:
    """The sources of `top`, with these edits to some of its files."""
    sources, loaded = top.parsed.sources, top.parsed.loaded
    edits: dict[str, list[Edit]] = defaultdict(list)
    for path, own in changes:
        edits[os.path.realpath(path)] += own
    edited = {loaded[path].name: edited_bytes(loaded[path], own) for path, own in edits.items()}
    files, position = files_of(sources.files, edited)
    folders = [*sources.includes]
    if len(loaded) > len(files):
        folders += [os.path.dirname(own.name) or "." for own in loaded.values()]
    return Shell(
        top.name,
        files,
        position,
        includes=tuple(dict.fromkeys(folders)),
        defines=tuple(sources.defines),
        language="sv" if sources.is_system_verilog else "verilog",
        timescale=timescale,
        parameters=dict(sources.parameters),
    )


def shell_of(top: Elaborated, parts: Sequence[Part]) -> Shell:
    """The parts are of `top`, or of modules inside it. Each is read afresh with its cores, and checked."""
    timescale = next(filter(None, (timescale_of(part.text.text) for part in parts)), None)
    shell = edited_shell(top, [(part.text.text.source.name, part.text.edits()) for part in parts], timescale)
    modules = [module for part in parts for _, module in part.text.cores]
    for part in parts:
        own = part.text.text.design
        try:
            joined = plain_equations(joined_module(shell, modules, own.parsed.sources._replace(top=own.name)))
        except DesignError as error:
            raise VerificationError(
                f"the shell does not elaborate, which is a bug in fsm2hdl: {error}"
            ) from None
        check_wiring(
            joined, dict(zip(part.text.labels, (module for _, module in part.text.cores))), shell.language
        )
        check_drivers(part.equations, joined, joined.ports)
    return shell
