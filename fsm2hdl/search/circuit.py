"""A LUT network that can be edited in place and stays correct.

Every signal has a signature, its values on a sample of (state, input) points, which makes searching
cheap. Unless the sample is every point, it also has its exact function, against which each edit is checked;
a failed check adds its counterexample to the sample.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from random import Random
from typing import Any

from ..logic.algebra import Function
from ..logic.network import Lut, Network, function_of
from ..model.bits import set_bits
from .problem import Behaviour, Requirement, columns_of
from .sample import Sample


class Circuit:
    """Signals are numbered, the inputs first. A root is a demand on one signal: an output or control has a
    negative key, and the next value of a flip-flop has that flip-flop's number."""

    # What `save` copies. Their values are never changed in place.
    _STATE = (
        "luts",
        "values",
        "exact",
        "levels",
        "fanouts",
        "flops",
        "drivers",
        "drives",
        "wanted",
        "required",
    )

    def __init__(
        self, behaviour: Behaviour, codes: Sequence[int], network: Network, random: Random, keep_codes: bool
    ) -> None:
        self.keep_codes = keep_codes
        self.behaviour, self.sample = behaviour, Sample(behaviour, random)
        self.luts: dict[int, Lut] = {}
        self.values: dict[int, int] = {}
        self.exact: dict[int, Function] = {}
        self.levels: dict[int, int] = {}
        self.fanouts: dict[int, tuple[int, ...]] = {}
        # Per flip-flop, the set of states in which it is 1.
        self.flops: dict[int, int] = {}
        self.drivers: dict[int, int] = {}
        self.drives: dict[int, tuple[int, ...]] = {}
        # Per root, on the sample and exactly.
        self.wanted: dict[int, Requirement] = {}
        self.required: dict[int, Requirement] = {}
        self._count = 0
        self._missed: list[Function] = []
        for bit, value in zip(behaviour.space.signals["x"], self.sample.inputs):
            self._add(value, bit, 0)
        flops = [self.add_flop(members) for members in columns_of(codes, network.sources - self._count)]
        for lut in network.luts:
            self.add_lut(lut)
        for index, requirement in enumerate(behaviour.fixed):
            self.required[~index], self.wanted[~index] = requirement, self.sample.fixed[index]
        for key, signal in zip([*flops, *(~index for index in range(len(behaviour.fixed)))], network.roots):
            self.connect(key, signal)
        self.sweep()

    def save(self) -> list[Any]:
        return [getattr(self, name).copy() for name in self._STATE]

    def restore(self, saved: list[Any]) -> None:
        for name, value in zip(self._STATE, saved):
            setattr(self, name, value)

    def learn(self) -> None:
        """Adds the counterexamples met so far to the sample. Saved copies are void after this."""
        if not self._missed:
            return
        sample = self.sample
        sample.extend(self._missed)
        self._missed = []
        self.values.update(enumerate(sample.inputs))
        self.wanted.update((~index, wanted) for index, wanted in enumerate(sample.fixed))
        for flop, members in self.flops.items():
            self.values[flop], self.wanted[flop] = sample.state_bit(members), sample.next_bit(members)
        for signal in sorted(self.luts, key=self.levels.__getitem__):
            self.values[signal] = self._evaluate(self.luts[signal], self.values, sample.ones)

    @staticmethod
    def _evaluate(lut: Lut, values: dict[int, Function], one: Function) -> Function:
        return function_of(lut.table, len(lut.fanins))(one, *[values[fanin] for fanin in lut.fanins])

    def _add(self, value: int, exact: Function, level: int) -> int:
        signal, self._count = self._count, self._count + 1
        self.values[signal], self.exact[signal], self.levels[signal] = value, exact, level
        self.fanouts[signal] = self.drives[signal] = ()
        return signal

    def add_flop(self, members: int) -> int:
        """The caller connects its next value."""
        flop = self._add(self.sample.state_bit(members), self.behaviour.state_bit(members), 0)
        self.flops[flop] = members
        self.wanted[flop], self.required[flop] = (
            self.sample.next_bit(members),
            self.behaviour.next_bit(members),
        )
        return flop

    def add_lut(self, lut: Lut) -> int:
        value = self._evaluate(lut, self.values, self.sample.ones)
        exact = (
            value if self.sample.is_exhaustive else self._evaluate(lut, self.exact, self.behaviour.space.true)
        )
        signal = self._add(value, exact, self.level_of(lut))
        self.luts[signal] = lut
        for fanin in lut.fanins:
            self.fanouts[fanin] += (signal,)
        return signal

    def level_of(self, lut: Lut) -> int:
        return 1 + max([self.levels[fanin] for fanin in lut.fanins], default=-1)

    def connect(self, key: int, signal: int) -> None:
        old = self.drivers.get(key)
        self.drivers[key] = signal
        self.drives[signal] += (key,)
        if old is not None:
            self.drives[old] = _without(self.drives[old], key)
            self.release(old)

    def release(self, signal: int) -> None:
        """Removes the signal if nothing uses it, and then whatever only it used."""
        if (
            signal in self.values
            and not self.fanouts[signal]
            and not self.drives[signal]
            and (signal in self.luts or (signal in self.flops and not self.keep_codes))
        ):
            for feed in self._remove(signal):
                self.release(feed)

    def _remove(self, signal: int) -> Sequence[int]:
        for table in (self.values, self.exact, self.levels, self.fanouts, self.drives):
            del table[signal]
        if signal in self.luts:
            feeds, links = self.luts.pop(signal).fanins, self.fanouts
        else:
            feeds, links = (self.drivers.pop(signal),), self.drives
            del self.flops[signal], self.wanted[signal], self.required[signal]
        for feed in feeds:
            if feed in links:
                links[feed] = _without(links[feed], signal)
        return feeds

    def sweep(self) -> None:
        """Removes loops through flip-flops that no output depends on."""
        pending = [signal for key, signal in self.drivers.items() if key < 0]
        if self.keep_codes:
            pending += self.flops
        live = set(pending)
        for signal in pending:
            for feed in (
                self.luts[signal].fanins if signal in self.luts else (self.drivers.get(signal, signal),)
            ):
                if feed not in live:
                    live.add(feed)
                    pending.append(feed)
        for signal in [s for s in (*self.luts, *self.flops) if s not in live]:
            self._remove(signal)

    def downstream(self, signal: int) -> list[int]:
        """The LUTs that depend on the signal within the cycle, each after its fanins."""
        fanouts = self.fanouts
        found = list(fanouts[signal])
        for reader in found:
            found += [later for later in fanouts[reader] if later not in found]
        found.sort(key=self.levels.__getitem__)
        return found

    def barred_for(self, signals: Iterable[int]) -> set[int]:
        """The signals that read an input which some output driven by `signals` must not follow."""
        barred, inputs = self.behaviour.problem.barred, 0
        for key in (key for signal in signals for key in self.drives[signal]) if barred else ():
            if 0 <= ~key < len(barred):
                inputs |= barred[~key]
        return {signal for source in set_bits(inputs) for signal in (source, *self.downstream(source))}

    def _spread(
        self, signal: int, value: Function, readers: Iterable[int], values: dict[int, Function], one: Function
    ) -> dict[int, Function]:
        """The signals that would change if `signal` had this value, with their new values."""
        changed, luts = {signal: value}, self.luts
        for reader in readers:
            fanins, table = luts[reader]
            if not changed.keys().isdisjoint(fanins):
                value = function_of(table, len(fanins))(
                    one, *[changed[f] if f in changed else values[f] for f in fanins]
                )
                if value != values[reader]:
                    changed[reader] = value
        return changed

    def care(self, signal: int, readers: Sequence[int]) -> int:
        """The sample points at which some root depends on the signal."""
        values, care = self.values, 0
        for other, value in self._spread(
            signal, values[signal] ^ self.sample.ones, readers, values, self.sample.ones
        ).items():
            for key in self.drives[other]:
                care |= (value ^ values[other]) & self.wanted[key].care
        return care

    def rewrite(self, signal: int, lut: Lut, readers: Sequence[int]) -> bool:
        """Gives a signal a new table that is right on its sampled care set, if it is right everywhere."""
        space = self.behaviour.space
        if not self.sample.is_exhaustive:
            exact = self._evaluate(lut, self.exact, space.true)
            changed = (
                self._spread(signal, exact, readers, self.exact, space.true)
                if exact != self.exact[signal]
                else {}
            )
            for other, value in changed.items():
                for key in self.drives[other]:
                    if (wrong := (value ^ self.required[key].ones) & self.required[key].care) != space.false:
                        self._missed.append(wrong)
                        return False
            self.exact.update(changed)
        value = self._evaluate(lut, self.values, self.sample.ones)
        if value != self.values[signal]:
            self.values.update(self._spread(signal, value, readers, self.values, self.sample.ones))
        self.relink(signal, lut, readers)
        return True

    def relink(self, signal: int, lut: Lut, readers: Iterable[int]) -> None:
        """Changes the structure only; the caller knows that the signal keeps its value."""
        old, self.luts[signal] = self.luts[signal].fanins, lut
        for fanin in lut.fanins:
            self.fanouts[fanin] += (signal,)
        for fanin in old:
            self.fanouts[fanin] = _without(self.fanouts[fanin], signal)
        if (level := self.level_of(lut)) != self.levels[signal]:
            self.levels[signal] = level
            for reader in readers:
                self.levels[reader] = self.level_of(self.luts[reader])
        for fanin in old:
            self.release(fanin)

    def export(self) -> tuple[list[int], Network]:
        """The state codes and the network."""
        problem = self.behaviour.problem
        order = [*range(problem.inputs), *self.flops, *sorted(self.luts, key=self.levels.__getitem__)]
        number = {signal: index for index, signal in enumerate(order)}
        sources = len(order) - len(self.luts)
        luts = [
            Lut(tuple(number[f] for f in self.luts[s].fanins), self.luts[s].table) for s in order[sources:]
        ]
        roots = [
            number[self.drivers[key]]
            for key in (*self.flops, *(~i for i in range(len(self.behaviour.fixed))))
        ]
        return columns_of(list(self.flops.values()), len(problem.rows)), Network(
            sources, luts, roots, tuple(self.behaviour.controls)
        )


def _without(items: tuple[int, ...], item: int) -> tuple[int, ...]:
    position = items.index(item)
    return items[:position] + items[position + 1 :]
