"""Clock cycles as a testbench sees them, with expected values from the reference model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from ..model.bits import pack
from ..model.design import Design
from ..model.input_pipelines import InputPipelines
from ..model.ports import Port, widths
from ..model.reference import model_of
from ..model.stepping import Arc, ModelState, Values

# A wait of this many cycles or more is one row. HDL testbenches count a row's cycles in an integer.
LONG_WAIT, LONGEST_ROW = 100, 1 << 30


class Cycle(NamedTuple):
    """`reset` and `enable` say whether each is asserted, whatever its polarity.

    A long wait, in which only timers count, is one row that `lasts` many cycles.
    """

    reset: bool
    enable: bool
    inputs: Values
    outputs: Values
    cares: Values
    state: ModelState
    lasts: int = 1


def length_of(cycles: Iterable[Cycle]) -> int:
    return sum(cycle.lasts for cycle in cycles)


def first_cycles(cycles: Sequence[Cycle]) -> list[int]:
    """The number of the cycle in which each row begins."""
    return list(accumulate((cycle.lasts for cycle in cycles), initial=0))[:-1]


class Recorder:
    """Runs the reference model with reset and enable, from power-on, and keeps every cycle."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.model = model_of(design)
        self.state: ModelState = self.model.at_power_on if design.clocking.powers_on else None
        self._pipelines = InputPipelines(design)
        self.cycles: list[Cycle] = []
        self.taken: set[Arc] = set()
        self.last_arcs: tuple[Arc, ...] = ()

    def wait(self, inputs: Values, most: int) -> int:
        """Jumps over at most so many cycles of a long wait, if one begins here. Returns how many it took."""
        if most < LONG_WAIT:
            return 0
        step = self.model.step(self.state, inputs)
        cycles = min(self.model.wait_length(self.state, step), most, LONGEST_ROW)
        if cycles < LONG_WAIT:
            return 0
        self.cycles.append(Cycle(False, True, inputs, step.outputs, step.cares, self.state, cycles))
        self.state, self.last_arcs = self.model.aged(self.state, step.state, cycles), step.arcs
        self.taken.update(step.arcs)
        return cycles

    def hold(self, inputs: Values, cycles: int) -> Iterator[int]:
        """Keeps the inputs for so many cycles. Yields the length of each row, once it is recorded."""
        while cycles:
            if not (length := self.wait(inputs, cycles)):
                self.apply(inputs)
            cycles -= length or 1
            yield length or 1

    def apply(self, inputs: Values, *, reset: bool = False, enable: bool = True) -> None:
        style = self.design.clocking.reset
        was_running = self.state is not None
        # At power-on, a register without reset has its `initial` even though the rest is unknown.
        before = self.state if self.cycles else self.model.initial
        if reset and style and style.asynchronous:
            self.state = self.model.after_reset(before, before)
        step = self.model.step(self.state, inputs, reset)
        self.cycles.append(Cycle(reset, enable, inputs, step.outputs, step.cares, self.state))
        if enable:
            self._pipelines.step(inputs)
        if reset:
            stepped = step.state if enable else self.state
            self.state = self.model.after_reset(before, stepped if was_running else None)
            if not was_running or stepped is None:
                self.state = self._pipelines.within(self.state)
        elif enable:
            self.state, self.last_arcs = step.state, step.arcs
            self.taken.update(step.arcs)


def observed_ports(design: Design) -> list[Port]:
    """The outputs, and the error output of a safe machine, which must stay low."""
    return [*design.outputs, *(Port(name, 1) for name in design.error_outputs)]


def driven_ports(design: Design) -> list[Port]:
    """Every input but the clock, in port order."""
    return [*(Port(name, 1) for name in design.clocking.names[1:]), *design.inputs]


def pin_values(design: Design, cycle: Cycle) -> Values:
    """The levels on `driven_ports`."""
    reset, enable = design.clocking.reset, design.clocking.enable
    controls = []
    if reset:
        controls.append(int(cycle.reset != reset.active_low))
    if enable:
        controls.append(int(cycle.enable))
    return (*controls, *cycle.inputs)


def expected_values(design: Design, cycle: Cycle) -> tuple[Values, Values]:
    """Values and cares on `observed_ports`."""
    count = len(design.error_outputs)
    return cycle.outputs + (0,) * count, cycle.cares + (int(cycle.state is not None),) * count


def vectors(design: Design, cycles: Sequence[Cycle]) -> list[tuple[int, int, int]]:
    """Per cycle: the driven pins, the expected outputs and their cares, each packed into one number."""
    driven, observed = widths(driven_ports(design)), widths(observed_ports(design))
    packed = lru_cache(256)(lambda values: pack(values, observed))
    rows = []
    for cycle in cycles:
        values, cares = expected_values(design, cycle)
        rows.append((pack(pin_values(design, cycle), driven), packed(values), packed(cares)))
    return rows
