"""What the compiler decided for each part of a design: the input of lowering."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..automata.dependence import Dependence
from ..automata.minimize.reduce import Minimized
from ..encoding.codes import Encoding
from ..logic.network import Network
from ..model.design import Design
from ..model.expr import Ref, Slot


class MachinePlan(NamedTuple):
    """`design` is the machine to build. `origin` gives the reference model's values for a state of
    `minimized.source`. With `network`, that logic replaces the case statement.
    """

    design: Design
    encoding: Encoding
    minimized: Minimized
    origin: Callable[[int], dict[Slot, int]]
    recovery: int | None = None
    network: Network | None = None
    note: str = ""
    dependences: Mapping[str, Dependence] = {}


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


Plan = MachinePlan | NfaPlan | CompositePlan


class Binding(NamedTuple):
    """Where a leaf's state lives in the module: per slot of the reference model, its flip-flops."""

    path: str
    plan: MachinePlan | NfaPlan
    registers: Mapping[Slot, Ref]


def leaf_plans(plan: Plan) -> Iterator[MachinePlan | NfaPlan]:
    if isinstance(plan, CompositePlan):
        for part in plan.parts:
            yield from leaf_plans(part)
    else:
        yield plan
