"""A circuit and its specification in one graph, with a signal that is true when they differ."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...logic.aig import Aig
from ...model.expr import Expr, Holds, Slice, Slot
from ...rtl.lower.design import Hardware
from ...rtl.plan import Searched
from ...rtl.tree import base
from ..cycles import observed_ports
from ..specification.circuit import Specification
from ..specification.storage import Pins, Twin, fresh_pins
from .checker import Claim
from .invariant import Held, correspondence
from .learned import learned_facts
from .netlist import Netlist
from .subjects import Subject
from .ternary import ONE, ZERO, Ternary, Trit, values_of
from .witnessed import witnessed


def netlist_on(
    logic: Ternary, hardware: Hardware, subject: Subject, pins: Pins, settling: Mapping[str, int] = {}
) -> Netlist:
    clocking, names = hardware.design.clocking, subject.names
    levels = {port.name: bus for port, bus in zip(hardware.design.inputs, pins.inputs)}
    levels |= {
        wire.name: pins.parameters[p.name] for p, wire in hardware.module.generics if wire and pins.parameters
    }
    levels[clocking.clock] = [logic.aig.input()]
    if clocking.reset:
        levels[clocking.reset.name] = [pins.reset ^ (clocking.reset.active_low and not subject.is_reset_high)]
    if clocking.enable:
        levels[clocking.enable] = [pins.enable]
    return Netlist(
        logic,
        subject.gates,
        {names[name]: bus for name, bus in levels.items()},
        names[clocking.clock],
        names[clocking.reset.name] if clocking.reset else None,
        allows_latches=subject.allows_latches,
        settling=settling,
    )


class Miter:
    """`bad` is true when a specified output differs or is unknown."""

    def __init__(self, hardware: Hardware, subject: Subject) -> None:
        self.hardware, self.subject, design = hardware, subject, hardware.design
        self.aig = aig = Aig()
        self.pins = fresh_pins(aig, design, ranges=subject.has_ranges)
        self._places = {
            (path, slot): bits for path, _, registers in hardware.bindings for slot, bits in registers.items()
        }
        wires: dict[Slot, tuple[str, int]] = {}
        for path, register in design.unreset_registers:
            own = self._places.get((path, Slot(Holds.VALUE, register.name)))
            if own and (wire := subject.wire(base(own), register.width)):
                wires[Slot(Holds.VALUE, register.name, path)] = wire, aig.latch(int(register.starts_unknown))
        logic = Ternary(aig, spreads=not subject.is_netlist)
        self.netlist = netlist_on(logic, hardware, subject, self.pins, dict(wires.values()))
        outputs = [self.netlist.bus(subject.names[port.name]) for port in observed_ports(design)]
        unreset = {slot: self.netlist.register(wire) for slot, (wire, _) in wires.items()}
        twins = {
            slot: Twin(wires[slot][1], [bit and bit.value for bit in bits]) for slot, bits in unreset.items()
        }
        self.specification = specification = Specification(aig, design, self.pins, twins)
        # Until the specification holds, a twin may be X only if it is about to be adopted.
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

    def _held(self, bits: Expr) -> list[Trit | None]:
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
        at_power_on = (
            aig.equal(list(aig.initial), list(aig.initial.values())) if aig.first_cycle else aig.true
        )
        return int(aig.mux(aig.first_cycle, at_power_on, running))

    def learned_invariant(self) -> int | None:
        aig, stored = self.aig, self.netlist.stored_words()
        known = [aig.not_(aig.any(bit.unknown for bit in word if bit)) for word in stored]
        values = [[bit and bit.value for bit in word] for word in stored]
        facts = learned_facts(
            self.specification, self.hardware.design, values, known, self.invariant_from(aig.true)
        )
        return None if facts is None else self.invariant_from(facts)

    def _copies(self, held: Mapping[tuple[str, Slot], Sequence[Trit | None]]) -> dict[int, int]:
        """The latches of the circuit's registers, each with the specification's latch for the same bit."""
        aig = self.aig
        copies: dict[int, int] = {}
        running = {aig.first_cycle: aig.false, self.pins.reset: aig.false}
        for (path, slot), bits in held.items():
            present = [(bit, position) for position, bit in enumerate(bits) if bit]
            flags = aig.evaluate(aig, running, [bit.unknown for bit, _ in present])
            copies |= {flag: aig.false for flag in flags if flag in aig.initial}
            ours = self.specification.signals[slot.within(path)] if slot.holds is Holds.VALUE else ()
            for value, (_, position) in zip(
                aig.evaluate(aig, running, [bit.value for bit, _ in present]), present
            ):
                if value & ~1 in aig.initial and position < len(ours) and ours[position] in aig.initial:
                    copies[value & ~1] = ours[position] ^ value & 1
        return copies

    def _searched_claim(self, searched: Searched) -> Claim:
        aig, stored = self.aig, {register: self._held(register) for register in searched.stored}
        values = {register: [bit and bit.value for bit in bits] for register, bits in stored.items()}
        unknown = aig.any(bit.unknown for bits in stored.values() for bit in bits if bit)
        follows = aig.and_(witnessed(self.specification, searched, values), aig.not_(unknown))
        held = {place: self._held(bits) for place, bits in self._places.items()}
        return Claim(self.invariant_from(follows), self.specification.alive, self._copies(held))

    def claims(self) -> Iterator[Claim]:
        """The compiler's own claim first. For Verilog from elsewhere, one that is learned follows."""
        aig = self.aig
        if searched := self.hardware.searched:
            yield self._searched_claim(searched)
        for held in () if searched else self._register_guesses():
            values: dict[Any, Held] = {key: [bit and bit.value for bit in bits] for key, bits in held.items()}
            follows = correspondence(self.specification, self.hardware.bindings, values)
            unknown = aig.any(bit.unknown for bits in held.values() for bit in bits if bit)
            invariant = self.invariant_from(aig.and_(follows, aig.not_(unknown)))
            yield Claim(invariant, self.specification.alive, self._copies(held))
        if self.subject.is_foreign and (learned := self.learned_invariant()) is not None:
            yield Claim(learned)
