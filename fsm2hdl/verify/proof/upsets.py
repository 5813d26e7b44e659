"""Proves a safe machine's promise, for every value that its flip-flops could be knocked into."""

from __future__ import annotations

from collections.abc import Sequence

from ...logic.aig import Aig
from ...logic.sat import is_never_true
from ...rtl.plan import Coded


def broken_promise(
    aig: Aig, plan: Coded, state: Sequence[int | None], outputs: Sequence[int], error: int | None
) -> str | None:
    """What could not be proven, if anything. `state` is the state register outside reset."""
    assert plan.recovery is not None
    encoding = plan.encoding
    bits = [bit for bit in state if bit is not None and bit & ~1 in aig.following]
    if len({bit & ~1 for bit in bits}) < encoding.width:
        return f"its {encoding.width} state bits are not as many separate flip-flops"

    def has_code(word: Sequence[int], code: int) -> int:
        return int(aig.equal(word, aig.constant(code, encoding.width)))

    legal = aig.any(has_code(bits, code) for code in encoding.codes)
    handled = legal
    if encoding.syndromes:
        effects = [*outputs, *aig.following.values()]
        for position, bit in enumerate(bits):
            near, *flipped = aig.evaluate(aig, {bit & ~1: bit | 1}, [legal, *effects])
            if not is_never_true(aig, aig.and_(legal, aig.not_(aig.equal(effects, flipped)))):
                return f"a flip of state bit {position} is not always corrected"
            handled = aig.or_(handled, near)
    recovers = has_code(aig.evaluate(aig, aig.following, bits), encoding.codes[plan.recovery])
    if not is_never_true(aig, aig.not_(aig.or_(handled, recovers))):
        return "an illegal state code does not always recover in one cycle"
    if error is not None and not is_never_true(aig, aig.not_(aig.or_(handled, error))):
        return "an illegal state code does not always raise the error output"
    return None
