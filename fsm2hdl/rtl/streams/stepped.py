"""The wide circuits that keep the design's own registers.

They differ in how they find the state in which each lane begins. A lane's outputs then take one step.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...model.builders import bit_junction
from ...model.expr import And, Compare, Const, Expr, Holds, Mux, Or, Ref, Slice, Slot
from ...model.ports import OnReset
from ..lower.design import Hardware
from ..lower.header import summary_lines
from ..lower.sizing import bits_of
from ..plan import Coded, ControllerPlan, StreamPlan
from ..tree import Assign, FlipFlops, Keep, base, bit
from .continuous import continuous
from .frame import Frame
from .step import Register, Step


class Stepped:
    """`now` has all the registers side by side, and `places` where each lane of each output goes."""

    def __init__(self, frame: Frame, step: Step, *, is_chain: bool = False) -> None:
        # In a chain, reset changes the state that each lane sees, and that wakes its blocks.
        self.module = step.module if is_chain else continuous(step.module, frame.library)
        self.frame, self.step, self.builder = frame, step, frame.builder
        self.signals = {
            own.name: frame.builder.signal(own.name, own.width, note=own.bank.q.note)
            for own in step.registers
        }
        stored = [self._as_read(own) for own in step.registers]
        self.now: Expr = stored[0] if stored else Const(0, 0)
        if len(stored) > 1:
            self.now = frame.side_by_side("state_0", stored, "The state before lane 0")
        self.places = {port.name: frame.output_places(port) for port in frame.plain.outputs}

    def _as_read(self, own: Register) -> Expr:
        q = self.signals[own.name]
        if own.barrier is None:
            return q.ref
        self.signals[own.barrier] = held = self.builder.signal(own.barrier, own.width)
        self.builder.logic.append(Keep(held.ref, q.ref, self.builder.name(f"keep_{own.barrier}")))
        return held.ref

    def state_wire(self, lane: int) -> Expr:
        """For the state before that lane."""
        if not self.step.width:
            return self.now
        return self.builder.signal(f"state_{lane}", self.step.width).ref

    def add_step(self, label: str, lane: int, now: Expr, links: Mapping[str, Expr]) -> None:
        step, frame = self.step, self.frame
        inputs = {port.name: frame.lane_of(port, lane) for port in frame.plain.inputs}
        if step.enable:
            inputs[step.enable] = bit(1)
        frame.instance(label, self.module, {**inputs, step.now: now, **links})

    def add_lane(self, lane: int, now: Expr, following: Expr | None = None) -> None:
        links = {name: places[lane] for name, places in self.places.items() if lane < len(places)}
        if following is not None:
            links[self.step.following] = following
        if lane == 0:
            links |= {name: Ref(name, 1) for name in self.frame.design.error_outputs}
        self.add_step(f"lane_{lane}", lane, now, links)

    def add_lanes(self, known: Mapping[int, Expr]) -> list[Expr]:
        """A lane begins in its `known` state, or else in that which the lane before it leaves."""
        states = [self.now]
        for lane in range(self.frame.count):
            if lane + 1 in known:
                self.add_lane(lane, states[-1])
                states.append(known[lane + 1])
            else:
                states.append(self.state_wire(lane + 1))
                self.add_lane(lane, states[-2], states[-1])
        return states

    def closed(self, states: Sequence[Expr], circuit: str, note: str) -> Hardware:
        """`states` has the one before each lane, and the one after the last."""
        following = self.frame.after_length("state_d", states) if self.step.width else self.now
        return self.loading(following, circuit, note)

    def loading(self, following: Expr, circuit: str, note: str) -> Hardware:
        ordinary = self.step.ordinary
        guarded = self._guarded_registers()
        idle, held = self.now, self._held_in_reset()
        if guarded:
            idle = self.builder.signal(
                "state_idle", self.step.width, note="After a cycle without a symbol"
            ).ref
            self.add_step("idle", 0, self.now, {str(self.step.enable): bit(0), self.step.following: idle})
        for own in self.step.registers:
            value = bits_of(following, own.low, own.width)
            if coded := guarded.get(own.barrier or own.name):
                value = self._recovering(own, coded, value, bits_of(idle, own.low, own.width))
            bank = self._flip_flops(own, value)
            self.builder.flip_flops.append(
                self.frame.without_reset(bank, holds=True) if own.name in held else bank
            )
        bindings = []
        for binding in ordinary.bindings:
            registers = {slot: self._moved(bits) for slot, bits in binding.registers.items()}
            bindings.append(binding._replace(registers=registers))
        inner = ordinary.plan
        assert not isinstance(inner, StreamPlan)
        details = summary_lines(inner) if isinstance(inner, ControllerPlan) else []
        plan = StreamPlan(self.frame.design, circuit, note, inner.minimized, inner)
        return self.frame.hardware(plan, bindings, details)

    def _moved(self, bits: Expr) -> Expr:
        signal = self.signals[base(bits)].ref
        return replace(bits, operand=signal, label="") if isinstance(bits, Slice) else signal

    def _flip_flops(self, own: Register, value: Expr) -> FlipFlops:
        q, old = self.signals[own.name], own.bank
        bank = old._replace(q=q, updates=[Assign(q.ref, value)], force=bit(1) if old.keep else None)
        bank = bank._replace(initial=old.initial and _unnamed(old.initial), power_on=None)
        if own.start and bank.is_reset and (old.power_on or not self.builder.clocking.powers_on):
            bank = bank._replace(power_on=_unnamed(own.start))
        return bank

    def _held_in_reset(self) -> set[str]:
        places = {path: registers for path, _, registers in self.step.ordinary.bindings}
        return {
            base(places[path][Slot(Holds.VALUE, register.name)])
            for path, register in self.frame.plain.unreset_registers
            if register.on_reset is OnReset.HOLD
        }

    def _guarded_registers(self) -> dict[str, Coded]:
        guarded = {}
        for _, plan, registers in self.step.ordinary.bindings:
            for coded in plan.machines:
                if coded.recovery is not None and coded.slot in registers:
                    guarded[base(registers[coded.slot])] = coded
        return guarded

    def _recovering(self, own: Register, coded: Coded, value: Expr, idle: Expr) -> Expr:
        """After an illegal code the machine is in its safe state, whatever the lanes hold."""
        builder, q, encoding = self.builder, self.signals[own.barrier or own.name].ref, coded.encoding
        flips = [0, *(1 << position for position in range(q.width) if encoding.syndromes)]
        tests = (Compare("==", q, Const(code ^ flip, q.width)) for code in encoding.codes for flip in flips)
        moves = [builder.wire(f"{own.name}_is_legal", bit_junction(Or, tests)), self.frame.holds_symbol(0)]
        if enable := builder.clocking.enable:
            moves.append(Ref(enable, 1))
        chosen = builder.wire(f"{own.name}_load", Mux(bit_junction(And, moves), value, idle, q.width))
        kept = builder.signal(f"{own.name}_kept", q.width).ref
        builder.logic.append(Keep(kept, chosen, builder.name(f"keep_{own.name}")))
        return kept


def _unnamed(value: Expr) -> Expr:
    """The names of constants belong to the step's module."""
    assert isinstance(value, Const)
    return Const(value.value, value.width)


def unrolled(frame: Frame, step: Step, why: str) -> Hardware:
    stepped = Stepped(frame, step, is_chain=True)
    return stepped.closed(stepped.add_lanes({}), "unrolled", f"one step for each lane, in a chain{why}")
