"""Shows by one step of induction that a signal of a sequential circuit is never true."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ...logic.aig import Aig
from ...logic.sat import PROOF_CONFLICTS, GateSolver, can_be_true
from . import sweeping
from .wide_questions import without_settled_words

CONFLICTS_BEFORE_SWEEPING = 2_000


class Hint(NamedTuple):
    """While some latches have these `values`, each latch in `copies` equals its literal there.

    Putting the copies in gives both sides the same gates for the same arithmetic, which a solver could not
    match by itself. A hint is checked before it is used.
    """

    values: Mapping[int, int]
    copies: Mapping[int, int]


class Lemmas(NamedTuple):
    """A literal that is proven always true. Given it, the gates in `free` may well need no definition."""

    literal: int
    free: frozenset[int]


class Claim(NamedTuple):
    """`lemmas` proves some that make a step easier."""

    invariant: int
    hints: Sequence[Hint] = ()
    lemmas: Callable[[], Lemmas | None] | None = None


def holds_by_induction(
    aig: Aig,
    claim: Claim,
    bad: int,
    split: Sequence[int] = (),
    budget: int | None = None,
    order: Sequence[int] = (),
) -> bool | None:
    """True only if `bad` is never true. That is so for any claim, so a wrong one can only fail.

    False if some step breaks the claim, and None if the solver could not tell within `budget` conflicts.
    The invariant is first made a function of the latches alone, with every input at 0. With an `order` of
    variables, a step that the solver does not settle at once is swept with BDDs.
    """
    (now,) = aig.evaluate(aig, dict.fromkeys(aig.inputs, 0), [claim.invariant])
    (start,) = aig.evaluate(aig, aig.initial, [now])
    (after,) = aig.evaluate(aig, aig.following, [now])
    if start != aig.true:
        return False
    failure = aig.and_(now, aig.or_(bad, aig.not_(after)))
    cases, covered = [], aig.false
    for values, copies in claim.hints:
        applies = aig.equal(list(values), list(values.values()))
        differs = aig.not_(aig.equal(list(copies), list(copies.values())))
        if can_be_true(aig, aig.all([now, applies, differs]), budget=budget) is False:
            (known,) = aig.evaluate(aig, {**copies, **values}, [failure])
            cases.append((known, split))
            covered = aig.or_(covered, applies)
    if can_be_true(aig, aig.not_(covered)) is not False:
        cases.append((aig.and_(failure, aig.not_(covered)), () if cases else split))
    for literal, bits in cases:
        if claim.lemmas and (lemmas := claim.lemmas()):
            conflicts = budget or PROOF_CONFLICTS
            if GateSolver(aig, lemmas.free).can_hold([lemmas.literal, literal], conflicts) is False:
                continue
        if order and can_be_true(aig, literal, budget=CONFLICTS_BEFORE_SWEEPING) is False:
            continue
        if order:
            literal = sweeping.swept(aig, literal, order)
        breaks = can_be_true(aig, without_settled_words(aig, literal), bits, budget)
        if breaks is not False:
            return None if breaks is None else False
    return True


def holds_by_two_steps(aig: Aig, claim: Claim, bad: int, budget: int) -> bool:
    """Takes the claim for two cycles in a row, and shows it for the third.

    That covers flip-flops of which it says nothing, if they only hold what the cycle before has computed.
    Synthesis makes such ones when it moves a register from the address of a table to its output.
    """
    (now,) = aig.evaluate(aig, dict.fromkeys(aig.inputs, 0), [claim.invariant])
    (after,) = aig.evaluate(aig, aig.following, [now])
    breaks = aig.or_(bad, aig.not_(after))
    (at_start,) = aig.evaluate(aig, aig.initial, [aig.or_(aig.not_(now), breaks)])
    later_inputs = {pin: aig.input() for pin in list(aig.inputs)}
    (next_breaks,) = aig.evaluate(aig, aig.following | later_inputs, [breaks])
    failure = aig.or_(at_start, aig.all([now, aig.not_(breaks), next_breaks]))
    return can_be_true(aig, failure, budget=budget) is False
