"""An optimized circuit as a module: a line for each look-up table, each behind a barrier so that it stays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from functools import cache
from typing import NamedTuple

from ...logic.cover import Cube, irredundant_cover
from ...logic.netlist import HIGH, LOW, Flop, Gate, Netlist, Restart, Role
from ...logic.space import make_space
from ...model.builders import bit_junction, concat, negation, sliced
from ...model.expr import RESET, And, Binary, Builtin, Const, Expr, Or
from ...model.ports import Attributes
from ..tree import Assign, FlipFlops, If, Keep, Signal, Statement, bit
from .builder import Builder


class Bank(NamedTuple):
    """A register of the module.

    `members` has the netlist's flip-flop for each bit, or None for an unused bit.
    """

    name: str
    members: Sequence[int | None]
    is_state: bool = False
    keep: bool = False
    attributes: Attributes = ()


class PowerOn(Enum):
    """What the module's text says of its flip-flops at power-on."""

    UNSAID = "nothing"
    STATED = "each one's value, as the design states some"
    ZEROS = "0, only so that no X spreads from a register without reset"


@cache
def _terms(table: int, size: int) -> tuple[list[Cube], bool]:
    """The shorter sum of products, and whether it is that of the complement."""
    space = make_space({"x": size})
    covers = [
        (irredundant_cover(space, ones, ones), flip)
        for ones, flip in ((table, False), (space.not_(table), True))
    ]
    return min(covers, key=lambda cover: sum(map(len, cover[0])))


def _forced(gate: Gate, levels: Mapping[int, int]) -> int | None:
    """The gate's value, if those of its fanins that have a level decide it."""
    known = [(pin, levels[fanin]) for pin, fanin in enumerate(gate.fanins) if fanin in levels]
    rows = (
        row for row in range(1 << len(gate.fanins)) if all(row >> pin & 1 == level for pin, level in known)
    )
    values = {gate.table >> row & 1 for row in rows}
    return values.pop() if len(values) == 1 else None


def _turned(flop: Flop, value: Expr) -> Expr:
    return negation(value) if flop.is_turned else value


class NetlistLowering:
    """`registers` has the signal of each bank, by the bank's name."""

    def __init__(
        self,
        builder: Builder,
        netlist: Netlist,
        pins: Sequence[Signal],
        banks: Sequence[Bank],
        power_on: PowerOn,
    ) -> None:
        self.builder, self.netlist, self.banks, self.power_on = builder, netlist, banks, power_on
        inputs = [sliced(pin.ref, index) for pin in pins for index in range(pin.width)]
        # The levels that signals have while a synchronous reset is asserted, whatever else is X.
        self._in_reset = {LOW: 0, HIGH: 1}
        if reset := builder.clocking.reset:
            inputs[0] = negation(Builtin(RESET, 1)) if reset.active_low else Builtin(RESET, 1)
            if not reset.asynchronous:
                self._in_reset[HIGH + 1] = int(not reset.active_low)
        self.signals: dict[int, Expr] = dict(enumerate([bit(0), bit(1), *inputs]))
        self.registers = {bank.name: builder.signal(bank.name, len(bank.members)) for bank in banks}
        for bank in banks:
            for index, member in enumerate(bank.members):
                if member is not None:
                    held = sliced(self.registers[bank.name].ref, index)
                    self.signals[netlist.first_flop + member] = _turned(netlist.flops[member], held)

    def lower(self, outputs: Sequence[Signal]) -> None:
        sums, luts = dict[int, Expr](), 0
        for signal, gate in enumerate(self.netlist.gates, self.netlist.first_gate):
            if gate.role is Role.LUT:
                self.signals[signal] = self._add_lut(f"lut{luts}", signal, gate)
                luts += 1
            elif gate.role is Role.SUM:
                if gate.chain not in sums:
                    sums[gate.chain] = self._add_adder(f"sum{len(sums)}", gate.chain)
                self.signals[signal] = sliced(sums[gate.chain], gate.position)
        drivers = iter(self.netlist.outputs)
        for output in outputs:
            bits = [self.signals[next(drivers)] for _ in range(output.width)]
            self.builder.logic.append(Assign(output.ref, concat(bits[::-1])))
        self.builder.flip_flops += map(self._flip_flops, self.banks)

    def _kept(self, name: str, value: Expr) -> Expr:
        kept, raw = (self.builder.signal(hint, value.width).ref for hint in (name, f"{name}_in"))
        self.builder.logic += [Assign(raw, value), Keep(kept, raw, self.builder.name(f"{name}_keep"))]
        return kept

    def _add_lut(self, name: str, signal: int, gate: Gate) -> Expr:
        if (level := _forced(gate, self._in_reset)) is not None:
            self._in_reset[signal] = level
        if not gate.fanins:
            return bit(gate.table & 1)
        cubes, flip = _terms(gate.table, len(gate.fanins))
        fanins = gate.fanins[::-1]
        if level == (not flip):  # A simulator sees the reset through X only if one term needs nothing else.
            needed = tuple((i, bool(self._in_reset[f])) for i, f in enumerate(fanins) if f in self._in_reset)
            if not any(set(cube) <= set(needed) for cube in cubes):
                cubes = [*cubes, needed]
        operands = [self.signals[fanin] for fanin in fanins]
        terms = (
            bit_junction(And, (operands[i] if one else negation(operands[i]) for i, one in cube))
            for cube in cubes
        )
        total = bit_junction(Or, terms)
        return self._kept(name, negation(total) if flip else total)

    def _add_adder(self, name: str, chain: int) -> Expr:
        links = [gate for gate in self.netlist.gates if gate.role is not Role.LUT and gate.chain == chain]
        width = 1 + max(gate.position for gate in links if gate.role is Role.SUM)
        fanins = {gate.position: gate.fanins for gate in links}
        a, b = (concat(self.signals[fanins[p][side]] for p in reversed(range(width))) for side in (0, 1))
        total: Expr = Binary("+", a, b, width)
        if fanins[0][2] != LOW:
            # Merged with a constant, the carry into the chain would cost a cell of its own.
            carry = self._kept(f"{name}_carry", self.signals[fanins[0][2]])
            padding = [Const(0, width - 1)] if width > 1 else []
            total = Binary("+", total, concat([*padding, carry]), width)
        return self.builder.wire(name, total)

    def _flip_flops(self, bank: Bank) -> FlipFlops:
        q, flops = self.registers[bank.name], self.netlist.flops
        groups: dict[tuple[int, int], list[tuple[Expr, Flop]]] = {}
        for index, member in enumerate(bank.members):
            flop = Flop(LOW, HIGH, LOW, 0, 0, Restart.NEVER, 0) if member is None else flops[member]
            groups.setdefault((flop.enable, flop.clear), []).append((sliced(q.ref, index), flop))
        updates = [item for pins, group in groups.items() for item in self._updates(*pins, group)]
        members = [(index, flops[member]) for index, member in enumerate(bank.members) if member is not None]
        start = sum((flop.start ^ flop.is_turned) << index for index, flop in members)
        first = sum((flop.power_on ^ flop.is_turned) << index for index, flop in members)
        restart = members[0][1].restart
        power_on = None
        if self.power_on is PowerOn.STATED or restart == Restart.NEVER:
            power_on = Const(first, q.width)
        elif self.power_on is PowerOn.ZEROS and restart == Restart.SYNCHRONOUS and not bank.keep:
            power_on = Const(0, q.width)
        # A synchronous reset is already in the logic.
        is_reset = restart == Restart.ASYNCHRONOUS
        return FlipFlops(
            q,
            updates,
            Const(start, q.width) if is_reset else None,
            bank.is_state,
            bank.keep,
            force=bit(1),
            is_reset=is_reset,
            spare=len(bank.members) - len(members),
            power_on=power_on,
            attributes=bank.attributes,
        )

    def _updates(self, enable: int, clear: int, group: Sequence[tuple[Expr, Flop]]) -> Sequence[Statement]:
        """In the form that synthesis maps to the flip-flops' own pins."""
        loads: Sequence[Statement] = [
            Assign(target, _turned(flop, self.signals[flop.data])) for target, flop in group
        ]
        cleared = [Assign(target, bit(flop.cleared_to ^ flop.is_turned)) for target, flop in group]
        steps = [(clear, cleared), (enable, None)]
        by_priority = steps[::-1] if self.netlist.clear_wins else steps
        for pin, overriding in by_priority:
            if overriding and pin != LOW:
                loads = [If([(self.signals[pin], overriding)], loads)]
            elif not overriding and pin != HIGH:
                loads = [If([(self.signals[pin], loads)])]
        return loads
