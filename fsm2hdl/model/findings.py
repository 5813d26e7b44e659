"""What `check` has proven to be wrong with a machine."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from .errors import Location, Problem
from .ports import Clocking, Port

DEADLOCK, UNREACHABLE, NEVER_FIRES, NO_EXIT = "deadlock", "unreachable-state", "dead-transition", "no-exit"
NO_RESET, UNSYNCHRONIZED = "no-reset", "unsynchronized"
RULES = {
    DEADLOCK: "A run from reset ends in a state that has exits, none of which can ever fire again.",
    UNREACHABLE: "No run reaches this state.",
    NEVER_FIRES: "This transition never fires.",
    NO_EXIT: "This state has no exit.",
    NO_RESET: "Reset does not reach this state register.",
    UNSYNCHRONIZED: "A machine reads a signal from another clock, with no synchronizer.",
}
# The time that each machine gets, unless the user gives another.
MACHINE_SECONDS = 4.0
SILENCER = re.compile(r"(?://|/\*|--|#).*\bfsm2hdl:\s*ignore\b(.*)")


class Row(NamedTuple):
    """Cycles with the same inputs. `states` has the state of each machine in the first of them."""

    inputs: tuple[int, ...]
    states: tuple[str, ...]
    reset: bool = False
    lasts: int = 1


class Trace(NamedTuple):
    """`free` are those of the `inputs` that stand for a memory, a missing module or another clock's logic."""

    clocking: Clocking
    inputs: Sequence[Port]
    machines: Sequence[str]
    rows: Sequence[Row]
    free: Sequence[str] = ()

    @property
    def cycles(self) -> int:
        """From the end of reset to the last row."""
        return sum(row.lasts for row in self.rows[:-1] if not row.reset)

    def to_json(self) -> list[dict[str, Any]]:
        return [
            {
                "cycles": row.lasts,
                "reset": row.reset,
                "inputs": {port.name: value for port, value in zip(self.inputs, row.inputs)},
                "states": dict(zip(self.machines, row.states)),
            }
            for row in self.rows
        ]


class Finding(NamedTuple):
    """`rule` is a key of `RULES`. A transition has a `target`, unless it stays."""

    rule: str
    message: str
    location: Location | None
    machine: str = ""
    state: str = ""
    target: str = ""
    trace: Trace | None = None
    module: str = ""

    @property
    def problem(self) -> Problem:
        return Problem(self.message, self.location)

    def to_json(self) -> dict[str, Any]:
        facts = {
            "rule": self.rule,
            "module": self.module,
            "register": self.machine,
            "state": self.state or None,
            "target": self.target or None,
        }
        if self.trace:
            return {
                **facts,
                **self.problem.to_json(),
                "trace": self.trace.to_json(),
                "free": list(self.trace.free),
            }
        return {**facts, **self.problem.to_json()}


def is_silenced(rule: str, location: Location | None) -> bool:
    """By `fsm2hdl: ignore` in a comment on the line, or alone on the line above. It may name the rules."""
    if location is None:
        return False
    own = SILENCER.search(location.source.line(location.line))
    above = SILENCER.match(location.source.line(location.line - 1).strip()) if location.line > 1 else None
    for comment in filter(None, (own, above)):
        named = RULES.keys() & set(re.findall(r"[\w-]+", comment[1]))
        if not named or rule in named:
            return True
    return False
