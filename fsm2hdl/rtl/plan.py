"""What the compiler decided for each part of a design: the input of lowering."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..automata.dependence import Dependence
from ..automata.minimize.result import Minimized
from ..encoding.codes import Encoding
from ..encoding.taps import Taps
from ..logic.netlist import Meaning, Witness
from ..model.design import Design
from ..model.expr import Expr, Ref, Slot
from ..model.ports import Attributes
from ..model.streams import Delay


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
    descriptions: Mapping[str, str] = {}


class ControllerPlan(NamedTuple):
    """`design` is the one to build. `machines` follows its charts, and `parts` its instances.

    If the compiler has listed the states, `origin` gives the reference model's values for each state of
    `minimized.source`. If it `is_searched`, look-up tables replace the case statement.
    """

    design: Design
    minimized: Minimized
    machines: Sequence[Coded]
    parts: Sequence[Plan] = ()
    note: str = ""
    origin: Callable[[int], dict[Slot, int]] | None = None
    is_searched: bool = False
    dependences: Mapping[str, Dependence] = {}


class NfaPlan(NamedTuple):
    """`minimized` is the DFA that was passed over, if it was built."""

    design: Design
    note: str = ""
    minimized: Minimized | None = None
    machines: Sequence[Coded] = ()


Plan = ControllerPlan | NfaPlan


class Recurrence(NamedTuple):
    """How a detector's memory moves on, in terms of the design's slots and one symbol.

    Each of `steps` has a condition on the next state, and one that equals it now. `marks` gives each output
    bit, and `facts` hold in every state.
    """

    steps: Sequence[tuple[Expr, Expr]]
    marks: Sequence[Expr]
    facts: Sequence[Expr]


class StreamPlan(NamedTuple):
    """A circuit of `rtl/streams/`. `inner` is the plan of one step, if the circuit is made of those.

    Otherwise `claims` are its invariant, over the design's slots and the module's registers, and `expected`
    has each register's value where the slots decide it. A long `delay` has a proof of its own.
    """

    design: Design
    circuit: str
    note: str = ""
    minimized: Minimized | None = None
    inner: Plan | None = None
    claims: Sequence[Expr] = ()
    expected: Mapping[str, Expr] = {}
    delay: Delay | None = None
    recurrence: Recurrence | None = None
    machines: Sequence[Coded] = ()


class Binding(NamedTuple):
    """Where a leaf's state lives in the module: per slot of the reference model, its flip-flops.

    A signal inside a submodule is named `label.signal`.
    """

    path: str
    plan: Plan | StreamPlan
    registers: Mapping[Slot, Expr]


class Searched(NamedTuple):
    """How a searched controller follows its readable circuit, which has `bindings` and the bits `origins`.

    `stored` has the meaning of each bit of its own registers, or None for an unused bit.
    """

    bindings: Sequence[Binding]
    origins: Sequence[tuple[str, int]]
    witness: Witness
    stored: Mapping[Ref, Sequence[Meaning | None]]
