"""The public API: thin, stable wrappers over the compiler's stages."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from .flow.build import BuildOptions
from .flow.build_whole import build_whole
from .flow.convert import convert_design
from .flow.draw import draw_design
from .flow.equiv import compare_designs
from .flow.hardware import HardwareOptions, hardware_for, self_check_report
from .flow.minimize import reduce_design
from .flow.opening import HdlOptions, open_design
from .flow.prove import ProveOptions, findings_of, prove_hardware
from .flow.query import ask_empty, ask_finite, ask_inside, ask_path, ask_pump
from .flow.run import run_design
from .formats.load import check_parameters, load_text
from .formats.options import ReadOptions, with_chosen_lanes
from .formats.yaml.sequences import inputs_from_values, value_node
from .hdl.sources import Sources, is_hdl
from .model.chart import Safety
from .model.design import Design
from .model.errors import DesignError
from .model.ports import Port
from .report.results import finding_json, finding_text, proof_json, proof_text
from .rtl.emit import emit, with_timescale
from .rtl.lower.design import Hardware
from .rtl.planning import Choices
from .search.goal import Goal
from .verify.proof.checker import Effort
from .verify.simulation.amaranth import component_class

Value = int | str
Path = str | os.PathLike[str]
# As in a design file's tests: a string, bytes, a list of values, or a mapping from port to one of these.
Inputs = str | bytes | Sequence[Value] | Mapping[str, str | bytes | Sequence[Value]] | int


def load(
    path: Path | Sequence[Path],
    *,
    parameters: Mapping[str, int] | None = None,
    sheet: str | None = None,
    port_names: bool = False,
    top: str | None = None,
    include: Sequence[Path] = (),
    define: Sequence[str] = (),
) -> Fsm:
    """Reads a design file; its extension gives the format. Raises DesignError if it is not valid.

    `sheet` picks one of a workbook, and `port_names` takes those of a KISS2 file.
    One or more Verilog or VHDL files
    are imported and proven; the last three arguments are for those.
    """
    options = ReadOptions(parameters or {}, sheet, port_names)
    return Fsm(open_design(_paths(path), options, HdlOptions(top, _paths(include), define)))


def optimize_design(
    path: Path | Sequence[Path],
    output: Path = "build",
    *,
    optimize: str = "area",
    top: str | None = None,
    include: Sequence[Path] = (),
    define: Sequence[str] = (),
    parameters: Mapping[str, int] | None = None,
    target: str = "ice40",
    effort: float = 1,
    seed: int = 0,
    executor: Executor | None = None,
) -> dict[str, Any]:
    """Optimizes a whole Verilog hierarchy as `fsm2hdl build --optimize` does, and returns its report.

    The replacement is written to `output/NAME/`. The parts are cut, searched and measured on `executor`.
    """
    sources = HdlOptions(top, _paths(include), define).sources(_paths(path), parameters or {})
    if not all(map(is_hdl, sources.files)) or sources.is_vhdl:
        raise DesignError("a whole design is given as Verilog or SystemVerilog files")
    hardware = HardwareOptions(Choices(target=target), None, Goal(optimize, target, effort, seed))
    return build_whole(sources, (), os.fspath(output), BuildOptions(hardware), executor)


def loads(
    text: str, *, format: str = "yaml", name: str = "fsm", parameters: Mapping[str, int] | None = None
) -> Fsm:
    """Reads a design from text as `yaml`, `kiss2`, `blif`, `dot`, `jflap`, `csv` or `markdown`.

    `name` is the default name.
    """
    design = load_text(text, format, name, parameters)
    check_parameters(parameters or {}, design.parameters)
    return Fsm(design)


def from_dict(design: Mapping[str, Any], *, parameters: Mapping[str, int] | None = None) -> Fsm:
    """Builds a design from the keys and values that its YAML file would have."""
    try:
        text = json.dumps(design, indent=1, ensure_ascii=False)
    except (TypeError, ValueError, RecursionError) as error:
        raise DesignError(f"a design is made of dicts, lists, strings and numbers: {error}") from None
    return loads(text, parameters=parameters)


@dataclass(frozen=True, kw_only=True)
class Run:
    """A run from reset. An output is a symbol, a number or, where unspecified, text like `-` or `0b1-0`."""

    states: list[str]
    outputs: dict[str, list[Value]]
    final_state: str | None
    accepted: bool | None
    left_specification: int | None
    final_outputs: dict[str, Value] | None = None


@dataclass(frozen=True, kw_only=True)
class Minimization:
    fsm: Fsm
    states_before: int
    states_after: int
    exact: bool
    lower_bound: int


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """True only if the check succeeded. `trace` has a row per cycle of a counterexample."""

    holds: bool
    status: str
    trace: list[dict[str, Any]]
    message: str

    def __bool__(self) -> bool:
        return self.holds


def _paths(paths: Path | Sequence[Path]) -> list[str]:
    return [os.fspath(paths)] if isinstance(paths, str | os.PathLike) else [os.fspath(path) for path in paths]


def _value(port: Port, text: str) -> Value:
    return (
        text
        if ("-" in text and not (port.signed and text[1:].isdigit()))
        or port.label(port.code_of(text) or 0) == text
        else int(text, 0)
    )


class Fsm:
    """An immutable design. Get one from `load`, `loads` or `from_dict`."""

    def __init__(self, design: Design) -> None:
        self._design = design

    def __repr__(self) -> str:
        return f"<Fsm {self.name!r}>"

    def _repr_svg_(self) -> str:
        return self.draw()

    @property
    def name(self) -> str:
        return self._design.name

    @property
    def inputs(self) -> dict[str, int]:
        """Each input's width, in one lane."""
        return {port.name: port.width for port in self._design.inputs}

    @property
    def outputs(self) -> dict[str, int]:
        """Each output's width, in one lane."""
        return {port.name: port.width for port in self._design.outputs}

    def run(self, inputs: Inputs, *, start: str | None = None) -> Run:
        """Runs the reference model, from reset or from `start`. Without inputs, pass a number of cycles."""
        facts = run_design(self._design, value_node(inputs), start).facts
        last = facts["final_outputs"]
        return Run(
            final_outputs=last and {p.name: _value(p, last[p.name]) for p in self._design.outputs},
            states=[cycle["state"] for cycle in facts["cycles"]],
            outputs={
                p.name: [_value(p, cycle["outputs"][p.name]) for cycle in facts["cycles"]]
                for p in self._design.outputs
            },
            final_state=facts["final_state"],
            accepted=facts["accept"],
            left_specification=facts["left_specification"],
        )

    def minimize(
        self, *, keep_unreachable: bool = False, flatten: bool = False, time_limit: float | None = None
    ) -> Minimization:
        """The machine with the fewest states or, after `time_limit` seconds, the best so far."""
        reduction = reduce_design(
            self._design, keep_unreachable=keep_unreachable, flat=flatten, seconds=time_limit
        )
        counts: Any = reduction.result.to_json()
        counts.pop("machines", None)
        return Minimization(fsm=Fsm(reduction.design), **counts)

    def convert(self, to: str, *, syntax: str = "usual") -> str:
        """A file's text as `mealy`, `moore`, `acceptor`, `dfa`, `regex`, `yaml`, `kiss2` or `dot`.

        The `syntax` of a regex is `usual` or `textbook`.
        """
        return convert_design(self._design, to, syntax=syntax)

    def draw(self, format: str = "svg") -> str:
        """The state diagram as `svg`, `dot` or `mermaid`."""
        return draw_design(self._design, format)

    def compile(
        self,
        *,
        encoding: str | None = None,
        minimize: bool = True,
        circuit: str = "auto",
        safe: bool = False,
        optimize: str | None = None,
        target: str = "ice40",
        effort: float = 1,
        seed: int = 0,
        executor: Executor | None = None,
        verify: bool = True,
        lanes: int | None = None,
    ) -> Circuit:
        """The arguments mean what the options of `fsm2hdl build` do. A search runs on `executor` if given.

        With `verify`, the circuit is first proven against the design. A wrong one raises VerificationError.
        """
        goal = Goal(optimize, target, effort, seed) if optimize else None
        options = HardwareOptions(
            Choices(encoding, minimize, circuit, target), Safety() if safe else None, goal
        )
        design = with_chosen_lanes(self._design, ReadOptions(lanes=lanes))
        hardware = hardware_for(design, options, executor)
        if verify:
            self_check_report(hardware, options)
        return Circuit(hardware)

    def prove_properties(self, *, time_limit: float = 60) -> list[Verdict]:
        """A verdict for each of the file's properties, in order.

        The status is `proven`, `refuted` or `undecided`, and `assumed` for an assumption.
        """
        design = self._design
        return [
            Verdict(
                holds=finding.holds(),
                status=finding.status,
                trace=finding_json(design, finding)["trace"],
                message=finding_text(design, finding),
            )
            for finding in findings_of(design, Effort(seconds=time_limit))
        ]

    def implemented_by(self, other: Fsm) -> Verdict:
        """Whether `other` gives every output that this specifies.

        The status is `equivalent`, `implements`, `different` or `undecided`.
        """
        facts, text, _ = compare_designs(self._design, other._design)
        return Verdict(holds=facts["implements"], status=facts["verdict"], trace=facts["trace"], message=text)

    def shortest_path(self, source: str, target: str) -> list[str] | None:
        """A shortest input from one state to another; None if there is none."""
        path: list[str] | None = ask_path(self._design, source, target).facts["path"]
        return path

    def is_empty(self) -> bool:
        return bool(ask_empty(self._design).facts["empty"])

    def is_finite(self) -> bool:
        return bool(ask_finite(self._design).facts["finite"])

    def is_inside(self, other: Fsm) -> bool:
        """Whether `other` accepts every word that this accepts."""
        return bool(ask_inside(self._design, other._design, other.name).facts["inside"])

    def pump(self, word: Inputs) -> tuple[list[str], list[str], list[str]]:
        """Splits an accepted word into a prefix, a loop that can be repeated, and a suffix."""
        parts = ask_pump(self._design, inputs_from_values(self._design.inputs, word)).facts["pump"]
        return parts["prefix"], parts["loop"], parts["suffix"]


class Circuit:
    """A compiled design. Get one from `Fsm.compile`."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware

    @property
    def name(self) -> str:
        """The name of the Verilog module."""
        return self._hardware.module.name

    def emit(self, language: str = "verilog", *, timescale: str | None = None) -> str:
        """The text of one file in `verilog`, `sv`, `vhdl` or `amaranth`."""
        return emit(with_timescale(self._hardware.module, timescale), language)

    def component(self) -> Any:
        """A new instance of the Amaranth `wiring.Component`, for use in a larger design."""
        return component_class(self._hardware, self.emit("amaranth"))()

    def prove(
        self,
        verilog: Path | Sequence[Path] | None = None,
        *,
        top: str | None = None,
        include: Sequence[Path] = (),
        define: Sequence[str] = (),
        language: str = "verilog",
    ) -> Verdict:
        """Proves the code emitted in `language`, or the Verilog in one or more files, against the design.

        The status is `proven`, `refuted` or `undecided`.
        """
        design = self._hardware.design
        sources = None if verilog is None else Sources(_paths(verilog), top, _paths(include), define)
        proof = prove_hardware(self._hardware, ProveOptions(sources, language))
        return Verdict(
            holds=proof.proven,
            status=proof.status,
            trace=proof_json(design, proof).get("trace", []),
            message=proof_text(design, proof),
        )
