"""A delay line: one state and a register per cycle."""

from __future__ import annotations

from collections.abc import Sequence

from ..automata.rewrite import unique_names
from ..model import limits
from ..model.builders import equals
from ..model.chart import Controller, controller_of
from ..model.errors import DesignError
from ..model.expr import Expr, Mux, Ref
from ..model.ports import Port, widths
from ..model.table import Row, Table


def shift_register(
    source: Port, length: int, fill: int, taken: Sequence[str]
) -> tuple[list[Port], dict[str, Expr]]:
    """Registers that hold the last `length` values of `source`, newest first, and their updates."""
    names = unique_names([*taken, *(f"{source.name}_{age}" for age in range(1, length + 1))])[len(taken) :]
    feeds = [source.signal, *(Ref(name, source.width) for name in names)]
    return [Port(name, source.width, initial=fill) for name in names], dict(zip(names, feeds))


def delay(inputs: Sequence[Port], outputs: Sequence[Port], cycles: int, fills: Sequence[int]) -> Controller:
    limits.REGISTER_BITS.check(cycles * sum(widths(inputs)))
    registers: list[Port] = []
    assigns: dict[str, Expr] = {}
    for source, sink, fill in zip(inputs, outputs, fills):
        stages, updates = shift_register(
            source, cycles, fill, [port.name for port in (*inputs, *outputs)] + list(assigns)
        )
        registers += stages
        assigns |= updates
        assigns[sink.name] = _recoded(
            Ref(stages[-1].name, source.width) if stages else source.signal, source, sink
        )
    return controller_of(Table([Row("shift", assigns)]), registers)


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
