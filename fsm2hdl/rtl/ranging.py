"""A module whose parameters are input ports, so that one proof covers every value that they can have.

Each integer becomes a wire. A register whose width follows the parameters takes its greatest width, and the
masks that the tree has on it keep the bits above its true width at 0.
"""

from functools import reduce

from ..model.bits import bits_for
from ..model.builders import concat, sliced
from ..model.expr import Binary, Compare, Const, Expr, Ref
from .lower.builder import Builder
from .lower.sizing import Sizer
from .tree import INTEGER_BITS, Assign, BitCount, Module, Signal, Submodule, bit


def with_parameters_as_inputs(module: Module) -> Module:
    wires = {generic.parameter.name: generic.wire for generic in module.generics if generic.wire}

    def opened(item: Submodule) -> Submodule:
        links = dict(item.links)
        for parameter, wire in item.module.generics:
            if wire:
                links[wire.name] = _padded(wires[item.parameters[parameter.name]].ref, wire.width)
        return Submodule(item.label, with_parameters_as_inputs(item.module), links, {})

    builder = Builder.beside(module)
    sizer = Sizer(builder, {name: wire.ref for name, wire in wires.items()})
    for name, wire in wires.items():
        _add_integer(builder, name, wire.ref)
    for integer in module.integers:
        value = sizer.value(integer.value, bits_for(integer.most + 1))
        sizer.signals[integer.name] = _add_integer(builder, integer.name, value)
    for count in module.bit_counts:
        _add_mask(sizer, count)
    signals = [signal._replace(bits="") for signal in module.signals]
    return module._replace(
        inputs=[*module.inputs, *wires.values()],
        signals=[*builder.signals, *signals],
        flip_flops=[bank._replace(q=bank.q._replace(bits="")) for bank in module.flip_flops],
        logic=[*builder.logic, *(opened(i) if isinstance(i, Submodule) else i for i in module.logic)],
        generics=(),
        integers=(),
        bit_counts=(),
    )


def _padded(value: Expr, width: int) -> Expr:
    return concat([Const(0, width - value.width), value])


def _add_integer(builder: Builder, name: str, value: Expr) -> Ref:
    signal = Signal(name, INTEGER_BITS)
    builder.signals.append(signal)
    builder.logic.append(Assign(signal.ref, _padded(value, INTEGER_BITS)))
    return signal.ref


def _add_mask(sizer: Sizer, count: BitCount) -> None:
    """Ones up to the highest bit of any value that the width must hold, and at least one."""
    width = count.mask.width
    either = reduce(lambda a, b: Binary("|", a, b), count.holds)
    whole = sizer.builder.wire(f"{count.mask.name}_values", sizer.value(either, width))
    highs = (sliced(whole, low, width - low) for low in reversed(range(1, width)))
    bits = [Compare("!=", high, Const(0, high.width)) for high in highs]
    sizer.builder.signals.append(count.mask)
    sizer.builder.logic.append(Assign(count.mask.ref, concat([*bits, bit(1)])))
