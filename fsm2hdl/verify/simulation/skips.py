"""How a simulation gets past long waits: it runs them, or it sets the timers to their last cycle."""

from collections.abc import Iterable, Mapping, Sequence

from ...model.evaluate import evaluator
from ...model.expr import Slot
from ...model.reference import model_of
from ...model.statics import defaults_of
from ...rtl.lower.design import Hardware
from ...rtl.plan import ControllerPlan
from ...rtl.timers import timed_states
from ...rtl.tree import base
from ..cycles import Cycle

# The cycles of waiting that a tour may have: where they are skipped, and where each simulator runs them.
MOST_SKIPPED = 1 << 44
MOST_RUN = {"amaranth": 0, "icarus": 20_000_000, "ghdl": 20_000_000, "verilator": 2_000_000_000}
SKIPPING = ("amaranth", "icarus")
# A Verilog or cocotb testbench runs waits of up to this many cycles in all, and then suits a netlist too.
MOST_RUN_BY_A_BENCH = 1_000_000
# For some rows of a stimulus, the timers to set, by their names in the module.
Skips = Mapping[int, Mapping[str, int]]


def has_timers_as_written(hardware: Hardware) -> bool:
    """A search recodes timers, and listing a machine's states does away with them."""
    if hardware.searched:
        return False
    plans = [binding.plan for binding in hardware.bindings]
    listed = any(isinstance(plan, ControllerPlan) and plan.origin for plan in plans)
    return not listed


def most_waited(hardware: Hardware, simulator: str) -> int:
    if simulator in SKIPPING and has_timers_as_written(hardware):
        return MOST_SKIPPED
    return MOST_RUN.get(simulator, 0)


def waited_cycles(cycles: Iterable[Cycle]) -> int:
    return sum(cycle.lasts for cycle in cycles if cycle.lasts > 1)


def planned_skips(hardware: Hardware, cycles: Sequence[Cycle], most_run: int = MOST_RUN_BY_A_BENCH) -> Skips:
    if waited_cycles(cycles) <= most_run or not has_timers_as_written(hardware):
        return {}
    model, skips = model_of(hardware.design), {}
    for number, cycle in enumerate(cycles):
        if cycle.lasts > 1:
            last = model.aged(cycle.state, model.step(cycle.state, cycle.inputs).state, cycle.lasts - 1)
            before, after = (_timer_values(hardware, model.signals(state)) for state in (cycle.state, last))
            skips[number] = {name: value for name, value in after.items() if value != before[name]}
    return skips


def _timer_values(hardware: Hardware, ages: Mapping[Slot, int]) -> dict[str, int]:
    values: dict[str, int] = {}
    for path, plan, registers in hardware.bindings:
        if not isinstance(plan, ControllerPlan):
            continue
        defaults = defaults_of(plan.design.controller)
        for source, index, timer, stop in timed_states(plan):
            # A state that is not active has the age 0.
            age = min(ages.get(source.age_slot(index).within(path), 0), evaluator(stop)(defaults))
            name = base(registers[timer.slot])
            values[name] = max(age, values.get(name, 0))
    return values
