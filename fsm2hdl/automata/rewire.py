"""Matches the ports of one design with those of another."""

from __future__ import annotations

from collections.abc import Sequence

from ..model.builders import concat, sliced
from ..model.errors import DesignError, counted
from ..model.expr import Expr
from ..model.ports import Port, widths


def _spelled(ports: Sequence[Port]) -> str:
    return ", ".join(f"{port.name} ({counted(port.width, 'bit')})" for port in ports) or "none"


def wiring(sources: Sequence[Port], sinks: Sequence[Port]) -> dict[str, Expr]:
    """What drives each sink: the source of its name, or else the source bits in its position."""
    if {(p.name, p.width) for p in sources} == {(p.name, p.width) for p in sinks}:
        pairs = [(next(p for p in sources if p.name == sink.name), sink) for sink in sinks]
    elif widths(sources) == widths(sinks):
        pairs = list(zip(sources, sinks))
    elif sum(widths(sources)) == sum(widths(sinks)) and 1 in (len(sources), len(sinks)):
        whole, end = concat(port.signal for port in sources), sum(widths(sinks))
        return {sink.name: sliced(whole, end := end - sink.width, sink.width) for sink in sinks}
    else:
        raise DesignError(f"the ports do not match: {_spelled(sources)} against {_spelled(sinks)}")
    for source, sink in pairs:
        for symbol, code in source.symbols:
            if sink.code_of(symbol) not in (None, code):
                raise DesignError(
                    f"the ports do not match: symbol {symbol!r} has code {code} in {source.name} but "
                    f"{sink.code_of(symbol)} in {sink.name}; list the symbols in the same order"
                )
    return {sink.name: source.signal for source, sink in pairs}
