"""From a design to its circuit, with or without the search."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

from ..lazy import lazy_import
from ..model.chart import Safety
from ..model.design import Design
from ..model.errors import DesignError, Problem, VerificationError
from ..rtl.compile import compile_design, with_file_circuit
from ..rtl.lower.design import Hardware
from ..rtl.plan import Plan, StreamPlan
from ..rtl.planning import Choices, made_safe, plan_design
from ..search.goal import Goal
from ..tools.progress import progress, warn

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from ..report import results
    from ..search import contest
    from ..tools import workers
    from ..verify.proof import self_check
else:
    contest = lazy_import("..search.contest", __package__)
    workers = lazy_import("..tools.workers", __package__)
    results = lazy_import("..report.results", __package__)
    self_check = lazy_import("..verify.proof.self_check", __package__)


CODE_DISTANCES = {"onehot": 2, "hamming2": 2, "hamming3": 3}


class HardwareOptions(NamedTuple):
    """`safety` is added to the design's own. `jobs` is the number of workers; None means all cores."""

    choices: Choices = Choices()
    safety: Safety | None = None
    goal: Goal | None = None
    jobs: int | None = None


def _warn_of_weaker_codes(design: Design, encoding: str | None) -> None:
    machines = [(design.encoding, design.safety)]
    machines += [(chart.encoding, chart.safety or design.safety) for chart in design.charts]
    for codes, safety in machines:
        if encoding and safety and not isinstance(codes, str):
            distance = min(((a ^ b).bit_count() for a, b in combinations(codes.values(), 2)), default=1)
            if distance > CODE_DISTANCES.get(encoding, 1):
                message = (
                    f"encoding {encoding} weakens a safe machine, whose own codes are {distance} bits apart"
                )
                progress(Problem(message, design.location).render("warning"))


def _tapped_outputs(plan: Plan) -> set[str]:
    return {name for coded in plan.machines for name in coded.taps}


def _warn_of_decoded_outputs(design: Design, options: HardwareOptions, plan: Plan) -> None:
    """Other codes, or protection, can put logic between the state register and an output that had none."""
    encodings = [design.encoding, *(chart.encoding for chart in design.charts)]
    lists_codes = not all(isinstance(encoding, str) for encoding in encodings)
    if not lists_codes or not (options.choices.encoding or options.safety):
        return
    own = plan_design(design, options.choices._replace(encoding=None))
    for name in sorted(_tapped_outputs(own) - _tapped_outputs(plan)):
        message = (
            f"output {name!r} is now decoded and can glitch; the file's own codes drive it from flip-flops"
        )
        warn(Problem(message, design.location).render("warning"))


def _check_listed_states(design: Design, choices: Choices) -> None:
    """Listed states take the place of every register."""
    if choices.circuit != "dfa":
        return
    for item in design.stored:
        if item.power_on is not None or item.attributes:
            owner = repr(item.name) if item.name else "the machine"
            raise DesignError(
                f"the circuit 'dfa' cannot keep the power-on value or attributes of {owner}", design.location
            )
    for port in design.outputs:
        if port.registered:
            message = f"output {port.name!r} is decoded in the circuit 'dfa', and can glitch"
            warn(Problem(message, port.location).render("warning"))


def hardware_for(design: Design, options: HardwareOptions, executor: Executor | None = None) -> Hardware:
    """A searched circuit is proven. A readable one is not yet; see `self_check_report`."""
    wanted = made_safe(design, options.safety) if options.safety else design
    options = options._replace(choices=with_file_circuit(design, options.choices))
    if not design.lanes.is_plain:
        for parameter in design.kept_parameters:
            message = f"with lanes, {parameter.name} is fixed at {parameter.default}; --param changes that"
            warn(Problem(message, design.lanes.location or design.location).render("warning"))
    _warn_of_weaker_codes(wanted, options.choices.encoding)
    _check_listed_states(wanted, options.choices)
    if options.goal is None:
        hardware = compile_design(wanted, options.choices)
    else:
        hardware = contest.optimize(wanted, options.choices, options.goal, executor)
    if not isinstance(hardware.plan, StreamPlan):
        _warn_of_decoded_outputs(design, options, hardware.plan)
    return hardware


def self_check_report(hardware: Hardware, options: HardwareOptions) -> dict[str, str]:
    """Raises if the compiler has made a wrong circuit."""
    if options.goal:  # The search has proven the winner's very text.
        return {"status": "proven"}
    name, proof = hardware.module.name, self_check.check_own_work(hardware)
    if proof is None:
        warn(
            f"{name}: warning: the design is too large or too hard for the compiler's own quick proof, "
            "so the circuit is not proven; 'fsm2hdl prove' has no such budget"
        )
        return {"status": "undecided"}
    if not proof.proven:
        raise VerificationError(
            f"{name}: the compiled circuit fails its proof, which is a bug in fsm2hdl: "
            f"{results.proof_text(hardware.design, proof)}"
        )
    return {"status": proof.status}


def hardware_on_workers(design: Design, options: HardwareOptions) -> Hardware:
    if options.goal is None:
        return hardware_for(design, options)
    with workers.pool(options.jobs) as executor:
        return hardware_for(design, options, executor)
