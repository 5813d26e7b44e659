"""Splits a register that reads a memory, where a block RAM's own output register could not stand for it.

That register takes nothing but a word, and at most one constant. So `q <= c ? ram[i] : x` becomes three:

    q_word <= ram[i];  q_other <= x;  q_is_word <= c;  assign q = q_is_word ? q_word : q_other;
"""

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from ...model.builders import bit_junction, negation
from ...model.expr import And, Const, Expr, Mux, Or
from ..tree import (
    Assign,
    FlipFlops,
    If,
    Section,
    Signal,
    Statement,
    as_chain,
    base,
    bit,
    statements,
    with_each_assign,
    word_of,
)
from .builder import Builder
from .states import first_match


class _Read(NamedTuple):
    """Bits of a word if it is inside the array, and otherwise 0."""

    bits: Expr
    is_inside: Expr


def _read_in(value: Expr, memories: Container[str]) -> _Read | None:
    read = _Read(value, bit(1))
    if isinstance(value, Mux) and value.otherwise == Const(0, value.width):
        read = _Read(value.then, value.condition)
    return read if word_of(read.bits) and base(read.bits) in memories else None


def _choices_as_branches(body: Sequence[Statement], memories: Container[str]) -> list[Statement]:
    """`q <= c ? ram[i] : x` as an `if`, so that each read is an assignment of its own."""
    changed: list[Statement] = []
    for item in body:
        if not isinstance(item, Assign):
            chain = as_chain(item)
            branches = [(test, _choices_as_branches(inner, memories)) for test, inner in chain.branches]
            changed.append(If(branches, _choices_as_branches(chain.otherwise, memories), chain.exclusive))
        elif isinstance(choice := item.value, Mux) and not _read_in(choice, memories):
            then, otherwise = ([Assign(item.target, side)] for side in (choice.then, choice.otherwise))
            changed += _choices_as_branches([If([(choice.condition, then)], otherwise)], memories)
        elif item.value != item.target or changed:
            changed.append(item)
    return changed


def _needs_splitting(builder: Builder, bank: FlipFlops, memories: Container[str]) -> bool:
    assigns = [item for item in statements(bank.updates) if isinstance(item, Assign)]
    reads = [read for item in assigns if (read := _read_in(item.value, memories))]
    is_plain = bank.is_reset and not (bank.power_on or bank.attributes)
    if (
        len({read.bits for read in reads}) != 1
        or not is_plain
        or any(i.target != bank.q.ref for i in assigns)
    ):
        return False
    others = {item.value for item in assigns if not _read_in(item.value, memories)}
    if any(read.is_inside != bit(1) for read in reads):
        others.add(Const(0, bank.q.width))
    reset = builder.clocking.reset
    if len(reads) > 1:  # Synthesis would make a port of each.
        return True
    if reset and reset.asynchronous:
        return bool(others)
    return not others <= {bank.initial}


def _when_read(body: Sequence[Statement], memories: Container[str]) -> Expr:
    """That one of the assignments which read is carried out."""
    found: list[Expr] = []
    for item in body:
        if isinstance(item, Assign):
            found.append(bit(int(_read_in(item.value, memories) is not None)))
            continue
        chain = as_chain(item)
        passed: list[Expr] = []
        for test, inner in (*chain.branches, (bit(1), chain.otherwise)):
            found.append(bit_junction(And, [*passed, test, _when_read(inner, memories)]))
            if not chain.exclusive:
                passed.append(negation(test))
    return bit_junction(Or, found)


def with_own_read_register(builder: Builder, bank: FlipFlops, memories: Container[str]) -> list[FlipFlops]:
    """The banks that take this one's place. If there are several, its signal becomes a wire."""
    in_branches = bank._replace(updates=_choices_as_branches(bank.updates, memories))
    if not memories or not _needs_splitting(builder, in_branches, memories):
        return [bank]
    bank = in_branches
    q, stem = bank.q, bank.q.name.removesuffix("_q")
    assigns = [item for item in statements(bank.updates) if isinstance(item, Assign)]
    reads = [read for item in assigns if (read := _read_in(item.value, memories))]
    word = builder.signal(f"{stem}_word", q.width, Section.REGISTERS)
    is_word = builder.signal(f"{stem}_is_word", 1, Section.REGISTERS)

    def updates(target: Signal, on_read: Callable[[_Read], Expr], otherwise: Expr | None) -> list[Statement]:
        def changed(item: Assign) -> Assign:
            read = _read_in(item.value, memories)
            return Assign(target.ref, on_read(read) if read else otherwise or item.value)

        return with_each_assign(bank.updates, changed)

    load = first_match([(_when_read(bank.updates, memories), [Assign(word.ref, reads[0].bits)])], [], [])
    banks = [
        FlipFlops(word, load or [Assign(word.ref, word.ref)], None, is_reset=False),
        FlipFlops(is_word, updates(is_word, lambda read: read.is_inside, bit(0)), bit(0)),
    ]
    otherwise: Expr = Const(0, q.width)
    if not {bank.initial, *(i.value for i in assigns if not _read_in(i.value, memories))} <= {otherwise}:
        other = builder.signal(f"{stem}_other", q.width, Section.REGISTERS)
        banks.append(FlipFlops(other, updates(other, lambda _: Const(0, q.width), None), bank.initial))
        otherwise = other.ref
    builder.logic.append(Assign(q.ref, Mux(is_word.ref, word.ref, otherwise, q.width)))
    return banks
