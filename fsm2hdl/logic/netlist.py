"""A whole synchronous circuit as an FPGA holds it: look-up tables, carry chains, and flip-flops with pins."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from .algebra import Algebra, Function

LOW, HIGH, FIRST_INPUT = 0, 1, 2
INVERSE, MAJORITY, ODD = 0b01, 0b11101000, 0b10010110


class Role(IntEnum):
    """The fanins of a CARRY and of a SUM are two operand bits and the carry that comes in."""

    LUT, CARRY, SUM = range(3)


class Gate(NamedTuple):
    """Bit i of `table` is the value when the fanins, the first least significant, spell i."""

    fanins: tuple[int, ...]
    table: int
    role: Role = Role.LUT
    chain: int = 0
    position: int = 0


class Restart(IntEnum):
    """How a flip-flop gets its starting value. A synchronous reset is ordinary logic on its pins."""

    NEVER, POWER_ON, SYNCHRONOUS, ASYNCHRONOUS = range(4)


class Column(NamedTuple):
    """True in these rows of the known facts, which all lie in one table."""

    rows: int


class Formula(NamedTuple):
    parts: tuple[Meaning, ...]
    table: int


# What a flip-flop stores, in terms of the readable circuit. A number is one of that circuit's register bits.
Meaning = int | Column | Formula


class Flop(NamedTuple):
    """It loads `data` while `enable` is high, or `cleared_to` if `clear` is high too.

    `ones` and `zeros` are the rows of the known facts in which it has that value. A `frozen` one keeps its
    meaning, and a `guarded` one also stays when nothing needs it. A `protected` one, such as a stage of a
    synchronizer, also keeps its wiring, and nothing is assumed of its value. Reset loads `start`.
    """

    data: int
    enable: int
    clear: int
    cleared_to: int
    start: int
    restart: Restart
    meaning: Meaning
    register: int = 0
    ones: int = 0
    zeros: int = 0
    frozen: bool = False
    guarded: bool = False
    protected: bool = False
    power_on: int = 0

    @property
    def is_turned(self) -> bool:
        """Whether it stores a frozen bit inverted, as synthesis would for the sake of its power-on value."""
        return self.frozen and isinstance(self.meaning, Formula)

    @property
    def shown(self) -> Meaning:
        """What the module's own register holds for it."""
        return self.meaning.parts[0] if self.frozen and isinstance(self.meaning, Formula) else self.meaning


class Netlist(NamedTuple):
    """Signals are numbered: LOW, HIGH, the input bits, the flip-flops, then each gate after its fanins.

    With `clear_wins`, a flip-flop is cleared even while its enable is low.
    """

    inputs: int
    flops: Sequence[Flop]
    gates: Sequence[Gate]
    outputs: Sequence[int]
    clear_wins: bool

    @property
    def first_flop(self) -> int:
        return FIRST_INPUT + self.inputs

    @property
    def first_gate(self) -> int:
        return self.first_flop + len(self.flops)

    @property
    def luts(self) -> int:
        return sum(gate.role is not Role.CARRY for gate in self.gates)

    def signals(
        self, algebra: Algebra, inputs: Sequence[Function], flops: Sequence[Function]
    ) -> list[Function]:
        values = [algebra.false, algebra.true, *inputs, *flops]
        for gate in self.gates:
            values.append(look_up(algebra, gate.table, [values[fanin] for fanin in gate.fanins]))
        return values

    def following(self, algebra: Algebra, signals: Sequence[Function]) -> list[Function]:
        """Each flip-flop after the next clock edge, an asynchronous reset aside."""
        return [
            look_up(
                algebra,
                pin_table(flop.cleared_to, clear_wins=self.clear_wins),
                [signals[pin] for pin in (flop.data, flop.enable, flop.clear, own)],
            )
            for own, flop in enumerate(self.flops, self.first_flop)
        ]


def pin_table(cleared_to: int, *, clear_wins: bool) -> int:
    """A flip-flop's next value, as a table over its data, enable, clear and present value."""
    table = 0
    for row in range(16):
        data, enable, clear, present = (row >> pin & 1 for pin in range(4))
        if clear and (enable or clear_wins):
            table |= cleared_to << row
        else:
            table |= (data if enable else present) << row
    return table


def look_up(algebra: Algebra, table: int, fanins: Sequence[Function]) -> Function:
    rows = 1 << len(fanins)
    if table in (0, (1 << rows) - 1):
        return algebra.true if table else algebra.false
    low, high = table & (1 << rows // 2) - 1, table >> rows // 2
    if low == high:
        return look_up(algebra, low, fanins[:-1])
    return algebra.mux(fanins[-1], look_up(algebra, high, fanins[:-1]), look_up(algebra, low, fanins[:-1]))


class Cube(NamedTuple):
    """Masks over the register bits of the readable circuit: those that are 1, and those that are 0."""

    ones: int
    zeros: int


# What is known of every reachable state: in each table, it matches exactly one row.
Facts = Sequence[Sequence[Cube]]


class Witness(NamedTuple):
    """Why a netlist should equal the readable circuit. A proof checks all this, and never trusts it.

    `ties` gives register bits that have no flip-flop of their own, each with what it always equals.
    """

    facts: Facts
    ties: Sequence[tuple[int, Meaning]]
