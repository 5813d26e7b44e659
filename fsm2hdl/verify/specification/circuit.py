"""The specification circuit of a design of any kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.design import Design
from ...model.expr import (
    ACTIVE,
    Key,
    Slot,
)
from ...model.nfa import Nfa
from ...model.ports import Port
from ...model.reference import NfaModel
from ...model.stepping import Arc
from ...model.streams import Unrolled
from .controller import ControllerCircuit
from .lanes import Lane, Relay, unrolled
from .storage import AT_RESET, Behaviour, Bus, Counter, Pins, Start, Storage, Twin


class Specification:
    """`signals` and `alive` are those of its `Storage`. `named` has all that a controller's expressions
    read, with the path of its part."""

    def __init__(
        self,
        aig: Aig,
        design: Design,
        pins: Pins,
        twins: Mapping[Slot, Twin] = {},
        start: Start = AT_RESET,
    ) -> None:
        self.aig, self.pins = aig, pins
        self.storage = Storage(aig, design.clocking, pins, twins, start)
        self.signals, self.alive = self.storage.signals, self.storage.alive
        self.named: dict[str, Mapping[Key, Bus]] = {}
        self._circuits: dict[str, ControllerCircuit] = {}
        # When each transition of a machine fires.
        self.fires: dict[Arc, int] = {}
        self.defined = aig.or_(self.alive, self.storage.cleared)
        self.lanes: list[Lane] = []
        self._state: Storage = self.storage
        if isinstance(design.body, Unrolled):
            behaviour, is_valid = self._unrolled(design, design.body)
        else:
            behaviour = self._part(design, "", pins.inputs, pins.enable, pins.parameters)
            is_valid = self._valid(design.inputs, pins.inputs)
        self.accepts_inputs = aig.and_(self.defined, is_valid)
        self.values = behaviour.values
        self.cares = [[aig.and_(self.defined, care) for care in bus] for bus in behaviour.cares]
        stays = aig.or_(behaviour.continues, aig.not_(pins.enable))
        aig.following[self.alive] = aig.or_(pins.reset, aig.and_(self.alive, stays))

    def counters(self) -> list[Counter]:
        """The timers of all the states."""
        return [counter for circuit in self._circuits.values() for counter in circuit.counters()]

    def _unrolled(self, design: Design, body: Unrolled) -> tuple[Behaviour, int]:
        self._state = relay = Relay(self.storage)
        first: dict[str, Mapping[Key, Bus]] = {}

        def step(symbols: Sequence[Bus], enable: int) -> tuple[Behaviour, int]:
            behaviour = self._part(body.plain, "", symbols, enable)
            if not first:
                first.update(self.named)
            return behaviour, self._valid(body.plain.inputs, symbols)

        behaviour, is_valid, self.lanes = unrolled(relay, design, body, step)
        # An invariant speaks of the state in which a cycle begins.
        self.named = first
        return behaviour, is_valid

    def _register(self, slot: Slot, width: int, initial: int) -> Bus:
        return self._state.register(slot, Port("", width, initial=initial))

    def _valid(self, ports: Sequence[Port], inputs: Sequence[Bus]) -> int:
        blaster = Blaster(self.aig, {port.name: bus for port, bus in zip(ports, inputs)})
        return int(self.aig.all(blaster.truth(port.within(port.ranges)) for port in ports))

    def _part(
        self,
        design: Design,
        path: str,
        inputs: Sequence[Bus],
        enable: int,
        parameters: Mapping[str, Bus] = {},
    ) -> Behaviour:
        body = design.body
        if isinstance(body, Nfa):
            behaviour = self._nfa(design, body, path, inputs[0], enable)
        else:
            circuit = ControllerCircuit(self._state, design, path, self._part, self.fires)
            behaviour = circuit.behaviour(inputs, enable, parameters)
            self._circuits[path], self.named[path] = circuit, circuit.signals
        return self._only_if(self._valid(design.inputs, inputs), behaviour)

    def _only_if(self, condition: int, behaviour: Behaviour) -> Behaviour:
        and_ = self.aig.and_
        cares = [[and_(condition, care) for care in bus] for bus in behaviour.cares]
        return Behaviour(behaviour.values, cares, and_(condition, behaviour.continues))

    def _nfa(self, design: Design, nfa: Nfa, path: str, symbol: Bus, enable: int) -> Behaviour:
        aig, port, model = self.aig, design.inputs[0], NfaModel(design, "", nfa)
        active = self._register(
            ACTIVE.within(path), len(nfa.names), sum(1 << state for state in model.initial)
        )
        blaster = Blaster(aig, {port.name: symbol})
        entered: dict[int, int] = {}
        for state, moves in enumerate(nfa.moves):
            for ranges, target in moves:
                taken = aig.and_(active[state], blaster.truth(port.within(ranges)))
                entered[target] = aig.or_(entered.get(target, aig.false), taken)
        following = [aig.false] * len(active)
        for target, taken in entered.items():
            for state in model.closure([target]):
                following[state] = aig.or_(following[state], taken)
        self._state.update(ACTIVE.within(path), following, enable)
        return Behaviour(
            [[aig.any(active[state] for state in sorted(nfa.accepting))]], [[aig.true]], aig.true
        )

    def differs_from(self, actual: Sequence[Bus]) -> int:
        """True when some specified output bit is not as in `actual`."""
        aig = self.aig
        return int(
            aig.any(
                aig.and_(care, aig.xor(value, bit))
                for buses in zip(self.cares, self.values, actual)
                for care, value, bit in zip(*buses)
            )
        )


def bus_values(aig: Aig, frames: Sequence[Mapping[int, int]], buses: Sequence[Bus]) -> list[tuple[int, ...]]:
    """The number on each bus in each cycle."""
    rows = map(iter, aig.simulate(frames, [bit for bus in buses for bit in bus]))
    return [tuple(sum(next(row) << index for index in range(len(bus))) for bus in buses) for row in rows]
