"""What a step computes, as one BDD for each bit. These choose a circuit, however the design is spelt."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...logic import words
from ...logic.algebra import Algebra, Bits, Function
from ...logic.space import BoundedBdds, Space, space_for_states
from ...model.errors import LimitError
from ...model.expr import Expr, Slice, names_read
from ...model.limits import Limit
from ..tree import (
    Assign,
    Block,
    Keep,
    Logic,
    Module,
    Statement,
    Submodule,
    as_chain,
    base,
    expressions_read,
    statements,
)
from .step import Step
from .tree_bits import TreeBits

# A linear function has a node for each of its terms, and a carry a few for each bit.
MOST_NODES = Limit("BDD nodes in a function of one step", 2_000)
MOST_VARIABLES = 2_500


class Functions(NamedTuple):
    """The variables are `now` and `inputs`. A safe machine's step has none of this."""

    space: Space
    algebra: Algebra
    now: Bits
    inputs: Mapping[str, Bits]
    following: Bits
    outputs: Mapping[str, Bits]


def functions_of(step: Step) -> Functions | None:
    """None if they are too large, or if the step reads its reset."""
    module, ports = step.module, step.ordinary.design.inputs
    bits = [(port.name, bit) for port in ports for bit in range(port.width)]
    if module.clocking.reset or step.enable or step.width + len(bits) > MOST_VARIABLES:
        return None
    space = space_for_states(step.width + len(bits))
    variables = iter(space.variables)
    now = [next(variables) for _ in range(step.width)]
    inputs: dict[str, list[Function]] = {port.name: [] for port in ports}
    # Bits of the same weight lie side by side, which keeps a sum small.
    for name, _ in sorted(bits, key=lambda entry: entry[1]):
        inputs[name].append(next(variables))
    algebra = BoundedBdds(space, MOST_NODES)
    try:
        values = _Run(algebra, module, {**inputs, step.now: now}).outputs()
    except (LimitError, MemoryError):
        return None
    following = values.pop(step.following, [])
    return Functions(space, algebra, now, inputs, following, values)


class _Run:
    def __init__(self, algebra: Algebra, module: Module, pins: Mapping[str, Bits]) -> None:
        self.algebra, self.module = algebra, module
        self.values: dict[Any, Bits] = dict(pins)
        self.widths = {signal.name: signal.width for signal in (*module.signals, *module.outputs)}
        self._bits = TreeBits(algebra, self.values)
        for integer in module.integers:
            self.values[integer.name] = self._bits.of_integer(integer.value)

    def outputs(self) -> dict[str, Bits]:
        pending = [(item, _written(item), names_read(expressions_read([item]))) for item in self.module.logic]
        while pending:
            unsettled = {name for _, written, _ in pending for name in written}
            ready = [item for item, _, read in pending if not read & unsettled]
            if not ready:
                raise LimitError("two parts read each other's outputs")
            for item in ready:
                self._add(item)
            pending = [entry for entry in pending if entry[2] & unsettled]
        return {signal.name: self.values[signal.name] for signal in self.module.outputs}

    def _add(self, item: Logic) -> None:
        if isinstance(item, Submodule):
            pins = {pin.name: self._bits(item.links[pin.name]) for pin in item.module.pins}
            for name, bits in _Run(self.algebra, item.module, pins).outputs().items():
                self._assign(item.links[name], bits, self.algebra.true)
        elif isinstance(item, Keep):
            self._assign(item.target, self._bits(item.source), self.algebra.true)
        else:
            self._execute(item.body if isinstance(item, Block) else [item], self.algebra.true)

    def _execute(self, body: Sequence[Statement], when: Function) -> None:
        algebra = self.algebra
        for item in body:
            if isinstance(item, Assign):
                self._assign(item.target, self._bits(item.value), when)
                continue
            chain, rest = as_chain(item), when
            for test, inner in chain.branches:
                (holds,) = self._bits(test)
                self._execute(inner, algebra.and_(rest, holds))
                rest = algebra.and_(rest, algebra.not_(holds))
            self._execute(chain.otherwise, rest)

    def _assign(self, target: Expr, value: Bits, when: Function) -> None:
        name, low = base(target), target.low if isinstance(target, Slice) else 0
        bits = list(self.values.get(name) or self.algebra.constant(0, self.widths[name]))
        bits[low : low + target.width] = words.choose(
            self.algebra, when, value, bits[low : low + target.width]
        )
        self.values[name] = bits


def _written(item: Logic) -> set[str]:
    if isinstance(item, Submodule):
        return {base(item.links[signal.name]) for signal in item.module.outputs}
    return {base(inner.target) for inner in statements([item]) if isinstance(inner, Assign | Keep)}
