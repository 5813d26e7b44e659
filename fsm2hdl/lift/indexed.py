"""Bits whose position is known only at run time, as in `word[i] <= x` and `x <= word[i]`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..formats.expressions.operators import bits_from
from ..model.bits import mask
from ..model.evaluate import evaluator, natural_width
from ..model.expr import Binary, Concat, Const, Expr, Invert, Mux, Ref
from .nets import Equations
from .terms import (
    Rewriter,
    arithmetic,
    bits,
    bitwise,
    fields_of,
    inverted,
    nodes_of,
    replacing,
    shifted,
    uncut,
)

# Each value of an index of up to so many bits is tried.
WIDEST_INDEX = 10


class Insertion(NamedTuple):
    """Of the `total` bits of `old`, `width` from `low` up take `value`."""

    old: Expr
    total: int
    low: Expr
    width: int
    value: Expr

    @property
    def term(self) -> Expr:
        amount = bits(self.low, 0, natural_width(self.low))
        hole = shifted("<<", Const(mask(self.width)), amount, self.total)
        kept = bitwise("&", self.old, inverted(hole, self.total))
        return bitwise("|", kept, shifted("<<", self.value, amount, self.total))


def insertion_of(term: Expr) -> Insertion | None:
    """The inverse of `Insertion.term`."""
    match term:
        case Binary("|", Binary("&", old, Invert(hole, total)), placed):
            match uncut(hole, total), uncut(placed, total):
                case Binary("<<", Const(ones), low), Binary("<<", value, _):
                    found = Insertion(old, total, low, ones.bit_length(), value)
                    return found if found.term == term else None
    return None


def restore_indexes(equations: Equations) -> None:
    """GHDL spells an index out as a choice for each position. This makes one operation of it again."""

    def rule(term: Expr) -> Expr | None:
        if isinstance(term, Concat):
            return _as_insertion(term, is_index)
        return _as_look_up(term, is_index) if isinstance(term, Mux) else None

    def is_index(signal: Ref) -> bool:
        net = equations.nets[signal.name]
        return signal.width <= WIDEST_INDEX and not (net.is_enum or net.labels)

    equations.rewrite(Rewriter(rule))


def _only_signal(terms: Iterable[Expr]) -> Ref | None:
    signals = [node for node in nodes_of(terms) if isinstance(node, Ref)]
    return signals[0] if len(signals) == 1 else None


def _as_look_up(term: Mux, is_index: Callable[[Ref], bool]) -> Expr | None:
    index = _only_signal([term.condition])
    if not index or index.width == 1 or not is_index(index):
        return None
    picks = [replacing({index.name: Const(number)})(term) for number in range(1 << index.width)]
    whole, width = _only_signal(picks), picks[0].width
    if not whole or not width or 2 * whole.width <= width * len(picks):
        return None
    if any(pick != bits(whole, n * width, width) for n, pick in enumerate(picks)):
        return None
    return bits_from(whole, arithmetic("*", index, Const(width)), width)


def _as_insertion(term: Concat, is_index: Callable[[Ref], bool]) -> Expr | None:
    choices = [part for part, _, _ in fields_of(term) if isinstance(part, Mux)][::-1]
    index = _only_signal(part.condition for part in choices)
    old = _only_signal(part.otherwise for part in choices)
    if len(choices) < len(term.parts) or not index or not old or not is_index(index):
        return None
    width = term.width // len(choices)
    for number, part in enumerate(choices):
        holds = evaluator(part.condition)
        if (
            (part.then, part.otherwise) != (choices[0].then, bits(old, number * width, width))
            or term.parts[number].width != width
            or [value for value in range(1 << index.width) if holds({index.name: value})] != [number]
        ):
            return None
    return Insertion(old, term.width, arithmetic("*", index, Const(width)), width, choices[0].then).term
