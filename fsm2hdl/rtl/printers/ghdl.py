"""Ways around faults in GHDL 2.0's synthesis. Each hides something behind a signal of its own."""

from __future__ import annotations

from collections.abc import Container, Sequence

from ...model.bits import mask
from ...model.expr import Const, Slice, operands, walk
from ...model.statics import is_static
from ..names import LONGEST, Names, Unique
from ..tree import (
    Assign,
    Block,
    FlipFlops,
    Module,
    Signal,
    Statement,
    base,
    statements,
    with_each_assign,
    word_of,
)
from .memories import memories_of


def safe_for_ghdl(module: Module) -> Module:
    return _with_holds_as_signals(_with_constants_as_signals(module))


def memories_for_ghdl(module: Module) -> set[str]:
    """GHDL turns the first contents of a memory around, so one whose words differ then stays registers."""
    starts = {
        bank.q.name: bank.q.words_of(bank.initial)
        for bank in module.flip_flops
        if bank.q.depth and bank.initial
    }
    return {name for name in memories_of(module) if len(set(starts.get(name, ()))) <= 1}


def integers_to_hide(module: Module, integers: Container[str]) -> list[Slice]:
    """The bits of parameters that meet only constants in an operator. GHDL cannot work all of those out."""
    nodes = (node for expr in module.expressions for node in walk(expr) if not isinstance(node, Slice))
    static = (node for node in nodes if operands(node) and is_static(node, integers))
    return list(dict.fromkeys(own for node in static for own in operands(node) if isinstance(own, Slice)))


def _unused_names(module: Module) -> Unique:
    unique = Unique(str.lower)
    for name in Names(module, "vhdl").values():
        unique.take(name)
    return unique


def _has_idle_bits(bank: FlipFlops) -> bool:
    changing = 0
    for item in statements(bank.updates):
        if not isinstance(item, Assign) or item.value == item.target:
            continue
        word = word_of(item.target)
        if not (word and isinstance(word.index, Const)):
            low = item.target.low if isinstance(item.target, Slice) else 0
            changing |= mask(item.target.width) << low
    return changing != mask(bank.q.word_width)


def _with_holds_as_signals(module: Module) -> Module:
    """GHDL makes no flip-flop of a bit that no edge changes, and so loses its reset and power-on values."""
    idle = {bank.q.name for bank in module.flip_flops if _has_idle_bits(bank)}
    if not idle:
        return module
    unique = _unused_names(module)
    banks, signals, drivers = [], [], []
    for bank in module.flip_flops:
        if bank.q.name in idle:
            held = Signal(unique.take(f"{bank.q.name}_held"[-LONGEST:]), bank.q.width)
            held = held._replace(depth=bank.q.depth, bits=bank.q.bits)
            signals.append(held)
            drivers.append(Assign(held.ref, bank.q.ref))
            changes = [i for i in bank.updates if not isinstance(i, Assign) or i.value != i.target]
            bank = bank._replace(updates=[Assign(bank.q.ref, held.ref), *changes])
        banks.append(bank)
    return module._replace(
        logic=[*drivers, *module.logic], flip_flops=banks, signals=[*module.signals, *signals]
    )


def _with_constants_as_signals(module: Module) -> Module:
    """Where a process assigns a constant and then overrides a part of it, GHDL keeps the wrong bits."""
    bodies = [*module.logic, *(item for bank in module.flip_flops for item in bank.updates)]
    in_parts = {
        base(i.target) for i in statements(bodies) if isinstance(i, Assign) and isinstance(i.target, Slice)
    }
    if not in_parts:
        return module
    unique, signals = _unused_names(module), dict[Const, Signal]()

    def each(body: Sequence[Statement]) -> list[Statement]:
        return with_each_assign(body, changed)

    def changed(item: Assign) -> Assign:
        value = item.value
        if (
            not isinstance(value, Const)
            or value.value in (0, mask(value.width))
            or base(item.target) not in in_parts
            or word_of(item.target)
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
