"""An Amaranth signal has one value for both power-on and reset. A register with two spells its reset out."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.expr import RESET, Builtin, Expr, Mux, Ref, operands, with_operands
from ..names import Unique
from ..tree import (
    Assign,
    FlipFlops,
    Module,
    Signal,
    Statement,
    Submodule,
    bit,
    clocked_body,
    reset_body,
    with_each_assign,
    with_first_branch,
)


def with_one_start_value(module: Module) -> Module:
    """The same module by the cycle, in which no register that Amaranth resets powers on at another value."""
    reset = module.clocking.reset
    logic = [
        item._replace(module=with_one_start_value(item.module)) if isinstance(item, Submodule) else item
        for item in module.logic
    ]
    signals, banks = list(module.signals), list[FlipFlops]()
    unique = Unique()
    for signal in (*module.pins, *module.outputs, *signals):
        unique.take(signal.name)
    for bank in module.flip_flops:
        if not (reset and bank.is_reset and bank.initial and bank.power_on not in (None, bank.initial)):
            banks.append(bank)
            continue
        asserted = Builtin(RESET, 1)
        updates: Sequence[Statement] = [
            with_first_branch(asserted, reset_body([bank]), clocked_body(module, [bank]))
        ]
        stored = bank.q
        if reset.asynchronous:
            stored = bank.q._replace(name=unique.take(f"{bank.q.name}_stored"))
            signals.append(stored)
            updates = _assigning(stored, updates)
            note = "The reset shows at once, but only a clock edge stores it"
            logic.append(Assign(bank.q.ref, Mux(asserted, bank.initial, stored.ref, stored.width), note))
        force = bit(1) if module.clocking.enable else None
        banks.append(bank._replace(q=stored, updates=updates, initial=None, is_reset=False, force=force))
    return module._replace(signals=signals, flip_flops=banks, logic=logic)


def _assigning(signal: Signal, body: Sequence[Statement]) -> list[Statement]:
    """The statements with `signal` as their target."""

    def retargeted(item: Assign) -> Assign:
        return item._replace(target=renamed(item.target))

    def renamed(target: Expr) -> Expr:
        if isinstance(target, Ref):
            return signal.ref
        first, *others = operands(target)
        return with_operands(target, [renamed(first), *others])

    return with_each_assign(body, retargeted)
