"""What a design says of its stream of symbols: lanes, the shape of a delay, and a detector's patterns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from .bits import mask
from .errors import Location
from .expr import Expr
from .ports import Port

# The path under which a wide design stores its registered outputs.
SHOWN = "@lanes."


class Lanes(NamedTuple):
    """A cycle takes `count` steps. The input `length` says how many of them hold a symbol.

    The `narrow` ports keep their width.
    """

    count: int = 1  # type: ignore[assignment]
    length: str = ""
    narrow: frozenset[str] = frozenset()
    location: Location | None = None

    @property
    def is_plain(self) -> bool:
        return self.count == 1 and not self.length

    @property
    def length_port(self) -> Port:
        return Port(self.length, self.count.bit_length(), location=self.location)

    def count_of(self, port: Port) -> int:
        return 1 if port.name in self.narrow else self.count

    def widened(self, port: Port) -> Port:
        count = self.count_of(port)

        def repeated(value: int) -> int:
            return value * (mask(port.width * count) // mask(port.width))

        wide = Port(port.name, port.width * count, registered=port.registered, location=port.location)
        if count == 1:
            wide = wide._replace(symbols=port.symbols, signed=port.signed)
        if not port.registered:
            return wide
        return wide._replace(
            initial=None if port.starts_unknown else repeated(port.reset_value),
            on_reset=port.on_reset,
            power_on=port.power_on and repeated(port.power_on),
            attributes=port.attributes,
        )


class Unrolled(NamedTuple):
    """The body of a wide design: the `plain` design, stepped once for each lane."""

    plain: Any  # A Design, whose module imports this one.
    lanes: Lanes


class Delay(NamedTuple):
    """Each output is an input of `cycles` steps ago, or its fill if there have been fewer since reset.

    `values` gives each output from its input's name. If the delay `follows` a parameter or an input,
    `cycles` is the most that it can be.
    """

    cycles: int
    fills: tuple[int, ...]
    values: tuple[Expr, ...]
    follows: str = ""
    parameters: tuple[Any, ...] = ()  # Of the class Parameter, whose module imports this one.

    def sources(self, inputs: tuple[Port, ...]) -> list[Port]:
        return [port for port in inputs if port.name != self.follows]


# None matches any symbol.
Word = tuple[int | None, ...]


class Watch(NamedTuple):
    """A detector that keeps its last symbols in registers, and marks every match of its `patterns`.

    `history` names those registers, the newest first, and `filled` the one that counts up to their number.
    In the Moore style, `found` names the register behind each output.
    """

    patterns: Mapping[str, tuple[Word, ...]]
    history: tuple[str, ...]
    filled: str
    found: Mapping[str, str]
