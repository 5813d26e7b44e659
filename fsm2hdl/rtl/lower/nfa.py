"""An NFA as it stands: one flip-flop per position, all advancing at once."""

from __future__ import annotations

from ...automata.positions import closures, useful_states
from ...model.bits import set_bits
from ...model.builders import bit_junction
from ...model.design import Design
from ...model.expr import And, Const, Expr, Holds, Or, Ref, Slot
from ...model.nfa import Nfa
from ..tree import Assign, loading
from .builder import Builder
from .sizing import Sizer


def lower_nfa(builder: Builder, design: Design, nfa: Nfa, symbol: Expr, accept: Expr) -> dict[Slot, Ref]:
    """Returns each position's flip-flop, in a slot that is named by the number of its NFA state."""
    port = design.inputs[0]
    sizer, useful = Sizer(builder, {port.name: symbol}), useful_states(nfa)
    closure = {position: states for position, states in sorted(closures(nfa).items()) if position in useful}
    flags = {position: builder.signal(f"{nfa.names[position]}_q", 1) for position in closure}
    relevant = sum(1 << state for state in useful if nfa.moves[state] or state in nfa.accepting)
    holders: dict[int, list[Expr]] = {}
    for position, states in closure.items():
        for state in set_bits(states & relevant):
            holders.setdefault(state, []).append(flags[position].ref)
    shared = builder.shared
    arrivals: dict[int, list[Expr]] = {position: [] for position in closure}
    for state, sources in holders.items():
        for ranges, target in nfa.moves[state]:
            if target in arrivals:
                active = shared(f"in_{nfa.names[state]}", bit_junction(Or, sources))
                hint = "is_" + "_".join(port.label(low) or f"{low:x}" for low, _ in ranges[:2])
                arrivals[target].append(
                    bit_junction(And, [active, shared(hint, sizer.truth(port.among(ranges)))])
                )
    for position, flag in flags.items():
        builder.flip_flops.append(
            loading(flag, bit_junction(Or, arrivals[position]), Const(position == nfa.initial, 1))
        )
    builder.logic.append(
        Assign(
            accept,
            bit_junction(Or, (flag for state in sorted(nfa.accepting) for flag in holders.get(state, ()))),
        )
    )
    return {Slot(Holds.ACTIVE, str(position)): flag.ref for position, flag in flags.items()}
