"""Gives a memory one write port, and a register that reads it one read port, where the logic allows.

Synthesis makes a port of each address that it sees, and a block RAM has few. So

    if (a) ram[i] <= x; else if (b) ram[j] <= y;

becomes the same with `ram[address]` in both arms, and a wire `address = a ? i : j`.
"""

from collections.abc import Callable, Container, Sequence
from dataclasses import replace

from ...model.expr import Element, Expr, Mux, operands, walk, with_operands
from ..tree import Assign, If, Statement, as_chain, base, statements, with_each_assign
from .builder import Builder


class _SeveralAtOnce(Exception):
    """Two addresses can be used in one cycle."""


def with_one_write_port(builder: Builder, body: Sequence[Statement]) -> list[Statement]:
    def changed(item: Assign, change: Callable[[Expr], Expr]) -> Assign:
        return item._replace(target=change(item.target))

    return _with_one_address(builder, body, lambda item: item.target, changed, "write")


def with_one_read_port(
    builder: Builder, body: Sequence[Statement], memories: Container[str]
) -> list[Statement]:
    def changed(item: Assign, change: Callable[[Expr], Expr]) -> Assign:
        return item._replace(value=change(item.value))

    values = (item.value for item in statements(body) if isinstance(item, Assign))
    read = {base(word) for value in values for word in _words_in(value)}
    if len(read) != 1 or read.pop() not in memories:
        return list(body)
    return _with_one_address(builder, body, lambda item: item.value, changed, "read")


def _words_in(expr: Expr) -> list[Element]:
    return [node for node in walk(expr) if isinstance(node, Element)]


def _with_one_address(
    builder: Builder,
    body: Sequence[Statement],
    side: Callable[[Assign], Expr],
    changed: Callable[[Assign, Callable[[Expr], Expr]], Assign],
    use: str,
) -> list[Statement]:
    words = [word for item in statements(body) if isinstance(item, Assign) for word in _words_in(side(item))]
    if len({word.index for word in words}) < 2:
        return list(body)
    try:
        chosen = _address_in(body, side)
    except _SeveralAtOnce:
        return list(body)
    assert chosen is not None
    address = builder.wire(f"{base(words[0])}_{use}_address", chosen)

    def readdressed(expr: Expr) -> Expr:
        if isinstance(expr, Element):
            return replace(expr, index=address)
        return with_operands(expr, [readdressed(operand) for operand in operands(expr)])

    return with_each_assign(body, lambda item: changed(item, readdressed))


def _address_in(body: Sequence[Statement], side: Callable[[Assign], Expr]) -> Expr | None:
    """The address that is used, whenever one is. None if none ever is."""
    found: set[Expr | None] = set()
    for item in body:
        if isinstance(item, Assign):
            found.update(word.index for word in _words_in(side(item)))
        else:
            found.add(_chosen_address(as_chain(item), side))
    found.discard(None)
    if len(found) > 1:
        raise _SeveralAtOnce
    return found.pop() if found else None


def _chosen_address(chain: If, side: Callable[[Assign], Expr]) -> Expr | None:
    address = _address_in(chain.otherwise, side)
    for test, inner in reversed(chain.branches):
        own = _address_in(inner, side)
        if own and address and own != address:
            own = Mux(test, own, address, own.width)
        address = own or address
    return address
