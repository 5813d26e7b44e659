"""Optimized logic: one assignment per look-up table, level by level, under the state table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

from ...logic.cover import Cube, irredundant_cover
from ...logic.network import Lut, Network
from ...logic.space import make_space
from ...model.expr import STATE, TRUE, And, Const, Expr, Mux, Or, Ref, Slot, sliced
from ...model.expression_text import expression_text
from ...model.machine import Assignments
from ...model.ports import Port
from ..plan import MachinePlan
from ..tree import Assign, Keep, Signal, bit, loading
from .builder import Builder
from .sizing import inverted, joined, side_by_side


@cache
def _terms(table: int, size: int) -> tuple[list[Cube], bool]:
    """The shorter sum of products, and whether it is that of the complement."""
    space = make_space({"x": size})
    covers = [
        (irredundant_cover(space, ones, ones), flip)
        for ones, flip in ((table, False), (space.not_(table), True))
    ]
    return min(covers, key=lambda cover: sum(map(len, cover[0])))


def _formula(lut: Lut, signals: dict[int, Expr]) -> Expr:
    cubes, flip = _terms(lut.table, len(lut.fanins))
    operands = [signals[fanin] for fanin in reversed(lut.fanins)]
    total = joined(
        Or,
        (joined(And, (operands[i] if one else inverted(operands[i]) for i, one in cube)) for cube in cubes),
    )
    return inverted(total) if flip else total


def lower_network(
    builder: Builder,
    plan: MachinePlan,
    network: Network,
    prefix: str,
    inputs: Sequence[Expr],
    outputs: Sequence[Expr],
) -> dict[Slot, Ref]:
    encoding = plan.encoding
    builder.header += ["", *_state_table(plan)]
    state = builder.signal(f"{prefix}state_q", encoding.width) if encoding.width else Signal("", 0)
    sources = [
        sliced(signal, index) for signal in (*reversed(inputs), state.ref) for index in range(signal.width)
    ]
    signals, levels = dict(enumerate(sources)), network.levels()
    luts = list(enumerate(network.luts, network.sources))
    signals |= {number: bit(lut.table & 1) for number, lut in luts if not lut.fanins}
    for level in range(1, network.depth + 1):
        members = [(number, lut) for number, lut in luts if levels[number] == level]
        # A wire each: tools would take a shared vector for a path from any of its bits to any other.
        for index, (number, lut) in enumerate(members):
            name = f"{prefix}level{level}_{index}"
            signals[number] = builder.signal(name, 1).ref
            raw = builder.signal(f"{name}_in", 1).ref if network.pinned else signals[number]
            builder.logic.append(Assign(raw, _formula(lut, signals)))
            if network.pinned:
                builder.logic.append(Keep(signals[number], raw, builder.name(f"{name}_keep")))
    roots = iter(network.roots)
    following, *values = (
        side_by_side([signals[next(roots)] for _ in range(s.width)][::-1])
        for s in (state.ref, *reversed(outputs))
    )
    builder.logic += map(Assign, outputs, reversed(values))
    if not state.width:
        return {}
    initial = Const(encoding.codes[plan.design.machine.initial], encoding.width)
    controls = {name: signals[next(roots)] for name in network.controls}
    # Written as multiplexers, these map to the flip-flops' own enable and reset pins.
    if "step" in controls:
        following = Mux(controls["step"], following, state.ref, state.width)
    if "clear" in controls:
        following = Mux(controls["clear"], initial, following, state.width)
    builder.flip_flops.append(
        loading(state, builder.wire(f"{prefix}state_d", following), initial, is_state=True)
    )
    return {STATE: state.ref}


def _state_table(plan: MachinePlan) -> Iterator[str]:
    design, names = plan.design, plan.design.machine.names
    ports: dict[str, Port] = {port.name: port for port in (*design.inputs, *design.outputs)}

    def shown(assigns: Assignments) -> str:
        return "".join(
            f", {name} = {ports[name].show(v.value, v.care)}"
            for name, v in assigns.items()
            if isinstance(v, Const)
        )

    for index, state in enumerate(design.machine.states):
        yield f"State {state.name}: code {plan.encoding.text(index)}{shown(state.assigns)}"
        for t in state.transitions:
            when = "otherwise" if t.guard == TRUE else f"when {expression_text(t.guard, ports)}"
            yield f"| {when}: to {'any state' if t.target is None else names[t.target]}{shown(t.assigns)}"
