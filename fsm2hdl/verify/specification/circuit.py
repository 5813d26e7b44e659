"""The specification circuit of a design of any kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.bits import bits_for
from ...model.chart import Controller
from ...model.design import Composition, Design
from ...model.expr import (
    ACTIVE,
    AGE,
    STATE,
    Builtin,
    Const,
    Expr,
    Holds,
    Key,
    Mux,
    Ref,
    Slot,
    binary,
    care_of,
)
from ...model.machine import Machine, Nfa
from ...model.ports import Port
from ...model.reference import NfaModel
from ...model.stepping import Arc
from .controller import ControllerCircuit
from .storage import AT_RESET, Behaviour, Bus, Pins, Start, Storage, Twin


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
        # When each transition of a machine fires.
        self.fires: dict[Arc, int] = {}
        self.defined = aig.or_(self.alive, self.storage.cleared)
        behaviour = self._part(design, "", pins.inputs, pins.enable, pins.parameters)
        self.accepts_inputs = aig.and_(self.defined, self._valid(design.inputs, pins.inputs))
        self.values = behaviour.values
        self.cares = [[aig.and_(self.defined, care) for care in bus] for bus in behaviour.cares]
        stays = aig.or_(behaviour.continues, aig.not_(pins.enable))
        aig.following[self.alive] = aig.or_(pins.reset, aig.and_(self.alive, stays))

    def _register(self, slot: Slot, width: int, initial: int) -> Bus:
        return self.storage.register(slot, Port("", width, initial=initial))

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
        if isinstance(body, Machine):
            behaviour = self._machine(design, body, path, inputs, enable)
        elif isinstance(body, Nfa):
            behaviour = self._nfa(design, body, path, inputs[0], enable)
        elif isinstance(body, Controller):
            circuit = ControllerCircuit(self.storage, design, path, self._part, self.fires)
            behaviour, self.named[path] = circuit.behaviour(inputs, enable, parameters), circuit.signals
        else:
            behaviour = self._composition(body, path, inputs, enable)
        return self._only_if(self._valid(design.inputs, inputs), behaviour)

    def _only_if(self, condition: int, behaviour: Behaviour) -> Behaviour:
        and_ = self.aig.and_
        cares = [[and_(condition, care) for care in bus] for bus in behaviour.cares]
        return Behaviour(behaviour.values, cares, and_(condition, behaviour.continues))

    def _machine(
        self, design: Design, machine: Machine, path: str, inputs: Sequence[Bus], enable: int
    ) -> Behaviour:
        aig, storage, oldest = self.aig, machine.storage(design.outputs), machine.timer_limit
        slots: dict[Key, Slot] = {r.name: Slot(Holds.VALUE, r.name, path) for r in storage}
        slots |= {STATE: STATE.within(path), AGE: AGE.within(path)}
        signals: dict[Key, Bus] = {port.name: bus for port, bus in zip(design.inputs, inputs)}
        signals |= {r.name: self.storage.register(slots[r.name], r) for r in storage}
        signals[STATE] = self._register(slots[STATE], bits_for(len(machine.states)), machine.initial)
        signals[AGE] = self._register(slots[AGE], bits_for(oldest + 1), 0)
        blaster = Blaster(aig, signals)
        state_now, age = (Builtin(slot, len(signals[slot])) for slot in (STATE, AGE))
        fallbacks: dict[Key, Expr] = {r.name: Ref(r.name, r.width) for r in storage}
        fallbacks |= {port.name: port.default for port in design.outputs if not port.hold}
        sizes = {key: len(bus) for key, bus in signals.items()} | {p.name: p.width for p in design.outputs}
        chosen: dict[Key, dict[Expr, int]] = {key: {} for key in (*fallbacks, STATE, AGE)}
        older = Mux(binary("<", age, Const(oldest)), binary("+", age, Const(1)), age)
        lost = aig.false

        def choose(condition: int, assigns: Mapping[Any, Expr]) -> None:
            for name, options in chosen.items():
                options[assigns[name]] = aig.or_(options.get(assigns[name], aig.false), condition)

        for index, state in enumerate(machine.states):
            waiting = blaster.truth(binary("==", state_now, Const(index)))
            own: dict[Any, Expr] = {**fallbacks, **state.assigns}
            for number, transition in enumerate(state.transitions):
                match = aig.and_(
                    blaster.truth(transition.guard),
                    blaster.truth(binary(">=", age, Const(max(0, transition.after - 1)))),
                )
                fires, waiting = aig.and_(waiting, match), aig.and_(waiting, aig.not_(match))
                choose(
                    fires,
                    {**own, **transition.assigns, STATE: Const(transition.target or 0), AGE: Const(0)},
                )
                self.fires[path, index, number] = aig.and_(fires, enable)
                lost = aig.or_(lost, fires) if transition.target is None else lost
            self.fires[path, index, len(state.transitions)] = aig.and_(waiting, enable)
            choose(waiting, {**own, STATE: Const(index), AGE: older})

        def select(name: Key, *, care: bool = False) -> Bus:
            options = [
                (when, blaster.bits(Const(care_of(e)) if care else e, sizes[name]))
                for e, when in chosen[name].items()
            ]
            return [
                aig.any(aig.and_(when, bits[bit]) for when, bits in options) for bit in range(sizes[name])
            ]

        for key, slot in slots.items():
            self.storage.update(slot, select(key), enable)
        values = [signals[p.name] if p.registered else select(p.name) for p in design.outputs]
        cares = [[aig.true] * p.width if p.registered else select(p.name, care=True) for p in design.outputs]
        return Behaviour(values, cares, aig.not_(lost))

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
        self.storage.update(ACTIVE.within(path), following, enable)
        return Behaviour(
            [[aig.any(active[state] for state in sorted(nfa.accepting))]], [[aig.true]], aig.true
        )

    def _composition(self, body: Composition, path: str, inputs: Sequence[Bus], enable: int) -> Behaviour:
        aig = self.aig
        parts: list[Behaviour] = []
        for number, part in enumerate(body.parts, 1):
            fed_by = parts[-1].values if parts and body.op == "cascade" else inputs
            parts.append(self._part(part, f"{path}{number}.", fed_by, enable))
        continues = aig.all(part.continues for part in parts)
        if body.op == "cascade":
            fed = aig.all(care for part in parts[:-1] for bus in part.cares for care in bus)
            return self._only_if(fed, parts[-1]._replace(continues=continues))
        first, *others = accepts = [part.values[0][0] for part in parts]
        accept = {
            "and": aig.all(accepts),
            "or": aig.any(accepts),
            "xor": reduce(aig.xor, accepts),
            "minus": aig.and_(first, aig.not_(aig.any(others))),
            "complement": aig.not_(first),
        }[body.op]
        return Behaviour([[accept]], [[aig.all(part.cares[0][0] for part in parts)]], continues)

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
