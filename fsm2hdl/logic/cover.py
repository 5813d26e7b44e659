"""From a Boolean function back to a short sum of products, and to an expression over ports."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

from ..model import limits
from ..model.builders import all_of, any_of, equals, negation, sliced
from ..model.errors import LimitError
from ..model.expr import FALSE, TRUE, And, Compare, Expr, Not, Or, Ref, operands, terms_of, walk
from ..model.ports import Port, cube_text, merge_ranges
from .algebra import Function
from .space import Space

# A product term: (level, polarity) pairs.
Cube = tuple[tuple[int, bool], ...]


def irredundant_cover(space: Space, lower: Function, upper: Function) -> list[Cube]:
    """Prime cubes that cover `lower` and stay inside `upper` (Minato and Morreale)."""
    memo: dict[tuple[Function, Function], tuple[list[Cube], Function]] = {}

    def cover(lower: Function, upper: Function, start: int) -> tuple[list[Cube], Function]:
        if lower == space.false:
            return [], lower
        if upper == space.true:
            return [()], upper
        if (lower, upper) not in memo:
            level = min(space.top(lower, start), space.top(upper, start))
            (lower0, lower1), (upper0, upper1) = space.cofactors(lower, level), space.cofactors(upper, level)
            zeros, got0 = cover(lower0 & ~upper1, upper0, level + 1)
            ones, got1 = cover(lower1 & ~upper0, upper1, level + 1)
            both, got = cover(lower0 & ~got0 | lower1 & ~got1, upper0 & upper1, level + 1)
            cubes = [((level, False), *c) for c in zeros] + [((level, True), *c) for c in ones] + both
            limits.CUBES.check(len(cubes))
            memo[lower, upper] = cubes, got | space.mux(space.variables[level], got1, got0)
        return memo[lower, upper]

    try:
        return cover(lower, upper, 0)[0]
    except RecursionError:
        raise limits.CUBES.error() from None


def cube_fields(space: Space, cube: Cube, ports: Sequence[Port]) -> list[str]:
    """The cube as one string of `0`, `1` and `-` per port."""
    value, care = dict.fromkeys(space.widths, 0), dict.fromkeys(space.widths, 0)
    for level, polarity in cube:
        name, bit = space.order[level]
        care[name] |= 1 << bit
        value[name] |= polarity << bit
    return [cube_text(value[port.name], care[port.name], port.width) for port in ports]


def matches(port: Port, field: str) -> Expr:
    """The condition that a port fits a string of `0`, `1` and `-`."""
    return all_of(
        equals(sliced(port.signal, port.width - run.end(), len(run[0])), int(run[0], 2))
        for run in re.finditer("[01]+", field)
    )


def _length(expr: Expr) -> int:
    return sum(isinstance(node, Ref) for node in walk(expr))


def _bits_named(expr: Expr) -> int:
    """The most bits that one term of a sum of products tests."""

    def tested(factor: Expr) -> int:
        return operands(factor)[0].width if isinstance(factor, Compare | Not) else factor.width

    return max(sum(map(tested, terms_of(term, And))) for term in terms_of(expr, Or))


class Describer:
    """Words guards the way a person would: by symbol, by range or by bit, whichever is shortest."""

    def __init__(self, space: Space, ports: Sequence[Port]) -> None:
        self.space = space
        self.ports = ports
        self._known: dict[tuple[Function, Function], Expr] = {}

    def describe(self, holds: Function, fails: Function) -> Expr:
        """An expression that is true in `holds`, false in `fails`, and free elsewhere."""
        if holds == self.space.false or fails == self.space.false:
            return FALSE if holds == self.space.false else TRUE
        if (holds, fails) not in self._known:
            self._known[holds, fails] = self._describe(holds, fails)
        return self._known[holds, fails]

    def length(self, holds: Function, fails: Function) -> int:
        return _length(self.describe(holds, fails))

    def _describe(self, holds: Function, fails: Function) -> Expr:
        for port in self.ports:
            if port.symbols:
                by_symbol = self._by_value(port, holds, fails)
                if by_symbol is not None:
                    return by_symbol
        options = [self._by_cubes(holds, fails)]
        with suppress(LimitError):
            options.append(negation(self._by_cubes(fails, holds)))
        # A guard that ignores bits is about bits; one that needs the whole byte is about characters.
        if len(self.ports) == 1 and self.ports[0].is_bytes and _bits_named(options[0]) >= 7:
            options.insert(0, self._by_value(self.ports[0], holds, fails) or options[0])
        return min(options, key=_length)

    def _by_cubes(self, holds: Function, fails: Function) -> Expr:
        cubes = irredundant_cover(self.space, holds, self.space.not_(fails))
        return any_of(all_of(map(matches, self.ports, cube_fields(self.space, c, self.ports))) for c in cubes)

    def _by_value(self, port: Port, holds: Function, fails: Function) -> Expr | None:
        """Splits on the values of one port; None if they make no difference."""
        space = self.space
        groups: dict[tuple[Function, Function], list[int]] = {}
        for code in port.codes:
            value = space.truth(equals(port.signal, code))
            key = self._rest(holds & value, port), self._rest(fails & value, port)
            if key != (space.false, space.false):
                groups.setdefault(key, []).append(code)
        if len(groups) < 2:
            return None
        return any_of(
            all_of([port.among(merge_ranges((code, code) for code in codes)), self.describe(*key)])
            for key, codes in groups.items()
        )

    def _rest(self, function: Function, port: Port) -> Function:
        if function == self.space.false:
            return function
        return self.space.true if len(self.space.widths) == 1 else self.space.forget(function, port.name)
