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
from ..rtl.compile import Choices, plan_design
from ..rtl.emit import emit
from ..rtl.lower.design import Hardware, lower
from ..rtl.lower.optimized import lower_searched_controller, lower_searched_table
from ..rtl.machines import code_chart
from ..rtl.paths import banks_of, states_power_on_values
from ..rtl.plan import ControllerPlan, NfaPlan, Plan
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
    """`plans` starts with the readable circuits, whose Verilog is in `texts`."""

    def __init__(self, design: Design, choices: Choices, goal: Goal) -> None:
        self.design, self.goal = design, goal
        default = plan_design(design, choices)
        self.readable = lower(design, default)
        self.rules = rules_of(self.readable, goal.target)
        banks = [bank for _, bank in banks_of(self.readable.module)]
        is_safe = any(bank.keep for bank in banks)
        is_marked = any(bank.is_state and bank.attributes for bank in banks)
        self.is_free = _has_free_codes(design, choices) and not is_safe and not is_marked
        self.plans: list[Plan] = [default]
        self.texts = [emit(self.readable.module, "verilog")]
        self.is_flat = default.design.is_explicit and not is_safe
        if self.is_free and (not self.is_flat):
            for encoding in READABLE_ENCODINGS:
                self._add_readable(choices._replace(encoding=encoding))
        if choices.circuit == "auto" and (isinstance(design.body, Nfa) or design.is_composition):
            self._add_readable(choices._replace(circuit="nfa"))
        self.tables: list[Table] = []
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
            given = None if self.is_free else self.readable.plan.machines[0].encoding
            recipes = list(recipes_for(self.tables, self.goal, given))
            batches = [batch for start in range(BATCHES) if (batch := recipes[start::BATCHES])]
            found = run_all(executor, table_seeds, batches, [self.goal] * BATCHES)
        elif self._can_be_mapped():
            circuits = [lower(self.design, plan) for plan in self.plans[:STARTING_PLANS]]
            # Another plan may call the flip-flops of a synchronizer by other names.
            rules = [self.rules._replace(synchronizers=synchronizers_of(circuit)) for circuit in circuits]
            seeds_of = partial(_unless_crashing, self.goal, not self.is_free)
            found = run_all(executor, seeds_of, range(len(rules)), [c.module for c in circuits], rules)
        else:
            found = []
        return [seed for seeds in found for seed in seeds]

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
        numbers = list(range(len(self.texts)))
        if is_initial_at_zero(self.readable):
            numbers = [n for n in numbers if is_initial_at_zero(lower(self.design, self.plans[n]))]
        return [Entry(number) for number in numbers]

    def hardware(self, entry: Entry) -> Hardware:
        plan, aim = self.plans[entry.plan], f"{self.goal.aim} on {self.goal.target}"
        if entry.netlist is None:
            return lower(self.design, plan)
        is_fixed = self.rules.has_fixed_start
        if entry.witness is not None:
            return lower_searched_controller(self.design, plan, entry.netlist, entry.witness, aim, is_fixed)
        assert isinstance(plan, ControllerPlan)
        return lower_searched_table(self.design, plan, entry.netlist, aim, is_fixed)
