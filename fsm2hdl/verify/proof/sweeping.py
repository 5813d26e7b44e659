"""Merges gates that compute the same function, which small BDDs find (Kuehlmann and Krohm, 1997).

An unrolled CRC and the power of its matrix add the same bits in different orders, which no SAT solver can
match beyond twenty bits or so. Their BDDs are small, and equal.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from ...logic.aig import Aig
from ...logic.algebra import Function
from ...logic.space import space_for_states

# A gate with a larger BDD is left as it is, with all that reads it. All of them together have a budget too.
MOST_NODES, NODES_PER_VARIABLE, MOST_WORK = 500, 12, 60_000_000


def swept(aig: Aig, literal: int, order: Sequence[int]) -> int:
    """A literal with the same function. `order` has inputs and latches, the most decisive first."""
    cone = aig.cone([literal])
    leaves = {node for node in cone if not aig.gates[node >> 1]}
    listed = [node for node in order if node in leaves]
    ordered = [*sorted(leaves - set(listed)), *listed]
    space = space_for_states(len(ordered))
    functions: dict[int, Function] = {0: space.false, **dict(zip(ordered, space.variables))}
    first = {function: node for node, function in functions.items()}
    merged = {node: node for node in functions}
    most, work = MOST_NODES + NODES_PER_VARIABLE * len(ordered), 0
    for node in cone:
        if not (gate := aig.gates[node >> 1]):
            continue
        left, right = (merged[side & ~1] ^ side & 1 for side in gate)
        merged[node] = own = aig.and_(left, right)
        if own & ~1 in functions or work > MOST_WORK or not {left & ~1, right & ~1} <= functions.keys():
            continue
        with suppress(MemoryError):
            a, b = (~functions[side ^ 1] if side & 1 else functions[side] for side in (left, right))
            function = a & b
            if function in first:
                merged[node] = first[function]
            elif ~function in first:
                merged[node] = first[~function] ^ 1
            elif (size := function.node_count()) <= most:
                functions[own], first[function] = function, own
                work += size
            else:
                work += size
    return merged[literal & ~1] ^ literal & 1
