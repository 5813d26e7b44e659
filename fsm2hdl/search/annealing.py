"""Hands a circuit to the compiled annealer, cools it, and takes the best one back."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from random import Random
from typing import cast

import numpy as np

from ..logic.netlist import (
    FIRST_INPUT,
    HIGH,
    Column,
    Flop,
    Formula,
    Gate,
    Meaning,
    Netlist,
    Restart,
    Role,
    pin_table,
)
from ..model.bits import mask, set_bits
from ..synth.targets import TARGETS
from .candidate import Candidate, Term
from .kernel import records
from .kernel.compiled import compiled_run
from .kernel.memory import (
    CARE,
    CARRY,
    FLOP,
    INPUT,
    LUT,
    NEXT,
    OUTPUT,
    SUM,
    UNKNOWN,
)
from .kernel.records import Fields, Work, dtype_of
from .sample import sample_for

HOT, COLD = 0.28, 0.06
# The temperature falls in this many stages, and circuits are recorded from this one on.
STAGES, FIRST_RECORDED = 40, 30
# A flip-flop without a LUT of its own costs a whole cell in the end. Until this stage it costs less, since
# most changes of the state codes pass through circuits that have some.
LONE_COST, RISE = 0.1, 22
# Among a controller's many registers, cheap flip-flops would multiply and never merge again. So for area,
# one costs throughout about what a LUT does with its fanins.
LONE_COST_AMONG_REGISTERS = 1.4
KINDS = {Role.LUT: LUT, Role.CARRY: CARRY, Role.SUM: SUM}
ROLES = {kind: role for role, kind in KINDS.items()}
WIRE = 0b10


def fits(candidate: Candidate) -> bool:
    """Whether the annealer's memory holds it, with room to grow."""
    netlist, terms = candidate.netlist, candidate.terms
    signals = netlist.first_gate + len(netlist.gates) + len(netlist.flops) + 2 * len(netlist.outputs)
    return (
        signals <= records.MOST_SIGNALS // 2
        and sum(candidate.tables) <= records.MOST_ROWS
        and len(terms) <= records.MOST_TERMS
        and sum((term.ones | term.zeros).bit_count() for term in terms) <= records.MOST_TERM_BITS
        and (not terms or len(netlist.outputs) < records.MOST_CARES)
    )


def _lone_cost(candidate: Candidate, stage: int) -> float:
    if candidate.witness and candidate.goal.aim == "area":
        return LONE_COST_AMONG_REGISTERS
    risen = min(1, max(0, stage - RISE) / (FIRST_RECORDED - RISE))
    return LONE_COST + (1 - LONE_COST) * risen


def anneal(candidate: Candidate, steps: int, seed: int, heat: float = 1) -> Candidate:
    """The best circuit met in this many attempts to rewrite a LUT. Less `heat` starts the run further on."""
    bench, run, best = _Bench(candidate, Random(seed)), compiled_run(), candidate
    for stage in range(STAGES):
        bench.work.settings.temperature = COLD * (HOT / COLD) ** (heat * (1 - stage / (STAGES - 1)))
        bench.work.settings.lone_cost = _lone_cost(candidate, stage)
        left = max(1, steps // STAGES)
        while left > 0:
            record = best.energy if stage >= FIRST_RECORDED else -np.inf
            left -= run(bench.works, left, record)
            if bench.now.energy < record and not bench.work.survey.faults:
                best = candidate._replace(netlist=bench.netlist(), energy=float(bench.now.energy))
    return best


def _needed(terms: Sequence[Term]) -> list[Term]:
    """What matters in a whole row need not be said of its parts."""
    whole = {term.row: term for term in terms if not term.ones | term.zeros}
    parts = (t._replace(cares=t.cares & ~whole[t.row].cares) if t.row in whole else t for t in terms)
    return [*whole.values(), *(term for term in parts if term.cares)]


def _is_from_flop(netlist: Netlist, signal: int) -> bool:
    if signal >= netlist.first_gate and len(fanins := netlist.gates[signal - netlist.first_gate].fanins) == 1:
        return _is_from_flop(netlist, fanins[0])
    return netlist.first_flop <= signal < netlist.first_gate


def _words(value: int, count: int) -> np.ndarray:
    return np.frombuffer(value.to_bytes(8 * count, "little"), "<i8")


def _number(words: np.ndarray) -> int:
    return int.from_bytes(words.astype("<i8").tobytes(), "little")


def _repeated(table: int, size: int) -> int:
    return int(_words(table * (mask(64) // mask(1 << size)), 1)[0])


class _Bench:
    """Slots hold the constants, inputs, care sets, flip-flops, gates and roots, in that order."""

    def __init__(self, candidate: Candidate, random: Random) -> None:
        self.candidate, self.sample = candidate, sample_for(candidate, random)
        self.works = np.zeros(1, dtype_of(Work))
        self.work = cast(Work, Fields(self.works[0]))
        self.now = self.work.now
        self.work.random = random.getrandbits(62) | 1
        self.first_care = candidate.netlist.first_flop
        self.work.signals.fixed = self.work.signals.count = self.first_care + len(self.sample.cares)
        self._roots: list[int] = []
        self._meanings: dict[int, Meaning] = {}
        self._load_settings()
        self._load_facts()
        self._load_circuit()

    def _slot(self, signal: int) -> int:
        return signal + len(self.sample.cares) * (signal >= self.first_care)

    def _set_signature(self, slot: int, value: int) -> None:
        words = self.sample.words
        self.work.sample.values[slot * words : (slot + 1) * words] = _words(value, words)

    def _load_settings(self) -> None:
        work, candidate, wiring = self.work, self.candidate, self.candidate.wiring
        target, netlist = TARGETS[candidate.goal.target], candidate.netlist
        work.settings.lut_inputs, work.settings.shares_cells = target.lut_inputs, target.shares_cells
        work.settings.flop_cost, work.settings.speed_weight = target.flip_flop_cost, candidate.speed_weight
        work.sample.words, work.sample.is_exhaustive = self.sample.words, self.sample.is_exhaustive
        work.settings.reset, work.settings.reset_level = wiring.reset, wiring.reset_level
        work.rules.starts_at_zero = wiring.starts_at_zero
        # What a register without reset does in the first reset matters, though the state is then any at all.
        work.settings.resets_anywhere = bool(wiring.reset) and any(
            f.restart == Restart.NEVER for f in netlist.flops
        )
        work.settings.pin_tables = [
            _repeated(pin_table(level, clear_wins=netlist.clear_wins), 4) for level in (0, 1)
        ]
        work.survey.in_reset, work.survey.load = UNKNOWN, 1
        work.survey.in_reset[[0, 1, wiring.reset]] = 0, 1, wiring.reset and wiring.reset_level
        self._set_signature(HIGH, mask(64 * self.sample.words))
        for signal, value in enumerate(self.sample.sources, FIRST_INPUT):
            self._set_signature(self._slot(signal), value)
        for signal, number in enumerate(wiring.classes, FIRST_INPUT):
            work.signals.kind[signal], work.survey.reads[signal] = INPUT, 1 << number

    def _load_facts(self) -> None:
        work, candidate, bits = self.work, self.candidate, list[int]()
        terms = [] if self.sample.is_exhaustive else _needed(candidate.terms)
        work.facts.table_count, work.facts.term_count = len(candidate.tables), len(terms)
        work.facts.table_starts[1 : len(candidate.tables) + 1] = list(accumulate(candidate.tables))
        for number, value in enumerate(self.sample.cares):
            (
                work.signals.kind[self.first_care + number],
                work.signals.care_number[self.first_care + number],
            ) = CARE, number
            self._set_signature(self.first_care + number, value)
        for number, term in enumerate(terms):
            bits += (
                2 * (FIRST_INPUT + bit) + (term.zeros >> bit & 1) for bit in set_bits(term.ones | term.zeros)
            )
            work.facts.term_rows[number], work.facts.term_starts[number + 1] = term.row, len(bits)
            work.facts.term_cares[list(set_bits(term.cares)), number] = 1
        work.facts.term_bits[: len(bits)] = bits
        ends = accumulate(candidate.tables)
        self._table_rows = [mask(size) << end - size for size, end in zip(candidate.tables, ends)]

    def _add(self, kind: int, fanins: list[int], table: int) -> int:
        slot = int(self.work.signals.count)
        self.work.signals.count, self.work.signals.kind[slot] = slot + 1, kind
        self.now.size[slot], self.now.table[slot] = len(fanins), table
        self.now.fanins[slot, : len(fanins)] = [self._slot(fanin) for fanin in fanins]
        return slot

    def _add_root(self, kind: int, fanins: list[int], table: int, number: int) -> int:
        root = self._add(kind, fanins, table)
        self.work.signals.care[root] = self.first_care + number if self.sample.cares else HIGH
        self.work.signals.allowed[root] = self.candidate.wiring.allowed[number]
        return root

    def _load_circuit(self) -> None:
        work, netlist = self.work, self.candidate.netlist
        flops = [self._add(FLOP, [], 0) for _ in netlist.flops]
        numbered = list(enumerate(netlist.gates, netlist.first_gate))
        carries = {(g.chain, g.position): signal for signal, g in numbered if g.role is Role.CARRY}
        tops = dict(sorted((g.chain, g.position) for g in netlist.gates if g.role is Role.SUM))
        for gate in netlist.gates:
            end = [carries[gate.chain, tops[gate.chain]]] if gate.role is Role.SUM else []
            slot = self._add(KINDS[gate.role], [*gate.fanins, *end], _repeated(gate.table, len(gate.fanins)))
            work.signals.chain[slot], work.signals.position[slot] = gate.chain, gate.position
        for number, signal in enumerate(netlist.outputs):
            self._roots.append(self._add_root(OUTPUT, [signal], _repeated(WIRE, 1), number))
        for signal, (slot, flop) in enumerate(zip(flops, netlist.flops), netlist.first_flop):
            self._load_flop(slot, signal, flop)
        work.signals.root_count, work.signals.roots[: len(self._roots)] = len(self._roots), self._roots
        self._load_rules(flops)

    def _load_rules(self, flops: Sequence[int]) -> None:
        work, netlist = self.work, self.candidate.netlist
        for number in self.candidate.wiring.registered:
            work.rules.is_registered[self._roots[number]] = _is_from_flop(netlist, netlist.outputs[number])
        pins = [pin for flop in netlist.flops for pin in (flop.data, flop.enable, flop.clear)]
        readers = Counter([*pins, *netlist.outputs, *(fanin for g in netlist.gates for fanin in g.fanins)])
        for slot, flop in zip(flops, netlist.flops):
            work.rules.protected[slot] = flop.protected
            if flop.protected and flop.data < netlist.first_gate:
                work.rules.wired_to[work.flops.next_of[slot]] = self._slot(flop.data)
                work.rules.is_private[self._slot(flop.data)] = readers[flop.data] == 1

    def _load_flop(self, slot: int, signal: int, flop: Flop) -> None:
        work, pins = self.work, [flop.data, flop.enable, flop.clear, signal]
        root = self._add_root(
            NEXT, pins, work.settings.pin_tables[flop.cleared_to], len(self.candidate.netlist.outputs)
        )
        work.flops.next_of[slot], work.flops.flop_of[root] = root, slot
        work.flops.start[slot], work.flops.restart[slot] = flop.start, flop.restart
        work.flops.power_on[slot] = flop.power_on
        work.flops.register[slot], work.flops.frozen[slot] = flop.register, flop.frozen
        work.facts.ones[slot] = _words(flop.ones, records.MOST_ROWS // 64)
        work.facts.zeros[slot] = _words(flop.zeros, records.MOST_ROWS // 64)
        unknown = ~(flop.ones | flop.zeros)
        work.facts.is_column[slot] = sum(
            1 << n for n, rows in enumerate(self._table_rows) if not rows & unknown
        )
        work.flops.pinned[slot], self._meanings[slot] = 1, flop.meaning
        if flop.guarded:
            self._roots.append(root)

    def _meaning(self, slot: int) -> Meaning:
        work = self.work
        if slot in self._meanings:
            return self._meanings[slot]
        if tables := int(work.facts.is_column[slot]):
            return Column(_number(work.facts.ones[slot]) & self._table_rows[tables.bit_length() - 1])
        parents = work.flops.parents[slot, : work.flops.parent_count[slot]].tolist()
        table = int(work.flops.formula[slot]) & mask(1 << len(parents))
        return _formula(tuple(map(self._meaning, parents)), table)

    def netlist(self) -> Netlist:
        """The circuit as it is now."""
        work, now, start = self.work, self.now, self.candidate.netlist
        order = now.order[work.signals.fixed : now.length].tolist()
        kinds, fanins, sizes = (
            array[: work.signals.count].tolist() for array in (work.signals.kind, now.fanins, now.size)
        )
        flops = sorted(
            (slot for slot in order if kinds[slot] == FLOP),
            key=lambda slot: (work.flops.register[slot], slot),
        )
        gates = [slot for slot in order if kinds[slot] in ROLES]
        number = {slot: signal for signal, slot in enumerate([*range(start.first_flop), *flops, *gates])}

        def gate(slot: int) -> Gate:
            size = sizes[slot] - (kinds[slot] == SUM)
            feeds, table = (
                tuple(number[f] for f in fanins[slot][:size]),
                int(now.table[slot]) & mask(1 << size),
            )
            if kinds[slot] == LUT:
                return Gate(feeds, table)
            return Gate(
                feeds,
                table,
                ROLES[kinds[slot]],
                int(work.signals.chain[slot]),
                int(work.signals.position[slot]),
            )

        def flop(slot: int) -> Flop:
            root = int(work.flops.next_of[slot])
            data, enable, clear = (number[fanin] for fanin in fanins[root][:3])
            return Flop(
                data,
                enable,
                clear,
                cleared_to=int(now.table[root] == work.settings.pin_tables[1]),
                start=int(work.flops.start[slot]),
                restart=Restart(work.flops.restart[slot]),
                meaning=self._meaning(slot),
                register=int(work.flops.register[slot]),
                ones=_number(work.facts.ones[slot]),
                zeros=_number(work.facts.zeros[slot]),
                frozen=bool(work.flops.frozen[slot]),
                guarded=root in self._roots,
                protected=bool(work.rules.protected[slot]),
                power_on=int(work.flops.power_on[slot]),
            )

        outputs = [number[fanins[root][0]] for root in self._roots[: len(start.outputs)]]
        return start._replace(flops=list(map(flop, flops)), gates=list(map(gate, gates)), outputs=outputs)


def _formula(parts: tuple[Meaning, ...], table: int) -> Meaning:
    """A flip-flop that was inverted twice means what it did."""
    if len(parts) != 1:
        return Formula(parts, table)
    if table == WIRE:
        return parts[0]
    if isinstance(parts[0], Formula):
        return _formula(parts[0].parts, parts[0].table ^ mask(1 << len(parts[0].parts)))
    return Formula(parts, table)
