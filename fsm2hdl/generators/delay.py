"""A delay line: one state and a register per cycle."""

from __future__ import annotations

from collections.abc import Sequence

from ..automata.rewrite import unique_names
from ..model import limits
from ..model.builders import equals
from ..model.chart import Controller, controller_of
from ..model.design import Design
from ..model.errors import DesignError
from ..model.expr import Compare, Const, Expr, Mux, Ref
from ..model.ports import Port, widths
from ..model.streams import Delay
from ..model.table import Row, Table


def shift_register(
    source: Port, length: int, fill: int, taken: Sequence[str]
) -> tuple[list[Port], dict[str, Expr]]:
    """Registers that hold the last `length` values of `source`, newest first, and their updates."""
    names = unique_names([*taken, *(f"{source.name}_{age}" for age in range(1, length + 1))])[len(taken) :]
    feeds = [source.signal, *(Ref(name, source.width) for name in names)]
    return [Port(name, source.width, initial=fill) for name in names], dict(zip(names, feeds))


def delay(inputs: tuple[Port, ...], outputs: Sequence[Port], shape: Delay) -> Controller | Delay:
    """Fills in the shape's `values`. Past the limit of registers, the shape alone is the body."""
    sources = shape.sources(inputs)
    bits = shape.cycles * sum(widths(sources))
    limits.DELAY_CYCLES.check(shape.cycles)
    limits.DELAY_BITS.check(bits)
    shape = shape._replace(values=tuple(_recoded(a.signal, a, b) for a, b in zip(sources, outputs)))
    is_plain = not any(port.registered for port in outputs)
    if bits > limits.REGISTER_BITS.most and is_plain:
        return shape
    limits.REGISTER_BITS.check(bits)
    taken = [port.name for port in (*inputs, *outputs)] + [parameter.name for parameter in shape.parameters]
    registers: list[Port] = []
    assigns: dict[str, Expr] = {}
    setting: Expr = Const(shape.cycles)
    for parameter in shape.parameters:
        if parameter.name == shape.follows:
            setting = parameter.signal
    for port in inputs:
        if port.name == shape.follows:
            registers, assigns = shift_register(port, 1, 0, taken)
            setting = registers[0].signal
    for source, sink, fill in zip(sources, outputs, shape.fills):
        stages, updates = shift_register(source, shape.cycles, fill, taken + list(assigns))
        registers += stages
        assigns |= updates
        last = stages[-1].signal if stages else source.signal
        assigns[sink.name] = _recoded(_tap(stages, setting, 1) if shape.follows else last, source, sink)
    body = controller_of(Table([Row("shift", assigns)]), registers)
    return body._replace(parameters=shape.parameters, shape=shape if is_plain else None)


def in_registers(design: Design) -> Design:
    """A delay that is only its shape gets a register for each word, if it is short enough for that."""
    if not isinstance(design.body, Delay):
        return design
    return design.with_body(delay(design.inputs, design.outputs, design.body))


def _tap(stages: Sequence[Port], cycles: Expr, first: int) -> Expr:
    """The stage that is so many cycles old, or the nearest one. These stages are `first` or more old."""
    if len(stages) == 1:
        return stages[0].signal
    half = len(stages) // 2
    is_young = Compare("<", cycles, Const(first + half))
    return Mux(is_young, _tap(stages[:half], cycles, first), _tap(stages[half:], cycles, first + half))


def _recoded(value: Expr, source: Port, sink: Port) -> Expr:
    """`value`, a code of `source`, as the code of the same symbol in `sink`."""
    if not source.symbols and source.ranges == sink.ranges or not sink.symbols and sink.width >= source.width:
        return value
    symbols = source.symbols or [(str(code), code) for code in source.codes[: sink.size + 1]]
    codes = {code: sink.code_of(symbol) for symbol, code in symbols}
    if None in codes.values():
        raise DesignError(
            f"output {sink.name!r} cannot hold every value of input {source.name!r}", sink.location
        )
    moved = [(old, new or 0) for old, new in codes.items() if old != new]
    limits.NESTING.check(len(moved), sink.location)
    result = value
    for old, new in moved:
        result = Mux(equals(value, old), sink.constant(new), result)
    return result
