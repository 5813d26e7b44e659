"""What cannot happen in a circuit, as tables that every reachable state matches.

A table has a *key*, some flip-flops such as a state register, and a row for each value that the key can
take. A row also has each other flip-flop that is constant under that key: the flags that follow the state,
the counters that rest at 0, the high bits that are never reached. It starts as the reset state. While the
solver finds a step from a row to outside the table, the table is widened to take it in. What is left is
inductive. The method is abstract interpretation with a trace partition (Mauborgne and Rival, ESOP 2005).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from random import Random

from ..logic.aig import Aig
from ..logic.netlist import Cube, Netlist, Restart, pin_table
from ..logic.sat import GateSolver
from ..logic.truth_tables import function_of
from ..model.bits import mask, set_bits

MOST_ROWS, MOST_STATE_ROWS, MOST_TABLES = 96, 256, 8
# Questions to the solver for the whole circuit, and conflicts for each.
MOST_QUESTIONS, CONFLICTS = 700, 2000
# Registers of at most this many bits may join a key. They stay if that leaves at most this share of the
# states.
NARROW, WORTHWHILE = 5, 0.9
# With no more narrow bits than this, all of them are tried as one key.
FEW_BITS = 14
# Each step that the solver finds is simulated along with this many variations.
LANES = 256


def _volume(table: Sequence[Cube]) -> float:
    return sum(0.5 ** (cube.ones | cube.zeros).bit_count() for cube in table)


def find_facts(netlist: Netlist, state_registers: Sequence[int], *, from_power_on: bool) -> list[list[Cube]]:
    """The cubes are over the netlist's flip-flops. Runs begin at reset, and also `from_power_on`."""
    registers: dict[int, int] = {}
    for number, flop in enumerate(netlist.flops):
        if flop.restart != Restart.NEVER and not flop.protected:
            registers[flop.register] = registers.get(flop.register, 0) | 1 << number
    machines = [registers.pop(number) for number in state_registers if number in registers]
    narrow = sorted((bits for bits in registers.values() if bits.bit_count() <= NARROW), key=int.bit_count)
    starts = [sum(flop.start << n for n, flop in enumerate(netlist.flops))]
    if from_power_on:
        starts.append(sum(flop.power_on << n for n, flop in enumerate(netlist.flops)))
    explorer = _Explorer(netlist, starts, sum(machines) | sum(narrow), [])
    tables = _choose_tables(explorer, machines, narrow)
    if wide := [bits for bits in registers.values() if bits.bit_count() > NARROW]:
        explorer.tracked, explorer.wide, explorer.questions = explorer.tracked | sum(wide), wide, 0
        for key in sorted(tables, key=int.bit_count, reverse=True):
            if key & sum(machines) or not machines:
                tables[key] = explorer.table(key, MOST_STATE_ROWS) or tables[key]
    return list(tables.values())[:MOST_TABLES]


def _choose_tables(
    explorer: _Explorer, machines: Sequence[int], narrow: Sequence[int]
) -> dict[int, list[Cube]]:
    """By their keys. Registers join the largest key one by one, for as long as that rules out more states."""
    together = sum(machines)
    if sum(narrow).bit_count() <= FEW_BITS and (whole := explorer.table(together | sum(narrow), MOST_ROWS)):
        return {together | sum(narrow): whole}
    joint = explorer.table(together, MOST_ROWS) if len(machines) > 1 else None
    keys = [together] if joint or not machines else machines
    tables = {key: table for key in keys if (table := joint or explorer.table(key, MOST_STATE_ROWS))}
    if tables:
        for bits in narrow:
            key = max(tables, key=int.bit_count)
            if all((cube.ones | cube.zeros) & bits == bits for cube in tables[key]):
                continue
            finer = explorer.table(key | bits, MOST_ROWS)
            if finer and _volume(finer) <= WORTHWHILE * _volume(tables[key]):
                del tables[key]
                tables[key | bits] = finer
            elif bits & bits - 1 and (own := explorer.table(bits, (1 << bits.bit_count()) - 1)):
                tables[bits] = own
    return tables


class _Explorer:
    """Tables say something only of the `tracked` flip-flops. `wide` has the long registers among them."""

    def __init__(self, netlist: Netlist, starts: Sequence[int], tracked: int, wide: Sequence[int]) -> None:
        self.starts, self.tracked, self.wide = starts, tracked, wide
        self.netlist, self.aig, self.random = netlist, Aig(), Random(0)
        self.inputs = [self.aig.input() for _ in range(netlist.inputs)]
        self.present = [self.aig.input() for _ in netlist.flops]
        self.following = netlist.following(self.aig, netlist.signals(self.aig, self.inputs, self.present))
        self.questions = 0
        tables = [pin_table(level, clear_wins=netlist.clear_wins) for level in (0, 1)]
        self._pins = [function_of(table, 4) for table in tables]

    def _literals(self, cube: Cube, bits: Sequence[int]) -> list[int]:
        return [bits[n] ^ cube.zeros >> n & 1 for n in set_bits(cube.ones | cube.zeros)]

    def table(self, key: int, most: int) -> list[Cube] | None:
        """None if it takes more rows than `most`, or more work than is left."""
        rows: dict[int, Cube] = {}
        for start in self.starts:
            first = Cube(start & self.tracked, ~start & self.tracked)
            same = rows.get(first.ones & key, first)
            rows[first.ones & key] = Cube(first.ones & same.ones, first.zeros & same.zeros)
        pending, outside, growth = dict.fromkeys(rows), dict[Cube, int](), Counter[tuple[int, int]]()
        solver = GateSolver(self.aig)
        solver.watch([*self.inputs, *self.present])
        while pending:
            self.questions += 1
            if len(rows) > most or self.questions > MOST_QUESTIONS:
                return None
            for cube in rows.values():
                if cube not in outside:
                    outside[cube] = self.aig.not_(self.aig.all(self._literals(cube, self.following)))
            source = rows[value := next(reversed(pending))]
            escapes = solver.can_hold(
                [*self._literals(source, self.present), *map(outside.__getitem__, rows.values())], CONFLICTS
            )
            if escapes is None:
                return None
            if not escapes:
                del pending[value]
                continue
            for cube in self._successors(source, solver.true_literals(), key):
                old = rows.get(cube.ones & key)
                wider = Cube(cube.ones & old.ones, cube.zeros & old.zeros) if old else cube
                if old and wider != old:
                    wider = self._hastened(old, wider, cube.ones & key, growth)
                if wider != old:
                    rows[cube.ones & key], pending[cube.ones & key] = wider, None
        return list(rows.values())

    def _hastened(self, old: Cube, new: Cube, row: int, growth: Counter[tuple[int, int]]) -> Cube:
        """A counter frees its bits one by one. Each time that it does, give up more of those above."""
        freed, kept = (old.ones | old.zeros) & ~(new.ones | new.zeros), -1
        for bits in self.wide:
            if freed & bits:
                kept &= ~(mask(4 ** growth[row, bits] - 1) << (freed & bits).bit_length() & bits)
                growth[row, bits] = min(growth[row, bits] + 1, 4)
        return Cube(new.ones & kept, new.zeros & kept)

    def _varied(self, level: bool) -> int:
        """The first lane has the solver's value. Later ones differ from it more and more often."""
        draw, flips = self.random.getrandbits, 0
        for rarity in range(1, 5):
            part = mask(LANES // 4)
            for _ in range(rarity):
                part &= draw(LANES // 4)
            flips = flips << LANES // 4 | part
        return (flips & ~1) ^ (mask(LANES) * level)

    def _successors(self, source: Cube, true: set[int], key: int) -> list[Cube]:
        """A cube for each value of the key that the lanes reach."""
        netlist, every, known = self.netlist, mask(LANES), source.ones | source.zeros
        values = [0, every, *(self._varied(bit in true) for bit in self.inputs)]
        values += (
            every * (source.ones >> n & 1) if known >> n & 1 else self._varied(bit in true)
            for n, bit in enumerate(self.present)
        )
        for gate in netlist.gates:
            values.append(function_of(gate.table, len(gate.fanins))(every, *[values[f] for f in gate.fanins]))
        following = [
            self._pins[flop.cleared_to](
                every, *(values[pin] for pin in (flop.data, flop.enable, flop.clear, own))
            )
            for own, flop in enumerate(netlist.flops, netlist.first_flop)
        ]
        groups = [every]
        for n in set_bits(key):
            groups = [
                part for lanes in groups for part in (lanes & following[n], lanes & ~following[n]) if part
            ]
        tracked = [(1 << n, following[n]) for n in set_bits(self.tracked)]
        return [
            Cube(
                sum(bit for bit, value in tracked if value & lanes == lanes),
                sum(bit for bit, value in tracked if not value & lanes),
            )
            for lanes in groups
        ]
