"""Shows by one step of induction that a signal of a sequential circuit is never true."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...logic.aig import Aig
from ...logic.sat import can_be_true
from .wide_questions import without_settled_words


class Hint(NamedTuple):
    """While some latches have these `values`, each latch in `copies` equals its literal there.

    Putting the copies in gives both sides the same gates for the same arithmetic, which a solver could not
    match by itself. A hint is checked before it is used.
    """

    values: Mapping[int, int]
    copies: Mapping[int, int]


class Claim(NamedTuple):
    invariant: int
    hints: Sequence[Hint] = ()


def holds_by_induction(
    aig: Aig, claim: Claim, bad: int, split: Sequence[int] = (), budget: int | None = None
) -> bool | None:
    """True only if `bad` is never true. That is so for any claim, so a wrong one can only fail.

    False if some step breaks the claim, and None if the solver could not tell within `budget` conflicts.
    The invariant is first made a function of the latches alone, with every input at 0.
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
        breaks = can_be_true(aig, without_settled_words(aig, literal), bits, budget)
        if breaks is not False:
            return None if breaks is None else False
    return True
