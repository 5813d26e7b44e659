"""Constants of which only some bits are X. A design file can leave only a whole output unspecified.

assign command = sending ? 2'b11 : 2'b0x;
assign strobe = command[0];    // `sending ? 1 : '-'`
"""

from __future__ import annotations

from dataclasses import replace

from ..model.expr import Const, Expr, Mux, care_of
from .nets import Equations
from .terms import Rewriter, nodes_of, reads


def has_open_arm(value: Expr) -> bool:
    choices = (node for node in nodes_of([value]) if isinstance(node, Mux))
    return any(not care_of(node.then) or not care_of(node.otherwise) for node in choices)


def _is_partly_open(term: Expr) -> bool:
    return care_of(term) not in (0, -1)


def _with_zeros(term: Expr) -> Expr | None:
    if isinstance(term, Const) and _is_partly_open(term):
        return replace(term, care=-1)
    return None


def settle_partial_dont_cares(equations: Equations) -> None:
    """An output that takes only X bits of such a constant is unspecified there. Other X bits become 0."""
    wires = {net.name: net.value for net in equations.nets.values() if net.value and net.is_wire}
    carriers = {name for name, value in wires.items() if any(map(_is_partly_open, nodes_of([value])))}
    while fresh := {name for name, value in wires.items() if reads(value) & carriers} - carriers:
        carriers |= fresh
    opened = equations.settled({}, carriers)
    for name in carriers:
        if equations.nets[name].role == "output" and has_open_arm(value := opened(wires[name])):
            equations.nets[name].value = value
    equations.rewrite(Rewriter(_with_zeros, visits_constants=True))
