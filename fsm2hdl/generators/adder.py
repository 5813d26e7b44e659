"""A serial adder: the state is the carry."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.builders import binary
from ..model.chart import Controller, controller_of
from ..model.errors import DesignError
from ..model.expr import TRUE, Const, Expr
from ..model.ports import Port, widths
from ..model.table import Row, Table, Transition


def adder(inputs: Sequence[Port], output: Port, radix: int) -> Controller:
    for port in (*inputs, output):
        digits = port.ranges[0][0] == 0 and port.ranges[0][1] >= radix - 1
        renumbered = any(name.isdecimal() and int(name) != code for name, code in port.symbols)
        if not digits or renumbered or (port is not output and port.size != radix):
            raise DesignError(
                f"port {port.name!r} must hold the digits 0 to {radix - 1} of radix {radix}; "
                "list them as its symbols",
                port.location,
            )
    total: Expr = inputs[0].signal
    for port in inputs[1:]:
        total = binary("+", total, port.signal)

    def plus(amount: int) -> Expr:
        return binary("+" if amount > 0 else "-", total, Const(abs(amount))) if amount else total

    states = []
    for carry in range(len(inputs)):
        transitions = []
        for carried in range((len(inputs) * (radix - 1) + carry) // radix, -1, -1):
            least = carried * radix - carry
            guard = binary(">=", total, Const(least)) if least > 0 else TRUE
            transitions.append(Transition(guard, carried, {output.name: plus(-least)}))
            if guard == TRUE:
                break
        states.append(Row(f"carry_{carry}", {}, tuple(transitions)))
    # Small sums are smaller as plain logic than on a carry chain.
    return controller_of(Table(states, tabular=sum(widths(inputs)) <= 4))
