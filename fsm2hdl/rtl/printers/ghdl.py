"""A way around a fault in GHDL 2.0's synthesis.

Where a process assigns a constant and then overrides a part of it, GHDL keeps the wrong bits of the
constant. It gets the bits of a signal right, so such a constant is given one.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...model.bits import mask
from ...model.expr import Const, Slice
from ..names import LONGEST, Names, Unique
from ..tree import Assign, Block, Module, Signal, Statement, base, statements, with_each_assign


def with_constants_as_signals(module: Module) -> Module:
    bodies = [*module.logic, *(item for bank in module.flip_flops for item in bank.updates)]
    in_parts = {
        base(i.target) for i in statements(bodies) if isinstance(i, Assign) and isinstance(i.target, Slice)
    }
    if not in_parts:
        return module
    unique, signals = Unique(str.lower), dict[Const, Signal]()
    for name in Names(module, "vhdl").values():
        unique.take(name)

    def each(body: Sequence[Statement]) -> list[Statement]:
        return with_each_assign(body, changed)

    def changed(item: Assign) -> Assign:
        value = item.value
        if (
            not isinstance(value, Const)
            or value.value in (0, mask(value.width))
            or base(item.target) not in in_parts
        ):
            return item
        if value not in signals:
            signals[value] = Signal(unique.take(f"bits_{value.value:x}"[:LONGEST]), value.width)
        return item._replace(value=signals[value].ref)

    logic = [
        item._replace(body=each(item.body)) if isinstance(item, Block) else item for item in module.logic
    ]
    banks = [bank._replace(updates=each(bank.updates)) for bank in module.flip_flops]
    drivers = [Assign(signal.ref, value) for value, signal in signals.items()]
    return module._replace(
        logic=[*drivers, *logic], flip_flops=banks, signals=[*module.signals, *signals.values()]
    )
