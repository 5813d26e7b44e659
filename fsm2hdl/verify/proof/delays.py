"""Proves a ring or a shift register without reset by one step of induction, whatever its length.

The specification follows one word, and so does the circuit's memory. The invariant says where that word
is at each age. As ever, a wrong invariant can only make the proof fail.
"""

from __future__ import annotations

from collections.abc import Iterator

from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.builders import all_of, any_of, negation
from ...model.expr import TRUE, Binary, Compare, Const, Expr, Ref
from ...rtl.lower.design import Hardware
from ...rtl.plan import StreamPlan
from ...rtl.tree import base
from ..specification.delay import DelayObserver
from ..specification.storage import Bus, fresh_pins
from .induction import Claim, holds_by_induction
from .miter import pin_levels
from .one_word import OneWordCircuit
from .subjects import Subject
from .ternary import Ternary, Trit, values_of


def is_long_delay(hardware: Hardware) -> bool:
    return isinstance(hardware.plan, StreamPlan) and hardware.plan.delay is not None


def delay_is_proven(hardware: Hardware, subject: Subject) -> bool:
    design, plan, aig = hardware.design, hardware.plan, Aig()
    assert isinstance(plan, StreamPlan) and plan.delay
    pins, clocking = fresh_pins(aig, design, ranges=subject.has_ranges), design.clocking
    pick = aig.and_(aig.input(), pins.enable)
    reset = subject.names[clocking.reset.name] if clocking.reset else None
    levels, logic = pin_levels(aig, hardware, subject, pins), Ternary(aig, spreads=not subject.is_netlist)
    circuit = OneWordCircuit(logic, subject.gates, levels, subject.names[clocking.clock], reset, pick)
    outputs = [bit for port in design.outputs for bit in circuit.bus(subject.names[port.name])]
    observer = DelayObserver(aig, design, plan.delay, pins, pick)
    bad = observer.objects_to(values_of(outputs), logic.any_unknown(outputs))
    registers: dict[str, list[Trit]] = {}
    for slot, place in hardware.bindings[0].registers.items():
        if not (wire := subject.wire(base(place), place.width)):
            return False
        registers[slot.name] = circuit.bus(wire)
    running = _Invariant(observer, circuit, registers).holds()
    at_power_on = aig.equal(list(aig.initial), list(aig.initial.values())) if aig.first_cycle else aig.true
    invariant = aig.mux(aig.first_cycle, at_power_on, aig.or_(aig.not_(observer.alive), running))
    return bool(holds_by_induction(aig, Claim(invariant), bad))


def _implies(condition: Expr, *claims: Expr) -> Expr:
    return any_of([negation(condition), all_of(claims)])


def _is(left: Expr, op: str, right: Expr | int) -> Expr:
    return Compare(op, left, Const(right) if isinstance(right, int) else right)


class _Invariant:
    """The registers have the names that `rtl/streams/delays.py` gives their roles."""

    def __init__(
        self, observer: DelayObserver, circuit: OneWordCircuit, registers: dict[str, list[Trit]]
    ) -> None:
        self.observer, self.circuit, self.registers = observer, circuit, registers
        self.aig, self._signals = observer.aig, dict[str, Bus]()
        self.seen, self.age, self.due = map(self._of, (observer.seen, observer.age, observer.due))
        self.is_busy = self._of([observer.is_busy])

    def _of(self, bus: Bus) -> Expr:
        self._signals[name := str(len(self._signals))] = bus
        return Ref(name, len(bus))

    def _value(self, role: str) -> Expr:
        return self._of(values_of(self.registers[role]))

    def _has(self, bits: list[Trit], bus: Bus) -> Expr:
        aig = self.aig
        return self._of(
            [aig.and_(aig.equal(values_of(bits), bus), aig.not_(aig.any(b.unknown for b in bits)))]
        )

    def _token_is_in(self, role: str, when: Expr) -> Expr:
        return _implies(all_of([self.is_busy, when]), self._has(self.registers[role], self.observer.token))

    def holds(self) -> int:
        observer, registers = self.observer, self.registers
        claims = [
            _is(self.seen, "<=", observer.words),
            _implies(self.is_busy, _is(self.age, ">=", 1), _is(self.age, "<=", self.seen)),
            *(self._has(registers[f"late_{n}"], late) for n, late in observer.late.items() if late),
            *(self._adjustable() if "seen" in registers else self._fixed()),
        ]
        for role in registers.keys() & {"at", "last", "full", "is_one", "seen"}:
            claims.append(self._has(registers[role], values_of(registers[role])))
        return int(Blaster(self.aig, self._signals).truth(all_of(claims)))

    def _in_memory(self, depth: int, when: Expr) -> Expr:
        """The write address has moved on by the token's age."""
        circuit, at = self.circuit, self._value("at")
        if not circuit.word:
            return Const(0)
        address = self._of(circuit.address)
        reached = Binary("+", address, self.age)
        return _implies(
            all_of([self.is_busy, when]),
            self._of([self.aig.and_(circuit.is_known, self.aig.equal(circuit.word, self.observer.token))]),
            _is(address, "<", depth),
            any_of([_is(reached, "==", at), _is(reached, "==", Binary("+", at, Const(depth)))]),
        )

    def _fixed(self) -> Iterator[Expr]:
        observer, seen, age, at = self.observer, self.seen, self.age, self._value("at")
        depth = observer.words - 1
        yield _is(at, "<", depth)
        yield _is(self._value("last"), "==", _is(at, "==", depth - 1))
        yield _is(self._value("full"), "==", _is(seen, ">=", depth))
        yield _implies(_is(seen, "<", depth), _is(at, "==", seen))
        yield _implies(_is(seen, "<=", depth), self._has(self.registers["shown"], observer.fill))
        yield self._token_is_in("shown", _is(age, "==", observer.words))
        if "stages" not in self.registers:
            yield self._in_memory(depth, _is(age, "<", depth))
            yield self._token_is_in("oldest", _is(age, "==", depth))
            return
        stages, width = self.registers["stages"], len(observer.token)
        for stage in range(depth):
            is_here = all_of([self.is_busy, _is(age, "==", stage + 1)])
            yield _implies(is_here, self._has(stages[stage * width : (stage + 1) * width], observer.token))

    def _adjustable(self) -> Iterator[Expr]:
        age, due, has_begun = self.age, self.due, _is(self.seen, ">", 0)
        yield _is(due, ">=", 1)
        yield _is(self._value("seen"), "==", self.seen)
        yield _is(self._value("full"), "==", _is(self.seen, ">=", due))
        yield _implies(has_begun, _is(self._value("is_one"), "==", _is(due, "==", 1)))
        yield self._in_memory(1 << len(self.registers["at"]), TRUE)
        yield self._token_is_in("newest", _is(age, "==", 1))
        yield self._token_is_in("oldest", all_of([_is(age, "==", due), _is(age, ">", 1)]))
