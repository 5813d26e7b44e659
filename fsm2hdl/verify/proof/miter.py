"""A circuit and its specification in one graph, with a signal that is true when they differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import zip_longest
from typing import Any, NamedTuple

from ...logic.aig import Aig
from ...logic.netlist import Formula, Meaning
from ...model.expr import Expr, Holds, Ref, Slice, Slot
from ...model.limits import Limit
from ...model.streams import Unrolled
from ...rtl.lower.design import Hardware
from ...rtl.plan import ControllerPlan, Searched, StreamPlan
from ...rtl.tree import base
from ..cycles import observed_ports
from ..specification.circuit import Specification
from ..specification.storage import AT_RESET, Pins, Start, Twin, fresh_pins
from .induction import Claim, Hint, Lemmas
from .invariant import Held, correspondence
from .lane_lemmas import lane_lemmas
from .learned import learned_facts
from .netlist import SubjectCircuit, Unstarted
from .subjects import Subject
from .ternary import ONE, ZERO, Ternary, Trit, values_of
from .wide_questions import MEMORY_BITS
from .witnessed import witnessed


def pin_levels(aig: Aig, hardware: Hardware, subject: Subject, pins: Pins) -> dict[str, list[int]]:
    """By the subject's names for its inputs."""
    clocking = hardware.design.clocking
    levels = {port.name: bus for port, bus in zip(hardware.design.inputs, pins.inputs)}
    levels |= {
        wire.name: pins.parameters[p.name] for p, wire in hardware.module.generics if wire and pins.parameters
    }
    levels[clocking.clock] = [aig.input()]
    if clocking.reset:
        levels[clocking.reset.name] = [pins.reset ^ (clocking.reset.active_low and not subject.is_reset_high)]
    if clocking.enable:
        levels[clocking.enable] = [pins.enable]
    return {subject.names[name]: bus for name, bus in levels.items()}


def netlist_on(
    logic: Ternary,
    hardware: Hardware,
    subject: Subject,
    pins: Pins,
    settling: Mapping[str, int] = {},
    unstarted: Unstarted = Unstarted.X,
) -> SubjectCircuit:
    clocking, names = hardware.design.clocking, subject.names
    return SubjectCircuit(
        logic,
        subject.gates,
        pin_levels(logic.aig, hardware, subject, pins),
        names[clocking.clock],
        names[clocking.reset.name] if clocking.reset else None,
        allows_latches=subject.allows_latches,
        settling=settling,
        unstarted=unstarted,
    )


class Runs(NamedTuple):
    """Where the design's runs begin, and what the circuit holds where its own text does not say."""

    start: Start
    unstarted: Unstarted


FROM_RESET = Runs(AT_RESET, Unstarted.X)
FROM_POWER_ON = Runs(Start(at_power_on=True), Unstarted.ANY)


def fixed_start(hardware: Hardware) -> Start:
    """As on an FPGA: 0 in each register that has no power-on value, and each machine in its initial state."""
    bindings = hardware.searched.bindings if hardware.searched else hardware.bindings
    slots = (slot.within(path) for path, _, registers in bindings for slot in registers)
    return Start(True, True, frozenset(slot for slot in slots if slot.holds is Holds.VALUE))


class Miter:
    """`bad` is true when a specified output differs or is unknown."""

    def __init__(
        self, hardware: Hardware, subject: Subject, runs: Runs = FROM_RESET, limit: Limit | None = None
    ) -> None:
        self.hardware, self.subject, design = hardware, subject, hardware.design
        self.aig = aig = Aig(limit)
        self._lemmas = cache(self._find_lemmas)
        self.pins = fresh_pins(aig, design, ranges=subject.has_ranges)
        self._places = {
            (path, slot): bits for path, _, registers in hardware.bindings for slot, bits in registers.items()
        }
        self._timers = {base(bits) for (_, slot), bits in self._places.items() if slot.holds is Holds.AGE}
        wires: dict[Slot, tuple[str, int]] = {}
        for path, register in design.unreset_registers:
            own = self._places.get((path, Slot(Holds.VALUE, register.name)))
            if own and (wire := subject.wire(base(own), register.width)):
                wires[Slot(Holds.VALUE, register.name, path)] = wire, aig.latch(int(register.starts_unknown))
        logic = Ternary(aig, spreads=not subject.is_netlist)
        self.netlist = netlist_on(logic, hardware, subject, self.pins, dict(wires.values()), runs.unstarted)
        outputs = [self.netlist.bus(subject.names[port.name]) for port in observed_ports(design)]
        unreset = {slot: self.netlist.register(wire) for slot, (wire, _) in wires.items()}
        twins = {
            slot: Twin(wires[slot][1], [bit and bit.value for bit in bits]) for slot, bits in unreset.items()
        }
        if hardware.searched:
            twins |= self._tied_twins(hardware.searched, twins)
        if runs.start.is_open:
            twins = self._twins_at_power_on() | twins
        self.specification = specification = Specification(aig, design, self.pins, twins, runs.start)
        # Until the specification holds, a twin may be X only if it is about to be adopted.
        aig.buses += (aig.cone(bit.value for bit in bits if bit) for bits in unreset.values())
        self._doubtful = aig.any(bit.unknown for bits in unreset.values() for bit in bits if bit)
        self.actual = [values_of(word) for word in outputs]
        self.unknown = [[bit.unknown for bit in word] for word in outputs]
        false_alarm = aig.any(aig.or_(*word[0]) for word in outputs[len(design.outputs) :])
        uncertain = aig.any(
            aig.and_(*pair) for buses in zip(specification.cares, self.unknown) for pair in zip(*buses)
        )
        self.bad = aig.any(
            [specification.differs_from(self.actual), uncertain, aig.and_(specification.defined, false_alarm)]
        )
        if subject.is_source:
            self.bad = aig.or_(self.bad, self._drops_a_value())

        # Whether the run is one that the claim is about.
        self._counts = aig.true
        if runs.start.is_open:
            self._leave_out_illegal_starts()
        if subject.is_source and (runs.start.is_open or design.clocking.powers_on):
            self._refuse_lost_starts()

    def _drops_a_value(self) -> int:
        """An import may leave a bit unspecified only where its source has an X."""
        aig, specification = self.aig, self.specification
        pairs = (pair for buses in zip(specification.cares, self.unknown) for pair in zip(*buses))
        is_accounted_for = aig.all(aig.or_(care, unknown) for care, unknown in pairs)
        return int(aig.and_(specification.accepts_inputs, aig.not_(is_accounted_for)))

    def _tied_twins(self, searched: Searched, twins: Mapping[Slot, Twin]) -> dict[Slot, Twin]:
        """A bit without reset that is never anything but a constant, or a copy of another, starts as that."""
        levels: dict[Meaning, int] = {Formula((), 0): self.aig.false, Formula((), 1): self.aig.true}
        for signal, meanings in searched.stored.items():
            levels |= {
                own: bit.value for own, bit in zip(meanings, self._held(signal)) if own is not None and bit
            }
        tied = {searched.origins[origin]: levels.get(meaning) for origin, meaning in searched.witness.ties}
        places = {slot.within(path): bits for path, _, own in searched.bindings for slot, bits in own.items()}
        found = {}
        for path, register in self.hardware.design.unreset_registers:
            slot = Slot(Holds.VALUE, register.name, path)
            bits = [tied.get((base(places[slot]), bit)) for bit in range(register.width) if slot in places]
            if any(bit is not None for bit in bits):
                own = twins.get(slot) or Twin(self.aig.latch(int(register.starts_unknown)), bits)
                found[slot] = own._replace(
                    bits=[held if bit is None else bit for held, bit in zip(own.bits, bits)]
                )
        return found

    def _twins_at_power_on(self) -> dict[Slot, Twin]:
        twins = {}
        for (path, slot), bits in self._places.items():
            if slot.holds is Holds.VALUE:
                values = [bit and bit.value for bit in self._held(bits)]
                twins[slot.within(path)] = Twin(self.aig.in_first_cycle(), values)
        return twins

    def _leave_out_illegal_starts(self) -> None:
        """A machine without a power-on state begins in any of its states, and in the same on both sides.

        Nothing is claimed of a run that begins in an illegal code, but for the values that power-on gives.
        """
        aig, specification, first = self.aig, self.specification, self.aig.in_first_cycle()
        held: dict[tuple[str, Slot], Held] = {}
        for (path, slot), bits in self._places.items():
            held[path, slot] = [None] * bits.width
            if self._begins_anywhere(path, slot):
                held[path, slot] = [bit and bit.value for bit in self._held(bits)]
        is_legal = aig.or_(aig.not_(first), correspondence(specification, self.hardware.bindings, held))
        self._counts = aig.latch(1)
        aig.following[self._counts] = counts = aig.and_(self._counts, is_legal)
        aig.following[specification.alive] = aig.and_(aig.following[specification.alive], counts)
        wrong_at_once = aig.any(
            aig.not_(aig.equal(actual, value))
            for port, actual, value in zip(self.hardware.design.outputs, self.actual, specification.values)
            if port.power_on is not None
        )
        self.bad = aig.or_(aig.and_(counts, self.bad), aig.and_(first, wrong_at_once))

    def _begins_anywhere(self, path: str, slot: Slot) -> bool:
        """For a state register or a timer. Registers have their twins, unless they became states."""
        arbitrary = self.specification.storage.arbitrary
        own = (other for other in arbitrary if other.path.startswith(path) and other.machine == slot.machine)
        plans = (binding.plan for binding in self.hardware.bindings if binding.path == path)
        if any(isinstance(plan, ControllerPlan) and not plan.origin for plan in plans):
            kind = Holds.AGE if slot.holds is Holds.AGE else Holds.STATE
            own = (other for other in own if other.path == path and other.holds is kind)
        return slot.holds is not Holds.VALUE and any(own)

    def _refuse_lost_starts(self) -> None:
        """The design would take such a value over from the source, while its own hardware has none."""
        design, arbitrary = self.hardware.design, self.specification.storage.arbitrary
        unknown = {
            Slot(Holds.VALUE, r.name, path) for path, r in design.unreset_registers if r.starts_unknown
        }
        for (path, slot), bits in self._places.items():
            wire = self.subject.wire(base(bits), bits.width)
            if wire and slot.within(path) in arbitrary | unknown and self.netlist.has_start(wire):
                gates = self.subject.gates
                message = (
                    f"the source gives {slot.name or 'the state'!r} a power-on value, and the design does not"
                )
                raise gates.error(gates.module["netnames"][wire], message)

    def _held(self, bits: Expr) -> list[Trit | None]:
        if base(bits) in self._timers and 0 < (width := self.subject.width_of(base(bits))) < bits.width:
            # Its width follows the parameters.
            return self._held(Ref(base(bits), width)) + [ZERO] * (bits.width - width)
        whole = bits.operand if isinstance(bits, Slice) else bits
        wire, low = self.subject.wire(base(bits), whole.width), bits.low if isinstance(bits, Slice) else 0
        return self.netlist.register(wire, low, bits.width) if wire else [None] * bits.width

    def _register_guesses(self) -> Iterator[dict[tuple[str, Slot], list[Trit | None]]]:
        """The compiler's registers as the module has them, unless it has none of them."""
        held = {place: self._held(bits) for place, bits in self._places.items()}
        if held and all(bit is None for bits in held.values() for bit in bits):
            return
        yield held
        # Synthesis ties off a bit that never changes, but also one that changes and has no effect.
        varying = {key: [None if bit in (ZERO, ONE) else bit for bit in bits] for key, bits in held.items()}
        if varying != held:
            yield varying

    def invariant_from(self, follows: int) -> int:
        """What should hold in every cycle, if `follows` does while the specification holds."""
        aig, storage = self.aig, self.specification.storage
        running = aig.all(
            [aig.or_(aig.not_(storage.alive), follows), *storage.agreements, aig.not_(self._doubtful)]
        )
        running = aig.mux(self._counts, running, aig.not_(storage.alive))
        at_power_on = (
            aig.equal(list(aig.initial), list(aig.initial.values())) if aig.first_cycle else aig.true
        )
        return int(aig.mux(aig.first_cycle, at_power_on, running))

    def sweeping_order(self) -> list[int]:
        """Controls, the state, and then the inputs lane by lane. Empty unless the design has lanes."""
        body, pins = self.hardware.design.body, self.pins
        if not isinstance(body, Unrolled):
            return []
        ports = list(zip(body.plain.inputs, pins.inputs))
        order = [pins.reset, pins.enable, *(pins.inputs[-1] if body.lanes.length else ())]
        order += [bit for port, bus in ports if port.name in body.lanes.narrow for bit in bus]
        order += [latch for bus in self.specification.storage.latches.values() for latch in bus]
        for lane in range(body.lanes.count):
            symbols = (bus[lane * port.width : (lane + 1) * port.width] for port, bus in ports)
            order += [bit for column in zip_longest(*symbols) for bit in column if bit]
        return list(dict.fromkeys(order))

    def learned_invariant(self) -> int | None:
        aig, stored = self.aig, self.netlist.stored_words()
        known = [aig.not_(aig.any(bit.unknown for bit in word if bit)) for word in stored]
        values = [[bit and bit.value for bit in word] for word in stored]
        facts = learned_facts(
            self.specification, self.hardware.design, values, known, self.invariant_from(aig.true)
        )
        return None if facts is None else self.invariant_from(facts)

    def _hints(self, held: Mapping[tuple[str, Slot], Sequence[Trit | None]]) -> list[Hint]:
        aig, storage = self.aig, self.specification.storage
        later = {aig.first_cycle: aig.false} if aig.first_cycle else {}
        settled = later | dict.fromkeys(storage.adopting, aig.false)
        hints = [Hint(settled | {storage.alive: aig.true}, self._copies(held) | self._only_states())]
        unreset = self.hardware.design.unreset_registers
        if any(register.width >= MEMORY_BITS for _, register in unreset):
            # Around the first reset too, a memory is too large for a solver to match.
            places = {(path, Slot(Holds.VALUE, register.name)) for path, register in unreset}
            memories = {place: bits for place, bits in held.items() if place in places}
            hints.append(Hint(settled | {storage.alive: aig.false}, self._copies(memories)))
            hints.append(Hint(later | dict.fromkeys(storage.adopting, aig.true), {}))
            if aig.first_cycle:
                hints.append(Hint({aig.first_cycle: aig.true}, dict(aig.initial)))
        return hints

    def _only_states(self) -> dict[int, int]:
        """A machine of one state is always in it. Unrolled, every lane would ask that again."""
        storage, known = self.specification.storage, dict[int, int]()
        for path, leaf in self.hardware.design.leaves() if self.specification.lanes else ():
            for chart in leaf.charts:
                if len(chart.leaves) == 1:
                    known |= storage.latch_values({chart.slot.within(path): chart.first_leaf() - 1})
        return known

    def _copies(self, held: Mapping[tuple[str, Slot], Sequence[Trit | None]]) -> dict[int, int]:
        """The latches of the circuit's registers, each with the specification's latch for the same bit."""
        aig = self.aig
        copies: dict[int, int] = {}
        running = {aig.first_cycle: aig.false, self.pins.reset: aig.false}
        running |= dict.fromkeys(self.specification.storage.adopting, aig.false)
        for (path, slot), bits in held.items():
            present = [(bit, position) for position, bit in enumerate(bits) if bit]
            flags = aig.evaluate(aig, running, [bit.unknown for bit, _ in present])
            copies |= {flag: aig.false for flag in flags if flag in aig.initial}
            ours: Sequence[int] = ()
            if slot.holds is Holds.VALUE:
                ours = aig.evaluate(aig, running, self.specification.signals[slot.within(path)])
            for value, (_, position) in zip(
                aig.evaluate(aig, running, [bit.value for bit, _ in present]), present
            ):
                if value & ~1 in aig.initial and position < len(ours) and ours[position] in aig.initial:
                    copies[value & ~1] = ours[position] ^ value & 1
        return copies

    def _searched_claims(self, searched: Searched) -> Iterator[Claim]:
        aig, stored = self.aig, {register: self._held(register) for register in searched.stored}
        values = {register: [bit and bit.value for bit in bits] for register, bits in stored.items()}
        unknown = aig.any(bit.unknown for bits in stored.values() for bit in bits if bit)
        follows = aig.and_(witnessed(self.specification, searched, values), aig.not_(unknown))
        held = {place: self._held(bits) for place, bits in self._places.items()}
        claim = Claim(self.invariant_from(follows), self._hints(held), self._lemmas)
        yield claim
        # A register without reset may read the others in the first reset, so those must never be X.
        yield claim._replace(invariant=aig.and_(claim.invariant, aig.not_(unknown)))

    def _find_lemmas(self) -> Lemmas | None:
        plan = self.hardware.plan
        if isinstance(plan, StreamPlan) and plan.recurrence and len(self.specification.lanes) > 1:
            return lane_lemmas(self.specification, plan.recurrence)
        return None

    def claims(self) -> Iterator[Claim]:
        """The compiler's own claim first. For Verilog from elsewhere, one that is learned follows."""
        aig = self.aig
        if searched := self.hardware.searched:
            yield from self._searched_claims(searched)
        if not searched:
            for held in self._register_guesses():
                values: dict[Any, Held] = {
                    key: [bit and bit.value for bit in bits] for key, bits in held.items()
                }
                follows = correspondence(self.specification, self.hardware.bindings, values)
                unknown = aig.any(bit.unknown for bits in held.values() for bit in bits if bit)
                invariant = self.invariant_from(aig.and_(follows, aig.not_(unknown)))
                yield Claim(invariant, self._hints(held), self._lemmas)
        if self.subject.is_foreign and (learned := self.learned_invariant()) is not None:
            yield Claim(learned)
