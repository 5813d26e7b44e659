"""A design's ordinary circuit: the choice for each part, with its states minimized and encoded."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from ..automata.budget import Budget
from ..automata.dependence import dependences
from ..automata.flatten import Flat, flatten, is_shift_register
from ..automata.minimize.reduce import minimize
from ..automata.minimize.result import Minimized, unminimized
from ..automata.positions import closures, useful_states
from ..automata.rewrite import for_hardware
from ..automata.tabulate import tabulated
from ..model.bits import bits_for
from ..model.chart import Safety
from ..model.design import Design, check_pins
from ..model.errors import DesignError, LimitError, counted, suggestion
from ..model.nfa import Nfa
from ..model.ports import widths
from .machines import SAFE_ENCODINGS, as_instance, code_chart
from .plan import ControllerPlan, NfaPlan, Plan

# Solver conflicts that exact minimization may use in a build: a few seconds.
BUILD_EFFORT = 60_000
# A composition is flattened if at most this many states are reachable, and that many are left.
TRIED_STATES, FLAT_STATES = 1024, 32
# The subset construction stops here, or sooner where the NFA circuit would win anyway.
MOST_SUBSETS, SUBSETS_TRIED, SUBSETS_PER_POSITION = 4096, 64, 8
# For estimates: the 4-input LUTs of a dense function for each 16 rows, and of one-hot logic for each move.
LUTS_PER_TABLE, LUTS_PER_MOVE = 1.5, 0.7
CELLS_PER_POSITION, CELLS_PER_COMPARED_BIT = 1.1, 0.15
UNPROTECTED = "NOT protected against upsets"


class Choices(NamedTuple):
    """`encoding` overrides the file's. `circuit` forces one; the `target` guides the choice otherwise."""

    encoding: str | None = None
    minimize: bool = True
    circuit: str = "auto"
    target: str = "ice40"


def made_safe(design: Design, wanted: Safety) -> Design:
    """The design with these safety settings on top of its own."""
    own = design.safety or Safety()
    design = design._replace(safety=Safety(wanted.state or own.state, wanted.error or own.error))
    check_pins(design)
    return design


def plan_design(design: Design, choices: Choices) -> Plan:
    if choices.encoding:
        design = design._replace(encoding=choices.encoding)
    _check_safe_state(design, choices)
    if choices.circuit == "dfa":
        return _plan_listed(flatten(design), choices)
    if isinstance(design.body, Nfa):
        return _plan_nfa(design, design.body, choices)
    if design.is_composition:
        return _plan_composition(design, choices)
    return _plan_controller(*_reduced(design, choices), choices)


def _check_safe_state(design: Design, choices: Choices) -> None:
    if not (wanted := design.safety and design.safety.state):
        return
    if (
        isinstance(design.body, Nfa)
        or design.is_composition
        or (choices.circuit == "dfa" and not tabulated(design))
    ):
        raise DesignError(
            "the compiler makes this design's states, so the safe state cannot be named", design.location
        )
    names = [state.name for chart in design.charts for state in chart.states[1:]]
    if wanted not in names:
        raise DesignError(
            f"{design.name} has no state {wanted!r}{suggestion(wanted, names)}", design.location
        )


def _plan_controller(minimized: Minimized, note: str, choices: Choices) -> ControllerPlan:
    design = for_hardware(minimized.design)
    instances = tuple(item._replace(design=as_instance(design, item.design)) for item in design.instances)
    if instances:
        design = design.with_body(design.controller._replace(instances=instances))
    machines = [
        code_chart(design, minimized, number, choices.encoding) for number in range(len(design.charts))
    ]
    inherited = choices._replace(encoding=choices.encoding or _named_encoding(design))
    parts = [
        plan_design(item.design, inherited if item.design.encoding == "auto" else choices)
        for item in instances
    ]
    followed = dependences(design) if design.is_flat else {}
    return ControllerPlan(design, minimized, machines, parts, note, dependences=followed)


def _named_encoding(design: Design) -> str | None:
    return design.encoding if isinstance(design.encoding, str) and design.encoding != "auto" else None


def _reduced(design: Design, choices: Choices) -> tuple[Minimized, str]:
    if not choices.minimize:
        return unminimized(design), ""
    try:
        return minimize(design, budget=Budget(effort=BUILD_EFFORT)), ""
    except LimitError as error:
        return unminimized(design), f"states as written; comparing them went {error.problems[0].message}"


def _plan_listed(
    flat: Flat, choices: Choices, note: str = "", minimized: Minimized | None = None
) -> ControllerPlan:
    if minimized is None:
        minimized, note = _reduced(flat.design, choices)
    return _plan_controller(minimized, note, choices)._replace(origin=flat.origin)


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
    return _plan_listed(
        flat, choices, f"a DFA of {states} states, chosen over an NFA of {positions} positions", minimized
    )


def _cells(design: Design) -> float:
    """A rough count of flip-flops and LUTs. An NFA takes about one of each per position."""
    states = design.table.states
    bits = bits_for(len(states))
    dense = bits + (bits + 1) * max(1, 2 ** (bits + sum(widths(design.inputs)) - 4) * LUTS_PER_TABLE)
    moves = sum(len(state.transitions) for state in states)
    return min(dense, len(states) + max(len(states), moves * LUTS_PER_MOVE))


def estimated_cells(plan: Plan) -> float:
    """Of a detector's ordinary circuit."""
    design = plan.design
    if isinstance(design.body, Nfa):
        return len(useful_states(design.body) & set(closures(design.body))) * CELLS_PER_POSITION
    if design.is_explicit:
        return _cells(design)
    compared = sum(map(len, design.controller.samples)) * sum(widths(design.inputs))
    return sum(widths(design.storage)) + compared * CELLS_PER_COMPARED_BIT


def _needs_its_registers(design: Design) -> bool:
    """Whether one flat machine would differ on a board: at power-on, in glitches, or in a synchronizer."""
    if any(item.power_on is not None or item.attributes for item in design.stored):
        return True
    parts = [leaf for _, leaf in design.leaves() if not leaf.is_composition]
    has_registered_outputs = any(port.registered for part in parts for port in part.outputs)
    may_synchronize = sum(register.width == 1 for register in parts[0].storage) >= 2
    return has_registered_outputs or may_synchronize or is_shift_register(parts[-1])


def _plan_composition(design: Design, choices: Choices) -> Plan:
    if choices.circuit == "auto" and choices.minimize and not _needs_its_registers(design):
        with suppress(LimitError, MemoryError):
            flat = flatten(design, TRIED_STATES)
            minimized, _ = _reduced(flat.design, choices)
            if minimized.states_after <= FLAT_STATES:
                return _plan_listed(flat, choices, "the parts flattened into one machine", minimized)
    plan = _plan_controller(unminimized(design), "", choices)
    note = f"{counted(len(plan.parts), 'part')}, joined by {design.controller.joined_by}"
    if any(UNPROTECTED in part.note for part in plan.parts):
        note += f"; an NFA among them is {UNPROTECTED}"
    return plan._replace(note=note)
