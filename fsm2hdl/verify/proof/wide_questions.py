"""Answers the part of a question that is thousands of small ones, as for the words of a memory.

"Can some bit of the memory go wrong?" is a wide `or`. One solver for all of it carries every word along in
each step, and takes minutes. So the `or` is taken apart, and a fresh solver gets a few terms at a time.
"""

from collections import defaultdict
from collections.abc import Mapping

from ...logic.aig import Aig
from ...logic.sat import can_be_true

# A bus from this width on is a memory. A term is small if it reads at most so many of a memory's bits.
MEMORY_BITS, SMALL_TERM = 512, 64
TERMS_AT_A_TIME, MOST_CONDITIONS, MOST_CONFLICTS = 128, 200, 20_000


def without_settled_words(aig: Aig, literal: int) -> int:
    """A literal that can be true exactly if this one can, without the small terms that cannot."""
    bits = {node for bus in aig.buses if len(bus) >= MEMORY_BITS for node in bus}
    if not bits:
        return literal
    weights = {0: 0}
    for node in aig.cone([literal]):
        gate = aig.gates[node >> 1]
        own = weights[gate[0] & ~1] + weights[gate[1] & ~1] if gate else int(node in bits)
        weights[node] = min(own, SMALL_TERM + 1)
    rest = aig.false
    for given, terms in _terms(aig, literal, weights).items():
        small = [term for term in terms if weights[term & ~1] <= SMALL_TERM]
        unsettled = [term for term in terms if weights[term & ~1] > SMALL_TERM]
        for start in range(0, len(small), TERMS_AT_A_TIME):
            some = aig.any(small[start : start + TERMS_AT_A_TIME])
            if can_be_true(aig, aig.and_(given, some), budget=MOST_CONFLICTS) is not False:
                unsettled.append(some)
        rest = aig.or_(rest, aig.and_(given, aig.any(unsettled)))
    return int(rest)


def _terms(aig: Aig, literal: int, weights: Mapping[int, int]) -> dict[int, list[int]]:
    """The literal as an `or` of terms, listed under the small conditions that they share."""
    terms: dict[int, list[int]] = defaultdict(list)
    pending, seen = [(aig.true, literal)], set()
    while pending:
        given, term = entry = pending.pop()
        if entry in seen:
            continue
        seen.add(entry)
        gate = aig.gates[term >> 1]
        if not gate or weights[term & ~1] <= SMALL_TERM:
            terms[given].append(term)
        elif term & 1:
            pending += [(given, aig.not_(side)) for side in gate]
        else:
            lighter, heavier = sorted(gate, key=lambda side: weights[side & ~1])
            # Each level of a read's multiplexer would double the conditions.
            if weights[lighter & ~1] > SMALL_TERM or len(terms) > MOST_CONDITIONS:
                terms[given].append(term)
            else:
                pending.append((aig.and_(given, lighter), heavier))
    return terms
