"""The arrays that are written in the form of a memory, in which synthesis can find a block RAM."""

from math import gcd
from typing import NamedTuple

from ...model.expr import Element, Expr, Slice, walk
from ..tree import Assign, Module, base, statements, word_of


class MemoryPorts(NamedTuple):
    """`lane` is the width of the pieces in which a word is written, and `reads` are the addresses read."""

    write_address: Expr
    lane: int
    reads: list[Expr]


def memories_of(module: Module) -> dict[str, MemoryPorts]:
    """Reset cannot clear a memory, and Amaranth gives two writes to one word no order."""
    found = {}
    for bank in module.flip_flops:
        if not bank.q.depth or bank.is_reset or bank.power_on:
            continue
        targets = [item.target for item in statements(bank.updates) if isinstance(item, Assign)]
        addresses = {word.index for word in map(word_of, targets) if word}
        if len(addresses) != 1:
            continue
        edges = [edge for t in targets if isinstance(t, Slice) for edge in (t.low, t.width)]
        nodes = (node for expr in module.expressions for node in walk(expr))
        reads = (node.index for node in nodes if isinstance(node, Element) and base(node) == bank.q.name)
        lane = gcd(bank.q.word_width, *edges)
        found[bank.q.name] = MemoryPorts(addresses.pop(), lane, list(dict.fromkeys(reads)))
    return found
