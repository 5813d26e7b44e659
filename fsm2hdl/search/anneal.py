"""Simulated annealing over a LUT network and its state codes together.

The circuit is correct at every moment, and only its shape changes. Its *energy* is its size in LUTs or,
for speed, how late its *roots* are: the signals that drive the flip-flops and the outputs.

Two kinds of step alternate. A *rewrite* gives one LUT other fanins and never costs more (resubstitute.py),
so a run of them drifts across a plateau until a LUT falls out of use. A *perturbation* does cost: it splits
a LUT, copies one, moves one across the flip-flops, or changes the state codes. Rewrites around it then
*settle* the circuit, and the whole is kept or undone by the Metropolis rule, at a temperature that falls
through the run (Kirkpatrick, Gelatt and Vecchi, Science, 1983).
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from math import exp
from random import Random
from typing import NamedTuple

from ..logic.network import WIRE, Lut, Network, composed, function_of
from ..model.bits import mask
from .circuit import Circuit
from .problem import Behaviour, Problem
from .resubstitute import Resubstituter

# The energy is in LUTs. Fewer fanins break ties, and leave room for the next saving.
FANIN_COST = 0.1
# For speed: a LUT's weight, beside 1 per squared level that a root is late, and the weight of each late path.
AREA_WEIGHT, PATH_WEIGHT = 0.2, 0.3
HOT, COLD = 0.35, 0.1
# Rewrites between two perturbations, and rewrites that a perturbation gets to pay off.
DRIFT, SETTLE = 10, 12
# How often each perturbation is tried: recode, retime, split and copy.
MOVE_WEIGHTS = (1, 1, 2, 1)
# While a root is late: the share of picks that go anywhere, and the chance of a further step down its path.
STRAY_RATE, DESCENT_RATE = 0.4, 0.6
# How many other flip-flops a recoding draws.
PARTNER_COUNTS = (0, 1, 1, 1, 1, 2, 2)


class Candidate(NamedTuple):
    """A correct circuit for `problem`. `depth` is the number of LUT levels to aim for, if speed matters."""

    label: str
    problem: Problem
    controls: tuple[str, ...]
    codes: Sequence[int]
    network: Network
    keep_codes: bool = False
    depth: int | None = None
    energy: float = 0


def _energy(
    luts: Mapping[int, Lut],
    levels: Mapping[int, int],
    roots: Iterable[int],
    flop_cost: float,
    depth: int | None,
) -> float:
    sizes = [len(lut.fanins) for lut in luts.values()]
    area = len(sizes) - sizes.count(0) + FANIN_COST * sum(sizes) + flop_cost
    if depth is None:
        return area
    lateness = 0.0
    for root in roots:
        if (level := levels[root]) > depth:
            critical = [luts[fanin] for fanin in luts[root].fanins if levels[fanin] == level - 1]
            paths = (
                len(critical)
                + sum([levels[feed] == level - 2 for lut in critical for feed in lut.fanins]) / 2
            )
            lateness += (level - depth) ** 2 + PATH_WEIGHT * paths
    return AREA_WEIGHT * area + lateness


def rescored(candidate: Candidate) -> Candidate:
    network = candidate.network
    luts, levels = dict(enumerate(network.luts, network.sources)), dict(enumerate(network.levels()))
    flops = candidate.problem.target.flip_flop_cost * (network.sources - candidate.problem.inputs)
    return candidate._replace(energy=_energy(luts, levels, network.roots, flops, candidate.depth))


def anneal(candidate: Candidate, steps: int, seed: int) -> Candidate:
    """The best circuit met in this many attempts to rewrite a LUT."""
    return _Annealer(candidate, seed).run(steps)


class _Annealer:
    def __init__(self, candidate: Candidate, seed: int) -> None:
        self.candidate, self.random = candidate, Random(seed)
        behaviour = Behaviour(candidate.problem, candidate.controls)
        self.circuit = Circuit(
            behaviour, candidate.codes, candidate.network, self.random, candidate.keep_codes
        )
        self.editor = Resubstituter(self.circuit, self.random, candidate.depth)
        self.every_state = mask(len(candidate.problem.rows))

    def energy(self) -> float:
        circuit = self.circuit
        flops = self.candidate.problem.target.flip_flop_cost * len(circuit.flops)
        return _energy(circuit.luts, circuit.levels, circuit.drivers.values(), flops, self.candidate.depth)

    def run(self, steps: int) -> Candidate:
        circuit, random, editor = self.circuit, self.random, self.editor
        moves, weights = [self._recode, self._retime, self._split, self._copy], list(MOVE_WEIGHTS)
        if circuit.keep_codes:
            moves, weights = moves[2:], weights[2:]
        best, done = self._result(), 0
        while done < steps and circuit.luts:
            circuit.learn()
            for _ in range(DRIFT):
                if circuit.luts:
                    editor.step(self._pick())
            done += DRIFT + 1
            before, saved = self.energy(), circuit.save()
            editor.touched = []
            if circuit.luts and random.choices(moves, weights)[0]():
                done += self._settle()
                circuit.sweep()
                temperature = HOT * (COLD / HOT) ** (done / steps)
                if (rise := self.energy() - before) > 0 and random.random() > exp(-rise / temperature):
                    circuit.restore(saved)
            if self.energy() < best.energy:
                best = self._result()
        return best

    def _result(self) -> Candidate:
        self.circuit.sweep()
        codes, network = self.circuit.export()
        return self.candidate._replace(codes=codes, network=network, energy=self.energy())

    def _settle(self) -> int:
        """Rewrites the LUTs around a change, which is how the change comes to pay."""
        circuit, editor = self.circuit, self.editor
        queue: list[int] = []
        for done in range(SETTLE + 1):
            for signal in editor.touched:
                for near in (*circuit.fanouts.get(signal, ()), signal):
                    if near in circuit.luts and near not in queue:
                        queue.append(near)
            editor.touched = []
            if not queue or done == SETTLE:
                break
            if (signal := queue.pop(0)) in circuit.luts:
                editor.step(signal)
        return done

    def _pick(self) -> int:
        """Any LUT or, more often while some root is late, one on a path to such a root."""
        circuit, depth = self.circuit, self.candidate.depth
        late = [s for s in circuit.drivers.values() if circuit.levels[s] > depth] if depth is not None else []
        if not late or self.random.random() < STRAY_RATE:
            return self.random.choice(list(circuit.luts))
        signal = self.random.choice(late)
        while circuit.levels[signal] > 1 and self.random.random() < DESCENT_RATE:
            signal = self.random.choice(
                [f for f in circuit.luts[signal].fanins if circuit.levels[f] == circuit.levels[signal] - 1]
            )
        return signal

    def _split(self) -> bool:
        return self.editor.step(self._pick(), grow=True)

    def _copy(self) -> bool:
        """Gives a LUT its own copy of a shared fanin, which has more don't-cares than the original."""
        circuit, signal = self.circuit, self._pick()
        shared = [
            f
            for f in circuit.luts[signal].fanins
            if f in circuit.luts and len(circuit.fanouts[f]) + len(circuit.drives[f]) > 1
        ]
        if not shared:
            return False
        original = self.random.choice(shared)
        copy = circuit.add_lut(circuit.luts[original])
        circuit.relink(signal, composed(circuit.luts[signal], original, Lut((copy,), WIRE)), ())
        self.editor.touched += [copy, original]
        return True

    def _flop_for(self, lut: Lut) -> int:
        """A new flip-flop that always equals a LUT of flip-flops: that LUT moves before the clock edge."""
        circuit = self.circuit
        members = function_of(lut.table, len(lut.fanins))(
            self.every_state, *(circuit.flops[f] for f in lut.fanins)
        )
        flop = circuit.add_flop(members)
        feeds = tuple(circuit.drivers[fanin] for fanin in lut.fanins)
        following = circuit.add_lut(composed(Lut((-1,), WIRE), -1, Lut(feeds, lut.table)))
        circuit.connect(flop, following)
        self.editor.touched += [following, *feeds]
        return flop

    def _retime(self) -> bool:
        circuit = self.circuit
        options = [
            s
            for s, lut in circuit.luts.items()
            if circuit.levels[s] == 1 and lut.fanins and all(f in circuit.flops for f in lut.fanins)
        ]
        if not options:
            return False
        signal = self.random.choice(options)
        self._replace(signal, Lut((self._flop_for(circuit.luts[signal]),), WIRE))
        return True

    def _replace(self, signal: int, lut: Lut) -> None:
        circuit = self.circuit
        if circuit.rewrite(signal, lut, circuit.downstream(signal)) and signal in circuit.luts:
            self.editor.absorb(signal)

    def _recode(self) -> bool:
        """Trades a flip-flop for one inverted always, or wherever one or two others have some value."""
        circuit, random = self.circuit, self.random
        if not circuit.flops:
            return False
        old = random.choice(list(circuit.flops))
        near = [s for s in (*circuit.fanouts[old], circuit.drivers[old]) if s in circuit.luts]
        partners = [f for s in near for f in circuit.luts[s].fanins if f in circuit.flops and f != old] or [
            f for f in circuit.flops if f != old
        ]
        chosen = (
            list(dict.fromkeys(random.choices(partners, k=random.choice(PARTNER_COUNTS)))) if partners else []
        )
        # `old` is flipped in the states where `chosen` spell `row`.
        row = random.randrange(1 << len(chosen))
        table = sum((bool(r & 1) ^ (r >> 1 == row)) << r for r in range(2 << len(chosen)))
        new = self._flop_for(Lut((old, *chosen), table))
        readers, keys = circuit.fanouts[old], circuit.drives[old]
        decoded = circuit.add_lut(Lut((new, *chosen), table))
        for reader in readers:
            if reader in circuit.luts:
                circuit.relink(
                    reader,
                    composed(circuit.luts[reader], old, Lut((decoded,), WIRE)),
                    circuit.downstream(reader),
                )
        for key in keys:
            if key in circuit.drivers:
                circuit.connect(key, decoded)
        self.editor.touched += [decoded]
        return True
