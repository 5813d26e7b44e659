"""The arrays that are written in the form of a memory, in which synthesis can find a block RAM."""

from collections.abc import Sequence
from math import gcd
from typing import NamedTuple

from ...model.bits import mask
from ...model.expr import Const, Element, Expr, Slice, walk
from ..tree import Assign, Module, Statement, as_chain, base, statements, word_of

# No tool would spend a RAM on fewer, and GHDL 2.0 fails on some that are so small.
FEWEST_WORDS = 6


class MemoryPorts(NamedTuple):
    """`lane` is the width of the pieces in which a word is written, and `reads` are the addresses read."""

    write_address: Expr
    lane: int
    reads: list[Expr]


def _written_bits(body: Sequence[Statement]) -> int | None:
    """The bits of a word that may be written; None if some twice in one cycle, which GHDL 2.0 gets wrong."""
    written = 0
    for item in body:
        if isinstance(item, Assign):
            own = mask(item.target.width) << (item.target.low if isinstance(item.target, Slice) else 0)
        else:
            chain, own = as_chain(item), 0
            for inner in (*(inner for _, inner in chain.branches), chain.otherwise):
                if (bits := _written_bits(inner)) is None:
                    return None
                own |= bits
        if written & own:
            return None
        written |= own
    return written


def memories_of(module: Module) -> dict[str, MemoryPorts]:
    """Reset cannot clear a memory, and Amaranth gives two writes to one word no order."""
    found = {}
    for bank in module.flip_flops:
        if bank.q.depth < FEWEST_WORDS or bank.is_reset or bank.power_on:
            continue
        targets = [item.target for item in statements(bank.updates) if isinstance(item, Assign)]
        addresses = {word.index for word in map(word_of, targets) if word}
        if len(addresses) != 1 or not all(map(word_of, targets)) or isinstance(next(iter(addresses)), Const):
            continue
        if _written_bits(bank.updates) is None:
            continue
        edges = [edge for t in targets if isinstance(t, Slice) for edge in (t.low, t.width)]
        nodes = (node for expr in module.expressions for node in walk(expr))
        reads = (node.index for node in nodes if isinstance(node, Element) and base(node) == bank.q.name)
        lane = gcd(bank.q.word_width, *edges)
        found[bank.q.name] = MemoryPorts(addresses.pop(), lane, list(dict.fromkeys(reads)))
    return found
