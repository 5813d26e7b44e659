"""A step with continuous assignments in place of its blocks, for lanes whose state may never change.

A simulator runs a block only when something that it reads changes. With a state that is
constant, or follows only steady inputs, that never happens, and the block's results stay X.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ...model.bits import mask
from ...model.builders import bit_junction, concat, negation
from ...model.expr import And, Const, Expr, Mux, Ref, Slice
from ..lower.builder import Builder, used_constants
from ..lower.design import Library
from ..lower.sizing import bits_of
from ..tree import Assign, Block, Logic, Module, Statement, Submodule, as_chain, base, bit


def continuous(module: Module, library: Library) -> Module:
    builder = Builder.beside(module)
    signals = {signal.name: signal.ref for signal in (*module.signals, *module.outputs)}
    for item in module.logic:
        if isinstance(item, Submodule):
            builder.logic.append(item._replace(module=continuous(item.module, library)))
        elif isinstance(item, Block):
            assignments = list(_with_conditions(item.body, bit(1)))
            for name in dict.fromkeys(base(own.target) for _, own in assignments):
                its = [(when, own) for when, own in assignments if base(own.target) == name]
                builder.logic.append(Assign(signals[name], _last_value(builder, its)))
        else:
            builder.logic.append(item)
    logic: Sequence[Logic] = builder.logic
    if list(logic) == list(module.logic):
        return module
    added = [signal._replace(section=None) for signal in builder.signals]
    changed = module._replace(signals=[*module.signals, *added], logic=logic)
    changed = changed._replace(constants=used_constants(changed, changed.constants))
    return library.named(changed, f"{module.name.removeprefix(library.top)} gates")


def _with_conditions(body: Sequence[Statement], when: Expr) -> Iterator[tuple[Expr, Assign]]:
    for item in body:
        if isinstance(item, Assign):
            yield when, item
            continue
        chain, rest = as_chain(item), when
        for test, inner in chain.branches:
            yield from _with_conditions(inner, bit_junction(And, [rest, test]))
            rest = bit_junction(And, [rest, negation(test)])
        yield from _with_conditions(chain.otherwise, rest)


def _low_of(target: Expr) -> int:
    return target.low if isinstance(target, Slice) else 0


def _last_value(builder: Builder, assignments: Sequence[tuple[Expr, Assign]]) -> Expr:
    """The signal is cut wherever some assignment begins or ends."""
    edges = {_low_of(own.target) + width for _, own in assignments for width in (0, own.target.width)}
    pieces = []
    for low, end in pairwise(sorted(edges)):
        piece: Expr | None = None
        for when, (target, value, _, _) in assignments:
            if 0 <= low - _low_of(target) < target.width:
                part = _part_of(builder, value, low - _low_of(target), end - low)
                piece = part if piece is None or when == bit(1) else Mux(when, part, piece, part.width)
        assert piece is not None
        pieces.append(piece)
    return concat(reversed(pieces))


def _part_of(builder: Builder, value: Expr, low: int, width: int) -> Expr:
    if width == value.width:
        return value
    if isinstance(value, Const):
        return Const(value.value >> low & mask(width), width)
    return bits_of(value if isinstance(value, Ref | Slice) else builder.wire("whole", value), low, width)
