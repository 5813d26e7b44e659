"""From a design to a module: choose a circuit for each part, minimize, encode and lower."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from ..automata.budget import Budget
from ..automata.dependence import dependences
from ..automata.flatten import Flat, flatten
from ..automata.minimize.controllers import minimize_controller, unminimized_controller
from ..automata.minimize.reduce import Minimized, minimize, unminimized
from ..automata.positions import closures, useful_states
from ..automata.rewrite import for_hardware
from ..encoding.codes import encode
from ..model.bits import bits_for
from ..model.chart import Controller, Safety
from ..model.design import Composition, Design, check_pins
from ..model.errors import DesignError, LimitError, counted, suggestion
from ..model.expr import STATE
from ..model.machine import Machine, Nfa
from ..model.ports import widths
from ..model.reshape import pinned
from .lower.design import Hardware, lower
from .machines import SAFE_ENCODINGS, as_instance, code_chart
from .plan import CompositePlan, ControllerPlan, MachinePlan, NfaPlan, Plan

CIRCUITS = ("auto", "dfa", "nfa")
# Solver conflicts that exact minimization may use in a build: a few seconds.
BUILD_EFFORT = 60_000
# A composition is flattened if at most this many states are reachable, and that many are left.
TRIED_STATES, FLAT_STATES = 1024, 32
# The subset construction stops here, or sooner where the NFA circuit would win anyway.
MOST_SUBSETS, SUBSETS_TRIED, SUBSETS_PER_POSITION = 4096, 64, 8
# For estimates: the 4-input LUTs of a dense function for each 16 rows, and of one-hot logic for each move.
LUTS_PER_TABLE, LUTS_PER_MOVE = 1.5, 0.7
UNPROTECTED = "NOT protected against upsets"


class Choices(NamedTuple):
    """`encoding` overrides the file's. `circuit` forces listed states (`dfa`) or the structure (`nfa`)."""

    encoding: str | None = None
    minimize: bool = True
    circuit: str = "auto"


def made_safe(design: Design, wanted: Safety) -> Design:
    """The design with these safety settings on top of its own."""
    own = design.safety or Safety()
    design = design._replace(safety=Safety(wanted.state or own.state, wanted.error or own.error))
    check_pins(design)
    return design


def with_pinned_parameters(design: Design, choices: Choices) -> Design:
    """Listed states cannot follow a parameter."""
    return pinned(design) if choices.circuit == "dfa" else design


def compile_design(design: Design, choices: Choices) -> Hardware:
    design = with_pinned_parameters(design, choices)
    return lower(design, plan_design(design, choices))


def plan_design(design: Design, choices: Choices) -> Plan:
    if choices.circuit not in CIRCUITS:
        raise DesignError(f"unknown circuit {choices.circuit!r}; expected one of: {', '.join(CIRCUITS)}")
    if choices.encoding:
        design = design._replace(encoding=choices.encoding)
    body = design.body
    if isinstance(body, Controller) and choices.circuit != "dfa":
        return _plan_controller(design, choices)
    if (
        design.safety
        and design.safety.state
        and not (design.is_explicit or (isinstance(body, Machine) and choices.circuit != "dfa"))
    ):
        raise DesignError(
            "the compiler makes this design's states, so the safe state cannot be named", design.location
        )
    if choices.circuit == "dfa":
        return _plan_machine(flatten(design), choices)
    if isinstance(body, Machine):
        return _plan_machine(Flat(design, lambda state: {STATE: state}), choices)
    if isinstance(body, Nfa):
        return _plan_nfa(design, body, choices)
    assert isinstance(body, Composition)
    return _plan_composition(design, body, choices)


def _plan_controller(design: Design, choices: Choices) -> ControllerPlan:
    names = [state.name for chart in design.controller.charts for state in chart.states[1:]]
    if (wanted := design.safety and design.safety.state) and wanted not in names:
        raise DesignError(
            f"{design.name} has no state {wanted!r}{suggestion(wanted, names)}", design.location
        )
    minimized = minimize_controller(design) if choices.minimize else unminimized_controller(design)
    body = minimized.design.controller
    instances = tuple(item._replace(design=as_instance(design, item.design)) for item in body.instances)
    reduced = minimized.design.with_body(body._replace(instances=instances))
    machines = [code_chart(minimized, number, choices.encoding) for number in range(len(body.charts))]
    inherited = choices._replace(encoding=choices.encoding or _named_encoding(design))
    parts = [
        plan_design(item.design, inherited if item.design.encoding == "auto" else choices)
        for item in instances
    ]
    return ControllerPlan(reduced, minimized, machines, parts)


def _named_encoding(design: Design) -> str | None:
    return design.encoding if isinstance(design.encoding, str) and design.encoding != "auto" else None


def _reduced(design: Design, choices: Choices) -> tuple[Minimized, str]:
    if not choices.minimize:
        return unminimized(design), ""
    try:
        return minimize(design, budget=Budget(effort=BUILD_EFFORT)), ""
    except LimitError as error:
        return unminimized(design), f"states as written; comparing them went {error.problems[0].message}"


def _plan_machine(
    flat: Flat, choices: Choices, note: str = "", minimized: Minimized | None = None
) -> MachinePlan:
    if minimized is None:
        minimized, note = _reduced(flat.design, choices)
    design = minimized.design.with_body(for_hardware(minimized.design))
    encoding = encode(design, design.encoding)
    recovery = None
    if design.safety and design.safety.state:
        wanted = flat.design.state_index(design.safety.state)
        recovery = next(index for index, members in enumerate(minimized.classes()) if wanted in members)
    elif design.safety or encoding.name in SAFE_ENCODINGS:
        recovery = design.machine.initial
    return MachinePlan(design, encoding, minimized, flat.origin, recovery, False, note, dependences(design))


def _plan_nfa(design: Design, nfa: Nfa, choices: Choices) -> Plan:
    positions = len(useful_states(nfa) & set(closures(nfa)))
    own = f"an NFA with one flip-flop for each of its {positions} positions"
    if design.safety or design.encoding in SAFE_ENCODINGS:
        own += f", {UNPROTECTED}"
    if choices.circuit == "nfa":
        return NfaPlan(design, own)
    most = MOST_SUBSETS
    if design.encoding == "auto" and not design.safety:
        most = min(most, SUBSETS_TRIED + SUBSETS_PER_POSITION * positions)
    try:
        flat = flatten(design, most)
    except (LimitError, MemoryError):
        return NfaPlan(design, f"{own}; the subset construction grows too large")
    minimized, _ = _reduced(flat.design, choices)
    states = minimized.states_after
    if design.encoding == "auto" and not design.safety and 2 * positions < _cells(minimized.design):
        return NfaPlan(design, f"{own}, smaller than the DFA of {states} states", minimized)
    return _plan_machine(
        flat, choices, f"a DFA of {states} states, chosen over an NFA of {positions} positions", minimized
    )


def _cells(design: Design) -> float:
    """A rough count of flip-flops and LUTs. An NFA takes about one of each per position."""
    states = design.machine.states
    bits = bits_for(len(states))
    dense = bits + (bits + 1) * max(1, 2 ** (bits + sum(widths(design.inputs)) - 4) * LUTS_PER_TABLE)
    moves = sum(len(state.transitions) for state in states)
    return min(dense, len(states) + max(len(states), moves * LUTS_PER_MOVE))


def _one_bit_registers(part: Design) -> int:
    if not isinstance(part.body, Machine | Controller):
        return 0
    return sum(register.width == 1 for register in part.body.storage(part.outputs))


def _needs_its_registers(design: Design) -> bool:
    """Whether one flat machine would differ on a board: at power-on, in glitches, or in a synchronizer."""
    if any(item.power_on is not None or item.attributes for item in design.stored):
        return True
    parts = [leaf for _, leaf in design.leaves()]
    has_registered_outputs = any(port.registered for part in parts for port in part.outputs)
    return has_registered_outputs or _one_bit_registers(parts[0]) >= 2 or _is_delay(parts[-1])


def _is_delay(part: Design) -> bool:
    return isinstance(part.body, Machine) and len(part.body.names) == 1 and bool(part.body.registers)


def _plan_composition(design: Design, body: Composition, choices: Choices) -> Plan:
    if choices.circuit == "auto" and choices.minimize and not _needs_its_registers(design):
        with suppress(LimitError, MemoryError):
            flat = flatten(design, TRIED_STATES)
            minimized, _ = _reduced(flat.design, choices)
            if minimized.states_after <= FLAT_STATES:
                return _plan_machine(flat, choices, "the parts flattened into one machine", minimized)
    inherited = choices._replace(encoding=_named_encoding(design) or choices.encoding)
    parts = [
        plan_design(part._replace(safety=part.safety or (Safety() if design.safety else None)), inherited)
        for part in body.parts
    ]
    note = f"{counted(len(parts), 'part')}, joined by {body.op}"
    if any(UNPROTECTED in part.note for part in parts):
        note += f"; an NFA among them is {UNPROTECTED}"
    return CompositePlan(design, body.op, parts, note)
