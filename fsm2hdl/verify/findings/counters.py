"""Finds the registers of a design that only count, so that a search can jump over their long waits."""

from __future__ import annotations

from collections.abc import Iterator

from ...logic.blast import Blaster
from ...model.bits import mask
from ...model.design import Design
from ...model.expr import Binary, Compare, Const, Expr, Holds, Mux, Ref, Slice, Slot, names_read, operands
from ..proof.jumps import LEAST_BITS
from ..specification.circuit import Specification
from ..specification.storage import Counter


class _Uses:
    """How one register is read. It is a counter if it is only stepped by 1, and compared.

    count <= count == LIMIT ? 0 : count + 1;
    """

    def __init__(self, register: Ref) -> None:
        self.register, self.is_plain = register, True
        self.limits: list[Expr] = []
        self.steps: set[str] = set()
        self._seen: set[Expr] = set()

    def read(self, expr: Expr) -> None:
        if expr in self._seen:
            return
        self._seen.add(expr)
        if isinstance(expr, Compare) and self.register in (expr.left, expr.right):
            self.limits.append(expr.right if expr.left == self.register else expr.left)
            self.is_plain &= self.register.name not in names_read(self.limits[-1:])
        elif expr == self.register:
            self.is_plain = False
        else:
            for operand in operands(expr):
                self.read(operand)

    def loaded_with(self, value: Expr) -> None:
        if isinstance(value, Slice) and not value.low and value.width >= self.register.width:
            value = value.operand
        match value:
            case Mux(condition, then, otherwise):
                self.read(condition)
                self.loaded_with(then)
                self.loaded_with(otherwise)
            case Binary("+" | "-" as op, left, Const(1)) if left == self.register:
                self.steps.add(op)
            case _ if value != self.register:
                self.read(value)


def _uses_of(design: Design, register: Ref) -> _Uses:
    body, uses = design.controller, _Uses(register)
    watched = names_read(body.expressions(design.outputs))
    reads = [*body.conditions(), *(define.value for define in body.defines)]
    reads += [port.default for port in design.outputs if port.name in watched]
    reads += [expr for item in body.instances for expr in (*item.inputs.values(), item.enable)]
    for action in body.all_actions():
        if action.name == register.name:
            uses.is_plain &= action.low is None
            uses.loaded_with(action.value)
        elif action.name in watched:
            reads += action.expressions()
    for expr in reads:
        uses.read(expr)
    return uses


def data_counters(design: Design, specification: Specification) -> Iterator[Counter]:
    """Of the outermost design. They are exact for all that its guards depend on."""
    if not design.charts:
        return
    blaster = Blaster(specification.aig, specification.named[""])
    for port in design.controller.storage(design.outputs):
        if port.width < LEAST_BITS or port.word or (port.registered and not port.hold):
            continue
        uses = _uses_of(design, Ref(port.name, port.width))
        if not uses.is_plain or len(uses.steps) != 1:
            continue
        (step,) = uses.steps
        # A comparison can change on reaching its limit, and again one step later.
        turns: list[Expr] = [Const(0 if step == "-" else mask(port.width))]
        for limit in uses.limits:
            turns += [limit, Binary(step, limit, Const(1))]
        latches = specification.storage.latches[Slot(Holds.VALUE, port.name)]
        yield Counter(latches, [blaster.bits(turn, port.width) for turn in turns], falls=step == "-")
