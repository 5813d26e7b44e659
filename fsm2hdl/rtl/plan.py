"""What the compiler decided for each part of a design: the input of lowering."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..automata.dependence import Dependence
from ..automata.minimize.controllers import MinimizedController
from ..automata.minimize.reduce import Minimized
from ..encoding.codes import Encoding, moore_values
from ..encoding.taps import Taps, taps_of
from ..logic.netlist import Meaning, Witness
from ..model.design import Design
from ..model.expr import STATE, Expr, Ref, Slot
from ..model.ports import Attributes


class Coded(NamedTuple):
    """One state register. `members` are the states as written that each of `names` stands for.

    `taps` are the outputs that its bits drive, and `error` is the output that flags an illegal code.
    """

    slot: Slot
    names: Sequence[str]
    members: Sequence[Sequence[str]]
    encoding: Encoding
    initial: int
    recovery: int | None
    taps: Taps = {}
    error: str | None = None
    power_on: int | None = None
    attributes: Attributes = ()


class MachinePlan(NamedTuple):
    """`design` is the machine to build. `origin` gives the reference model's values for a state of
    `minimized.source`. If it `is_searched`, look-up tables replace the case statement.
    """

    design: Design
    encoding: Encoding
    minimized: Minimized
    origin: Callable[[int], dict[Slot, int]]
    recovery: int | None = None
    is_searched: bool = False
    note: str = ""
    dependences: Mapping[str, Dependence] = {}

    @property
    def machines(self) -> list[Coded]:
        machine, sources = self.design.machine, self.minimized.source.machine.names
        members = [[sources[state] for state in merged] for merged in self.minimized.classes()]
        moore = moore_values(self.design) if self.encoding.name in ("output", "custom") else {}
        taps = taps_of(self.encoding, moore, is_safe=self.recovery is not None)
        return [Coded(STATE, machine.names, members, self.encoding, machine.initial, self.recovery, taps)]


class ControllerPlan(NamedTuple):
    """`machines` follows the charts of `design`, and `parts` its instances."""

    design: Design
    minimized: MinimizedController
    machines: Sequence[Coded]
    parts: Sequence[Plan]
    note: str = ""


class NfaPlan(NamedTuple):
    """`minimized` is the DFA that was passed over, if it was built."""

    design: Design
    note: str = ""
    minimized: Minimized | None = None


class CompositePlan(NamedTuple):
    design: Design
    op: str
    parts: Sequence[Plan]
    note: str = ""


Plan = MachinePlan | ControllerPlan | NfaPlan | CompositePlan


class Binding(NamedTuple):
    """Where a leaf's state lives in the module: per slot of the reference model, its flip-flops.

    A signal inside a submodule is named `label.signal`.
    """

    path: str
    plan: MachinePlan | ControllerPlan | NfaPlan
    registers: Mapping[Slot, Expr]


class Searched(NamedTuple):
    """How a searched controller follows its readable circuit, which has `bindings` and the bits `origins`.

    `stored` has the meaning of each bit of its own registers, or None for an unused bit.
    """

    bindings: Sequence[Binding]
    origins: Sequence[tuple[str, int]]
    witness: Witness
    stored: Mapping[Ref, Sequence[Meaning | None]]
