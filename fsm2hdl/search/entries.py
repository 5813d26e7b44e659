"""The circuits that compete: the readable ones, and those that the search makes of them."""

from __future__ import annotations

from concurrent.futures import Executor
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ..automata.budget import Budget
from ..automata.graph import small_graph
from ..automata.minimize.reduce import minimize
from ..logic.netlist import Netlist, Witness
from ..model.design import Design
from ..model.errors import LimitError, ToolError
from ..model.evaluate import evaluator
from ..model.expr import FALSE
from ..model.nfa import Nfa
from ..model.ports import widths
from ..rtl.compile import compile_design, has_stream_circuits
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware, lower
from ..rtl.lower.optimized import lower_searched_controller, lower_searched_table
from ..rtl.machines import code_chart
from ..rtl.paths import banks_of, states_power_on_values
from ..rtl.plan import ControllerPlan, NfaPlan, Plan, StreamPlan
from ..rtl.planning import Choices, plan_design
from ..rtl.streams.choice import rival_circuits
from ..rtl.tree import Module
from ..tools.progress import progress, warn
from ..tools.workers import run_all
from .candidate import Candidate, wiring_of
from .goal import Goal
from .mapping import controller_seeds
from .problem import problem_of
from .rules import Rules, is_initial_at_zero, rules_of, synchronizers_of
from .seeds import Table, recipes_for, table_seeds

READABLE_ENCODINGS = ("onehot", "binary", "gray", "johnson")
# The search starts from this many of the readable circuits.
STARTING_PLANS = 2
# Larger flat machines are only tried in the readable style.
MOST_STATES, MOST_PORT_BITS = 512, 256
# A flat machine's starting points are mapped in this many batches, whatever the number of workers.
BATCHES = 2


class Entry(NamedTuple):
    """Plain data, which the cache can hold. Without a netlist, it is the plan's readable circuit."""

    plan: int
    netlist: Netlist | None = None
    witness: Witness | None = None


def _has_free_codes(design: Design, choices: Choices) -> bool:
    """A controller's listed codes are what its source happened to have. A flat machine's are a choice."""
    if choices.encoding:
        return choices.encoding == "auto"
    if design.is_flat or not design.charts:
        return design.encoding == "auto"
    encodings = [design.encoding, *(chart.encoding for chart in design.charts)]
    return all(not isinstance(encoding, str) or encoding in ("", "auto") for encoding in encodings)


def _codes(hardware: Hardware) -> list[list[int]]:
    return [list(coded.encoding.codes) for binding in hardware.bindings for coded in binding.plan.machines]


def _unless_crashing(
    goal: Goal, keeps_codes: bool, plan: int, module: Module, rules: Rules
) -> list[Candidate]:
    try:
        return controller_seeds(plan, module, goal, rules, keeps_codes)
    except ToolError:
        return []


def _resets_to_zero(hardware: Hardware) -> bool:
    return not any(evaluator(bank.initial or FALSE)({}) for _, bank in banks_of(hardware.module))


class Field:
    """`plans` starts with the readable circuits, whose Verilog is in `texts`.

    The `streams` are readable circuits too. An entry numbers them on from the last of the plans.
    """

    def __init__(self, design: Design, choices: Choices, goal: Goal) -> None:
        self.design, self.goal = design, goal
        self.readable = compile_design(design, choices)
        self.rules = rules_of(self.readable, goal.target, goal.inner)
        self.plans: list[Plan] = []
        self.texts: list[str] = []
        self.tables: list[Table] = []
        self.is_flat = False
        self.is_free = not any(bank.keep for _, bank in banks_of(self.readable.module))
        self.streams = rival_circuits(design, choices) if has_stream_circuits(design, choices) else []
        plan = self.readable.plan
        is_rival = design.is_detector and design.lanes.is_plain and choices.circuit == "auto"
        if not isinstance(plan, StreamPlan) or is_rival:
            self._add_plans(choices)

    def _add_plans(self, choices: Choices) -> None:
        design, default = self.design, plan_design(self.design, choices)
        ordinary = lower(design, default).module
        banks = [bank for _, bank in banks_of(ordinary)]
        is_safe = any(bank.keep for bank in banks)
        is_marked = any(bank.is_state and bank.attributes for bank in banks)
        self.is_free = _has_free_codes(design, choices) and not is_safe and not is_marked
        self.plans.append(default)
        self.texts.append(emit(ordinary, "verilog"))
        self.is_flat = default.design.is_explicit and not is_safe
        if self.is_free and (not self.is_flat):
            for encoding in READABLE_ENCODINGS[: 1 if self.goal.is_part else None]:
                self._add_readable(choices._replace(encoding=encoding))
        if choices.circuit == "auto" and (isinstance(design.body, Nfa) or design.is_composition):
            self._add_readable(choices._replace(circuit="nfa"))
        if self.is_flat:
            assert isinstance(default, ControllerPlan)
            with suppress(LimitError, MemoryError):
                self._add_table(default)
                # Merging on don't-cares can tangle the logic, so try without.
                if self.is_free and choices.minimize:
                    plain = minimize(default.minimized.source, budget=Budget(effort=0))
                    coded = code_chart(plain.design, plain, 0, "binary")
                    self._add_table(default._replace(design=plain.design, minimized=plain, machines=[coded]))
        if self.is_free and self.is_flat and not self.tables:
            for encoding in READABLE_ENCODINGS:
                self._add_readable(choices._replace(encoding=encoding))

    def _add_readable(self, choices: Choices) -> None:
        with suppress(LimitError):
            plan = plan_design(self.design, choices)
            hardware = lower(self.design, plan)
            is_in_parts = (
                choices.circuit == "nfa" and plan.design.is_explicit != self.plans[0].design.is_explicit
            )
            if is_in_parts and self.rules.has_fixed_start and not _resets_to_zero(hardware):
                return
            if _codes(hardware) not in (_codes(lower(self.design, known)) for known in self.plans):
                self.plans.append(plan)
                self.texts.append(emit(hardware.module, "verilog"))

    def _add_table(self, plan: ControllerPlan) -> None:
        design, wiring = plan.design, wiring_of(self.readable.module, self.rules)
        ports = sum(widths((*design.inputs, *design.outputs)))
        if not wiring or plan.minimized.states_after > MOST_STATES or ports > MOST_PORT_BITS:
            return
        graph = small_graph(design) if design.is_explicit else None
        if graph is None or not any((problem := problem_of(graph)).rows):
            return
        if all(table.problem != problem for table in self.tables):
            self.tables.append(Table(len(self.plans), problem, design.clocking, wiring))
            self.plans.append(plan)

    def seeds(self, executor: Executor | None) -> list[Candidate]:
        progress(f"{self.design.name}: mapping the starting points")
        if self.tables:
            given = None if self.is_free else self.plans[0].machines[0].encoding
            recipes = list(recipes_for(self.tables, self.goal, given))
            batches = [batch for start in range(BATCHES) if (batch := recipes[start::BATCHES])]
            found = run_all(executor, table_seeds, batches, [self.goal] * BATCHES)
        else:
            found = []
        numbers = self._mappable_streams()[:STARTING_PLANS]
        if not numbers and self.plans and not self.tables and self._can_be_mapped():
            numbers = list(range(len(self.plans)))[:STARTING_PLANS]
        circuits = [self._readable(number) for number in numbers]
        # Another plan may call the flip-flops of a synchronizer by other names.
        rules = [self.rules._replace(synchronizers=synchronizers_of(circuit)) for circuit in circuits]
        seeds_of = partial(_unless_crashing, self.goal, not self.is_free)
        found += run_all(executor, seeds_of, numbers, [c.module for c in circuits], rules)
        return [seed for seeds in found for seed in seeds]

    def _readable(self, number: int) -> Hardware:
        if number < len(self.plans):
            return lower(self.design, self.plans[number])
        return self.streams[number - len(self.plans)]

    def _mappable_streams(self) -> list[int]:
        """A proof follows a searched circuit only if the design's state decides each of its registers."""
        numbers = []
        for number, circuit in enumerate(self.streams, len(self.plans)):
            has_nfa = any(isinstance(binding.plan, NfaPlan) for binding in circuit.bindings)
            assert isinstance(circuit.plan, StreamPlan)
            if (circuit.plan.inner or circuit.plan.expected) and self.is_free and not has_nfa:
                numbers.append(number)
        return numbers

    def _can_be_mapped(self) -> bool:
        """No proof could follow a recoded NFA, and synthesis inverts bits that power on at 1."""
        module, plans = self.readable.module, [binding.plan for binding in self.readable.bindings]
        is_safe = any(bank.keep for _, bank in banks_of(module))
        has_nfa = any(isinstance(plan, NfaPlan) for plan in (*plans, *self.plans))
        if memories := [name for name, bank in banks_of(module) if bank.q.depth and not bank.is_reset]:
            warn(
                f"{self.design.name}: warning: the logic is not searched, so that {memories[0]!r} can stay "
                "a block RAM; only the state encodings are compared"
            )
            return False
        return not (self.is_flat or has_nfa or (is_safe and states_power_on_values(module)))

    def readable_entries(self) -> list[Entry]:
        """Those of the readable circuits that wake up as the first one does."""
        numbers = [*range(len(self.texts)), *range(len(self.plans), len(self.plans) + len(self.streams))]
        if is_initial_at_zero(self.readable):
            numbers = [n for n in numbers if is_initial_at_zero(self._readable(n))]
        return [Entry(number) for number in numbers]

    def is_stream(self, entry: Entry) -> bool:
        return entry.plan >= len(self.plans)

    def hardware(self, entry: Entry) -> Hardware:
        aim = f"{self.goal.aim} on {self.goal.target}"
        if entry.netlist is None:
            return self._readable(entry.plan)
        is_fixed = self.rules.has_fixed_start
        if entry.witness is not None:
            readable = self._readable(entry.plan)
            return lower_searched_controller(readable, entry.netlist, entry.witness, aim, is_fixed)
        plan = self.plans[entry.plan]
        assert isinstance(plan, ControllerPlan)
        return lower_searched_table(self.design, plan, entry.netlist, aim, is_fixed)
