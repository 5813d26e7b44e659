"""One module, or the statements of one core, as a design that is proven equal to its text."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from ..formats.load import check_parameters, load_text
from ..formats.yaml.ports import check_reset_values
from ..formats.yaml.writer import write_yaml
from ..hdl.elaborate import Elaborated, elaborated
from ..hdl.guessed_types import with_guessed_types
from ..hdl.parameters import values_only
from ..hdl.sources import Sources, is_vhdl
from ..lift.module import Lifted, lift
from ..lift.vhdl import Vhdl
from ..model.bits import mask
from ..model.deadline import seconds_left, time_limit, time_share
from ..model.design import Design
from ..model.errors import MOST_PROBLEMS, DesignError, Problem
from ..model.ports import Port
from ..rtl.compile import compile_design
from ..rtl.planning import Choices
from ..shell.vhdl_cut import VhdlCutter
from ..verify.cycles import Cycle, Recorder
from ..verify.proof.checker import REFUTED, UNDECIDED, Effort
from ..verify.proof.foreign import (
    as_source,
    foreign_subjects,
    has_case_promises,
    has_variable_index,
    with_zero_for_x,
)
from ..verify.proof.prove import Proof, prove_all
from ..verify.simulation.vhdl_source import compare_with_source
from ..verify.stimulus.tour import make_stimulus

BRIEF_EFFORT = Effort(seconds=8)
# The test of a VHDL source looks this long for a way to the transitions that are hard to reach.
TOUR_SECONDS = 4
ZERO_FOR_X = "where the source has an X, the design has 0"
FIRST_MATCH = f"{ZERO_FOR_X}, and where several arms of a unique or parallel case match, it takes the first"


class Imported(NamedTuple):
    """`design` is what `text` reads back as. `doubt` says why there is no proof, if none could be tried."""

    lifted: Lifted
    text: str
    design: Design
    proof: Proof
    sources: Sources
    doubt: Problem | None = None
    # Why each parameter is fixed.
    reasons: Mapping[str, str] = {}


class Importer:
    def __init__(
        self,
        sources: Sources,
        registers: Sequence[str],
        *,
        to_look_at: bool = False,
        fixes_parameters: bool = False,
    ) -> None:
        self._fixes_parameters = fixes_parameters
        self.registers, self._to_look_at, self._allows_returns = registers, to_look_at, True
        self._has_zero_for_x = self._takes_first_match = self._has_variable_index = False
        self.vhdl = Vhdl(sources, to_look_at=to_look_at) if is_vhdl(sources.files[0]) else None
        self.elaborated: Elaborated
        if self.vhdl:
            self.sources, self.elaborated = self.vhdl.verilog, self.vhdl.elaborated
        else:
            self.elaborated = (
                with_guessed_types(sources) if to_look_at else elaborated(sources, allows_unknown=True)
            )
            self.sources = self.elaborated.parsed.sources._replace(top=self.elaborated.name)
            check_parameters(
                sources.parameters, [p.name for p in self.elaborated.top.parameters if not p.isLocalParam]
            )
        self.files = tuple(sources.files)
        self.fixed = self.lifted(())

    def lifted(self, kept: Collection[str]) -> Lifted:
        annotate = self.vhdl.annotate if self.vhdl else None
        lifted = lift(
            self.elaborated,
            self.registers,
            kept,
            annotate,
            allows_returns=self._allows_returns,
            to_look_at=self._to_look_at,
            has_zero_for_x=self._has_zero_for_x,
        )
        return lifted._replace(design=lifted.design._replace(sources=self.files))

    @cached_property
    def _values(self) -> list[str]:
        """The parameters that only stand where values do."""
        declared = {parameter.name for parameter in self.fixed.design.declared_parameters}
        unused = [own.name for own in self.elaborated.top.parameters if own.name not in declared]
        if self.vhdl or self._fixes_parameters:
            return []
        return values_only(self.elaborated, [*self.fixed.state_constants, *unused])

    def _reasons(self) -> dict[str, str]:
        reasons = dict.fromkeys(self._values, "the proof does not hold for all its values")
        for parameter in self.elaborated.top.parameters:
            if parameter.name in self.fixed.state_constants:
                reasons[parameter.name] = "a state's code"
            elif not getattr(parameter, "type", None) or not parameter.type.isIntegral:
                reasons[parameter.name] = "not a whole number"
            elif not parameter.value.hasUnknown() and not 0 <= int(parameter.value.value) < 1 << 31:
                reasons[parameter.name] = "negative, or wider than 31 bits"
            else:
                reasons.setdefault(parameter.name, "a width or a structure follows it")
        return reasons

    def _keepable(self) -> tuple[Lifted, list[str]] | None:
        """The design with as many parameters left open as it can have."""
        kept = self._values
        options = [kept, *([name for name in kept if name != left] for left in kept)]
        for names in filter(None, options):
            if names is not kept and not seconds_left():
                break
            with suppress(DesignError):
                lifted = self.lifted(names)
                check_reset_values(lifted.design)
                if not lifted.obstacles and [m[:2] for m in lifted.machines] == [
                    m[:2] for m in self.fixed.machines
                ]:
                    return lifted, names
        return None

    def imported(self, effort: Effort) -> Imported:
        if self.fixed.obstacles:
            error = DesignError(*self.fixed.obstacles[0])
            error.problems = self.fixed.obstacles[:MOST_PROBLEMS]
            raise error
        may_retreat = self.fixed.has_returns and not self.registers
        result = self._attempt(BRIEF_EFFORT if may_retreat else effort)
        if may_retreat and result.proof.status == UNDECIDED and not result.doubt:
            # As plain registers, a state and its return address need no invariant.
            self._allows_returns = False
            self.fixed = self.lifted(())
            result = self._attempt(effort)
        # That an index stays in range is often too hard to prove.
        if result.proof.status == REFUTED or (result.proof.status == UNDECIDED and self._has_variable_index):
            result = self._with_zero_for_x(effort) or result
        if self.vhdl and result.proof.status != REFUTED:
            return _simulated(result, self.vhdl)
        return result._replace(reasons=self._reasons())

    def _with_zero_for_x(self, effort: Effort) -> Imported | None:
        """An X that no unspecified output can stand for becomes 0, on both sides of the proof."""
        self._has_zero_for_x = True
        self.fixed = self.lifted(())
        for takes_first_match in (True, False) if has_case_promises(self.elaborated) else (False,):
            self._takes_first_match = takes_first_match
            result = self._attempt(effort)
            if result.proof.proven:
                design = result.lifted.design
                note = Problem(FIRST_MATCH if self._takes_first_match else ZERO_FOR_X, design.location)
                design = design._replace(notes=(*design.notes, note))
                return result._replace(lifted=result.lifted._replace(design=design))
        return None

    def _attempt(self, effort: Effort) -> Imported:
        if keepable := self._keepable():
            with time_share(0.5):
                result = self._checked(*keepable, effort)
            shows_x = result.proof.status == REFUTED and any(result.proof.unknown[-1])
            if result.proof.proven or (shows_x and not self._has_zero_for_x):
                return result
        return self._checked(self.fixed, (), effort)

    def _checked(self, lifted: Lifted, kept: Collection[str], effort: Effort) -> Imported:
        """The proof is of the text, read as any design file is."""
        text = write_yaml(lifted.design)
        design = load_text(text, "yaml", lifted.design.name)
        hardware = compile_design(_with_source_codes(design, lifted), Choices(minimize=False))
        try:
            subjects = foreign_subjects(
                hardware, self.sources, kept, takes_first_match=self._takes_first_match
            )
            subjects = [as_source(own, hardware, lifted.source_wires) for own in subjects]
            self._has_variable_index = any(map(has_variable_index, subjects))
            if self._has_zero_for_x:
                subjects = list(map(with_zero_for_x, subjects))
            proof = prove_all(hardware, subjects, effort)
        except DesignError as error:
            return Imported(lifted, text, design, Proof(UNDECIDED, "none"), self.sources, error.problems[0])
        return Imported(lifted, text, design, proof, self.sources)


def _with_source_codes(design: Design, lifted: Lifted) -> Design:
    """Codes change nothing of what a design does, and the source's own make the proof one step."""
    if not lifted.codes:
        return design
    if "" in lifted.codes:
        codes, width = lifted.codes[""]
        return design._replace(encoding=codes, code_width=width)
    charts = [
        chart._replace(encoding=lifted.codes[chart.name][0], code_width=lifted.codes[chart.name][1])
        for chart in design.controller.charts
    ]
    return design.with_body(design.controller._replace(charts=tuple(charts)))


def _within_ranges(design: Design, vhdl: Vhdl, cycles: Sequence[Cycle]) -> Sequence[Cycle]:
    """An integer or an enumeration has fewer values than its bits, and a simulator stops at any other."""
    ranges = {}
    with suppress(DesignError):
        ranges = VhdlCutter(vhdl).input_ranges()
    if not any(port.name.lower() in ranges for port in design.inputs):
        return cycles

    def legal(port: Port, bits: int) -> int:
        values = ranges.get(port.name.lower())
        if values is None:
            return bits
        number = bits - (1 << port.width) if values.start < 0 and bits >> port.width - 1 else bits
        return values[(number - values.start) % len(values)] & mask(port.width)

    recorder = Recorder(design)
    for cycle in cycles:
        recorder.apply(tuple(map(legal, design.inputs, cycle.inputs)), reset=cycle.reset, enable=cycle.enable)
    return recorder.cycles


def _simulated(imported: Imported, vhdl: Vhdl) -> Imported:
    source = imported.lifted.design
    design = imported.design._replace(location=source.location)
    with time_limit(TOUR_SECONDS):
        stimulus = make_stimulus(design, model_check=False)
    gap = compare_with_source(design, vhdl.files, _within_ranges(design, vhdl, stimulus.cycles))
    if gap is None:
        return imported
    source = source._replace(notes=(*source.notes, Problem(gap, source.location)))
    return imported._replace(lifted=imported.lifted._replace(design=source))
