"""Gives each test of a next state a wire of its own, so that a design file needs no state's code."""

from __future__ import annotations

from collections.abc import Callable

from ..model.builders import negation
from ..model.expr import Compare, Const, Expr, Mux, Ref
from .machines import Found, opened_value
from .nets import Equations, Net
from .terms import Rewriter, along_choices, are_same, comparison, replacing


class NextStateTests:
    """Calling it rewrites a term.

    always @* case (state) ... next = SEND; ... endcase
    always @(posedge clk) busy <= next == SEND;    // Reads a new wire, `next_is_SEND`
    """

    def __init__(self, equations: Equations, found: Found) -> None:
        self._equations, self._found = equations, found
        nets = (equations.nets[name] for name in found.next_wires)
        self._next_wires: dict[Expr, Net] = {net.ref: net for net in nets if net.width == found.net.width > 1}
        self._wires: dict[tuple[str, str], Expr] = {}
        self._rewriter = Rewriter(self._rule)

    def __call__(self, term: Expr) -> Expr:
        return self._rewriter(term)

    def _rule(self, term: Expr) -> Expr | None:
        state = self._found.net.ref
        match term:
            case Mux(Compare("==", Ref() as next_wire, Const() as code), then, otherwise) if (
                next_wire in self._next_wires
            ):
                # An arm of a `case` that does what the others would have done needs no test.
                there = replacing({next_wire.name: code})
                return self(otherwise) if are_same(there(then), there(otherwise)) else None
            case Compare("==" | "!=" as op, next_wire, Const(code)) if (
                next_wire in self._next_wires and code in self._found.codes
            ):
                ending = f"is_{self._found.name_of(code)}"
                wire = self._wire(next_wire, ending, lambda target: comparison("==", target, Const(code)))
                return wire if op == "==" else negation(wire)
            case Compare("==" | "!=" as op, left, right) if state in (left, right):
                if (other := right if left == state else left) in self._next_wires:
                    wire = self._wire(other, "differs", lambda target: comparison("!=", state, target))
                    return wire if op == "!=" else negation(wire)
        return None

    def _wire(self, signal: Expr, ending: str, test: Callable[[Expr], Expr]) -> Expr:
        """A wire that has, on each way to a next state, the test of that state."""
        next_wire = self._next_wires[signal]
        if (next_wire.name, ending) not in self._wires:
            value = along_choices(opened_value(self._equations, signal, set()), test)
            wire = self._equations.add_wire(f"{next_wire.name}_{ending}", 1, value, next_wire.location)
            wire.is_procedural, self._wires[next_wire.name, ending] = True, wire.ref
        return self._wires[next_wire.name, ending]
