"""Re-expresses one LUT in terms of other signals, using every don't-care that the machine leaves it.

A *point* is a state with an input, and a signal is the set of points at which it is 1. The LUT's *care set*
holds the points at which some root depends on it. Any signal that the LUT does not feed is a *divisor*, and
a set of divisors can be its fanins, its *support*, if no two care points look alike to them but differ in
the LUT's value. A group of points that does look alike and differs is a *clash*:

    point      1 2 3 4        With the support {a}, points 3 and 4 are a clash.
    divisor a  0 0 1 1        b tells them apart, so it is a *finisher*, and {a, b} will do.
    divisor b  0 1 0 1
    the LUT    0 0 0 1

A step drops one fanin, keeps most of the others, and looks for a finisher among all divisors. Now and then
it takes in a *stranger*, a divisor picked at random, to leave a rut. Where no one signal finishes, a second
LUT, the *helper*, may. The method is simulation-guided resubstitution (Lee, Riener, Mishchenko, Brayton and
De Micheli, IEEE TCAD, 2022).
"""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

from ..logic.network import WIRE, Lut, composed, filled
from .circuit import Circuit

# Sets of fanins tried per step, and how often one of them takes in an unrelated signal.
TRIES, STRANGER_RATE = 8, 0.2
# A finisher that stays in the circuit anyway, as a root or a source, counts as this many readers.
STAYING_WEIGHT = 9

# Sample points that the chosen fanins do not tell apart, and those of them at which the signal is 1.
Clash = tuple[int, int]
NO_LIMIT = 1 << 20


class Resubstituter:
    """`depth` is the number of LUT levels to aim for, if speed matters."""

    def __init__(self, circuit: Circuit, random: Random, depth: int | None) -> None:
        self.circuit, self.random, self.depth = circuit, random, depth
        self.touched: list[int] = []
        # The fanins that may be chosen before the finisher.
        self.kept = circuit.behaviour.problem.target.lut_inputs - 1

    def _split(self, clashes: list[Clash], signal: int) -> list[Clash]:
        value, finer = self.circuit.values[signal], []
        for points, ones in clashes:
            high, high_ones = points & value, ones & value
            if high_ones and high_ones != high:
                finer.append((high, high_ones))
            if (low_ones := ones ^ high_ones) and low_ones != (low := points ^ high):
                finer.append((low, low_ones))
        return finer

    def _clashes(self, care: int, ones: int, support: Sequence[int]) -> list[Clash]:
        clashes = [(care, ones)] if ones and ones != care else []
        for signal in support:
            clashes = self._split(clashes, signal)
        return clashes

    def _finishers(self, clashes: list[Clash], divisors: Sequence[int]) -> Sequence[int]:
        """The divisors that resolve every clash on their own."""
        values = self.circuit.values
        for points, ones in clashes:
            zeros = points ^ ones
            divisors = [d for d in divisors if (part := values[d] & points) == ones or part == zeros]
            if not divisors:
                break
        return divisors

    def _table(self, care: int, ones: int, support: Sequence[int]) -> Lut:
        """Drops fanins that are not needed, and fills the rows that do not matter one way or another."""
        values, random = self.circuit.values, self.random
        support = list(support)
        rows = [care]
        for signal in support:
            value = values[signal]
            high = [points & value for points in rows]
            rows = [points ^ part for points, part in zip(rows, high)] + high
        size = len(support)
        on = sum(1 << row for row, points in enumerate(rows) if points & ones)
        off = sum(1 << row for row, points in enumerate(rows) if points) & ~on
        return filled(tuple(support), on, off, random.choice((0, -1, random.getrandbits(1 << size))))

    def _pool(self, fanins: Sequence[int], dropped: int, divisors: Sequence[int]) -> list[int]:
        """Likely fanins: the others, and what feeds the dropped one."""
        luts, random = self.circuit.luts, self.random
        pool = [fanin for fanin in fanins if fanin != dropped]
        if dropped in luts:
            pool += [feed for feed in luts[dropped].fanins if feed not in pool]
        if (
            (len(pool) < self.kept or random.random() < STRANGER_RATE)
            and (stranger := random.choice(divisors)) not in pool
            and stranger != dropped
        ):
            pool.append(stranger)
        return pool

    def _support(self, care: int, ones: int, kept: list[int], divisors: Sequence[int]) -> list[int] | None:
        clashes = self._clashes(care, ones, kept)
        if not clashes:
            return kept
        found = self._finishers(clashes, divisors)
        if not found:
            return None
        first, second = self.random.choice(found), self.random.choice(found)
        return [*kept, max(first, second, key=self._how_needed)]

    def _how_needed(self, signal: int) -> int:
        circuit = self.circuit
        reasons_to_stay = len(circuit.drives[signal]) + (signal not in circuit.luts)
        return len(circuit.fanouts[signal]) + STAYING_WEIGHT * reasons_to_stay

    def _deadline(self, signal: int, readers: Sequence[int]) -> int:
        """The level that the signal may have without making any root late."""
        if self.depth is None:
            return NO_LIMIT
        distance, luts = {signal: 0}, self.circuit.luts
        for reader in readers:
            distance[reader] = 1 + max([distance.get(fanin, -1) for fanin in luts[reader].fanins])
        return self.depth - max(distance.values())

    def step(self, signal: int, *, grow: bool = False) -> bool:
        """Tries to give a LUT other fanins. With `grow` it is split in two even if that costs a LUT."""
        circuit, random = self.circuit, self.random
        luts, levels, fanouts = circuit.luts, circuit.levels, circuit.fanouts
        readers = circuit.downstream(signal)
        care = circuit.care(signal, readers)
        ones, fanins = circuit.values[signal] & care, luts[signal].fanins
        deadline = self._deadline(signal, readers)
        is_late = levels[signal] > deadline
        banned, highest = {signal, *readers}, max(deadline, levels[signal])
        banned |= circuit.barred_for(banned)
        divisors = [d for d, level in levels.items() if d not in banned and level < highest]
        if not fanins or not divisors:
            return False
        if not grow and (support := self._support(care, ones, [], divisors)) is not None:
            return self._install(signal, self._table(care, ones, support), readers)
        private = [
            fanin
            for fanin in fanins
            if len(fanouts[fanin]) == 1
            and not circuit.drives[fanin]
            and fanin >= circuit.behaviour.problem.inputs
        ]
        latest = [fanin for fanin in fanins if levels[fanin] == levels[signal] - 1]
        for attempt in range(TRIES):
            aimed = latest if is_late else private
            dropped = random.choice(aimed if aimed and attempt < TRIES - 1 else fanins)
            pool = self._pool(fanins, dropped, divisors)
            ceiling = levels[dropped] if is_late and attempt < TRIES - 1 else NO_LIMIT
            others = [d for d in divisors if d != dropped and levels[d] < ceiling]
            if not grow:
                kept = (
                    pool[: self.kept]
                    if attempt in (0, TRIES - 1)
                    else random.sample(pool, min(len(pool), self.kept))
                )
                if (support := self._support(care, ones, kept, others)) is not None:
                    return self._install(signal, self._table(care, ones, support), readers)
            if grow or dropped in private:
                early = others if self.depth is None else [d for d in others if levels[d] < highest - 1]
                if self._with_helper(signal, readers, care, ones, [*pool, dropped] if grow else pool, early):
                    return True
        return False

    def _with_helper(
        self,
        signal: int,
        readers: Sequence[int],
        care: int,
        ones: int,
        pool: list[int],
        divisors: Sequence[int],
    ) -> bool:
        """Two LUTs: some of the pool go straight in, and a new LUT resolves what they leave open."""
        circuit, random = self.circuit, self.random
        random.shuffle(pool)
        if self.depth is not None:
            pool.sort(key=lambda d: -circuit.levels[d])
        cut = self.kept
        if len(pool) <= 2 * cut:  # There is room to leave one more to the helper.
            cut = random.choice((cut - 1, cut, cut))
        direct, rest = pool[:cut], pool[cut:]
        clashes = self._clashes(care, ones, direct)
        if not clashes or not divisors:
            return False
        rest = (rest + random.sample(direct, len(direct)))[: self.kept]
        if self.depth is not None:
            rest = [d for d in rest if d in divisors]
        inner_care = sum(points for points, _ in clashes)
        for flips in {0, random.getrandbits(len(clashes) - 1)}:
            inner_ones = sum(
                part ^ points if flips >> index & 1 else part for index, (points, part) in enumerate(clashes)
            )
            if (support := self._support(inner_care, inner_ones, rest, divisors)) is not None:
                helper = circuit.add_lut(self._table(inner_care, inner_ones, support))
                done = self._install(signal, self._table(care, ones, [*direct, helper]), readers)
                circuit.release(helper)
                self.touched.append(helper)
                return done
        return False

    def _install(self, signal: int, lut: Lut, readers: Sequence[int]) -> bool:
        circuit = self.circuit
        before = circuit.luts[signal].fanins
        if not circuit.rewrite(signal, lut, readers):
            return False
        self.touched += (signal, *before)
        if len(lut.fanins) <= 1 and signal in circuit.luts:
            self.absorb(signal)
        return True

    def absorb(self, signal: int) -> None:
        """Folds a constant, wire or inverter into the LUTs that read it."""
        circuit = self.circuit
        lut = circuit.luts[signal]
        for reader in circuit.fanouts[signal]:
            if reader in circuit.luts:
                circuit.relink(
                    reader, composed(circuit.luts[reader], signal, lut), circuit.downstream(reader)
                )
                self.touched.append(reader)
        if lut.fanins and lut.table == WIRE and signal in circuit.luts:
            for key in circuit.drives[signal]:
                if key in circuit.drivers:
                    circuit.connect(key, lut.fanins[0])
