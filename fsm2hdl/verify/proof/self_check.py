"""The compiler's check of its own work: the RTL tree against the specification, before any text is printed.

It is one step of induction, on a budget that counts work and not time, so it ends the same way on every
machine. The compiler's own invariant always holds of a right circuit. If a step breaks it, the full prover
takes over, and nothing is handed out unless that succeeds.
"""

from __future__ import annotations

from ...model.errors import LimitError
from ...model.limits import Limit
from ...rtl.lower.design import Hardware
from ...rtl.paths import banks_of
from .checker import PROVEN
from .delays import is_long_delay
from .miter import FROM_RESET, Miter
from .prove import Proof, by_induction, power_on_runs, prove
from .tree_gates import tree_subject

MOST_NETS = Limit("nets in the compiler's own proof", 150_000)
MOST_GATES = Limit("gates in the compiler's own proof", 400_000)
MOST_CONFLICTS = 30_000
MOST_ARRAY_BITS, GATES_PER_ARRAY_BIT = 8_192, 100


def check_own_work(hardware: Hardware) -> Proof | None:
    """None if the budget ran out."""
    if is_long_delay(hardware):
        return prove(hardware, tree_subject(hardware.module, keeps_memories=True))
    # An array takes many gates, but its words make only small questions.
    stored = min(MOST_ARRAY_BITS, sum(bank.q.width for _, bank in banks_of(hardware.module) if bank.q.depth))
    most_gates = MOST_GATES._replace(most=MOST_GATES.most + GATES_PER_ARRAY_BIT * stored)
    try:
        subject = tree_subject(hardware.module, MOST_NETS)
        for runs in filter(None, (FROM_RESET, power_on_runs(hardware, subject))):
            holds = by_induction(Miter(hardware, subject, runs, most_gates), MOST_CONFLICTS)
            if holds is None:
                return None
            if not holds:
                return prove(hardware, subject)
    except LimitError:
        return None
    return Proof(PROVEN, "induction")
