"""A module as cores and a shell. The whole of it is the first core to be tried."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from ..hdl.elaborate import Elaborated, elaborated
from ..hdl.hierarchy import variants
from ..hdl.sources import Sources
from ..lift.module import plain_equations
from ..model.deadline import seconds_left, time_limit, time_share
from ..model.errors import DesignError, Error, Problem
from ..shell.partition import has_wide_arithmetic
from ..tools.progress import progress
from ..verify.proof.checker import Effort
from .cores import Imported, Importer
from .splits import Split
from .verilog_parts import Part, Splitter, shell_of
from .vhdl_parts import around_entity, entity_in_parts

# A whole module with a wide multiplier gets this long. Its proof either needs no search, or has no end.
WIDE_SECONDS = 6
# Of the time that is left, so that a smaller core still gets its turn.
WHOLE_SHARE = 0.6
# With less than this share of the time left, the attempts have failed for want of time.
LATE_SHARE = 0.5


def split_module(sources: Sources, registers: Sequence[str], effort: Effort) -> Split:
    """Raises the whole module's own error if no part with a machine can be proven either."""
    failure: Error | None = None
    whole: Imported | None = None
    allowed = seconds_left()
    try:
        importer = Importer(sources, registers)
        equations = plain_equations(importer.elaborated, is_generated=sources.is_vhdl)
        is_wide = has_wide_arithmetic(net.value for net in equations.nets.values() if net.value)
        with time_limit(WIDE_SECONDS) if is_wide else time_share(WHOLE_SHARE):
            whole = importer.imported(effort)
    except DesignError as error:
        failure = error
    if whole and whole.proof.proven:
        return _around(importer, whole, effort)
    in_parts = entity_in_parts if sources.is_vhdl else _module_in_parts
    if seconds_left() and (split := in_parts(sources, registers, effort)):
        return split
    if failure and seconds_left() < allowed * LATE_SHARE:
        late = "no core could be proven in time; a greater --time-limit may help"
        failure.problems = [Problem(late, failure.problems[0].location), *failure.problems]
    if failure:
        raise failure
    return Split(whole)


def _around(importer: Importer, whole: Imported, effort: Effort) -> Split:
    """The module is proven whole, so it is to be had even if no shell can be made."""
    try:
        if importer.vhdl:
            return around_entity(importer.vhdl, whole)
        return Splitter(importer.elaborated, importer.registers, effort).around(whole)
    except Error as error:
        cause = error.problems[0].message.splitlines()[0].removesuffix(":")
        message = f"there is no shell ({cause}), so the replacement's ports and parameters lose their types"
        return Split(whole, notes=[Problem(message, whole.lifted.design.location)])


def _module_in_parts(sources: Sources, registers: Sequence[str], effort: Effort) -> Split | None:
    source = elaborated(sources, allows_unknown=True)
    splitter = Splitter(source, registers, effort)
    machines = splitter.machines()
    own = splitter.in_parts(machines)
    parts = [own] if own else list(_inner_parts(source, machines, effort))
    if not parts:
        return None
    stayed: dict[str, list[int]] = {}
    for part in parts:
        stayed |= {
            reason if own else f"{reason} of {part.module}": lines for reason, lines in part.stayed.items()
        }
    cores = [core for part in parts for core in part.cores]
    shell = shell_of(source, parts)._replace(core=cores[0].design.name)
    notes = [note for part in parts for note in part.text.switched_off()]
    return Split(None, cores, shell, stayed, notes, [name for part in parts for name in part.fixed])


def _inner_parts(source: Elaborated, machines: Collection[str], effort: Effort) -> Iterator[Part]:
    """The machines are in submodules that cannot move as a whole, so each gets a shell of its own."""
    inner = variants(source)[1:]
    owners = {f"{source.name}.{path}".rpartition(".")[0] for path in machines}
    for variant in inner:
        is_only = sum(other.module == variant.module for other in inner) == 1
        if not is_only or (machines and owners.isdisjoint(body.hierarchicalPath for body in variant.bodies)):
            continue
        try:
            splitter = Splitter(elaborated(variant.sources(source), allows_unknown=True), (), effort)
            if part := splitter.in_parts(splitter.machines()):
                yield part
        except DesignError as error:
            progress(f"{variant.module} stays as it is: {error.problems[0].message}")
