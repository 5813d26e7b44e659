"""How the compiler believes the flip-flops follow the design's state. A proof checks it, never trusts it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ...automata.positions import closures, useful_states
from ...logic import words
from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.bits import set_bits
from ...model.expr import ACTIVE, Holds, Key, Slot
from ...model.nfa import Nfa
from ...rtl.plan import Binding, ControllerPlan, StreamPlan
from ...rtl.timers import timed_states
from ...rtl.tree import base
from ..specification.circuit import Specification
from ..specification.storage import Bus

# A register of the module. Nothing is claimed of a bit that it lacks.
Held = Sequence[int | None]


def correspondence(
    specification: Specification, bindings: Sequence[Binding], flip_flops: Mapping[tuple[str, Slot], Held]
) -> int:
    """`flip_flops` are the module's registers, by the path of their binding and their slot."""
    aig, claims = specification.aig, list[int]()
    for path, plan, registers in bindings:
        own = _signals_within(specification, path)
        held = {slot: flip_flops[path, slot] for slot in registers}
        claims += (_holds(aig, bits, own[slot]) for slot, bits in held.items() if slot.holds is Holds.VALUE)
        if isinstance(plan, ControllerPlan):
            for number, coded in enumerate(plan.machines):
                cases = []
                for applies, code in zip(_classes(aig, plan, number, own), coded.encoding.codes):
                    wanted = aig.constant(code, coded.encoding.width)
                    cases.append(aig.and_(applies, _holds(aig, held.get(coded.slot, wanted), wanted)))
                claims.append(aig.any(cases))
            timers, conditions = _timers(specification, path, plan)
            claims += conditions
            claims += (_holds(aig, held[slot], bus) for slot, bus in timers.items() if slot in held)
        elif isinstance(plan, StreamPlan):
            claims += _stream_claims(aig, plan, own, {base(registers[slot]): held[slot] for slot in held})
        elif isinstance(plan.design.body, Nfa):
            claims += _nfa_claims(aig, plan.design.body, own[ACTIVE], held)
    return int(aig.all(claims))


def expected_registers(
    specification: Specification, bindings: Sequence[Binding]
) -> dict[tuple[str, Slot], Bus]:
    """What the flip-flops should hold.

    Where several states could stand for the present one, the first does.
    """
    aig, expected = specification.aig, dict[tuple[str, Slot], Bus]()
    for path, plan, registers in bindings:
        own = _signals_within(specification, path)
        buses = dict(own)
        if isinstance(plan, ControllerPlan):
            buses |= _timers(specification, path, plan)[0]
            for number, coded in enumerate(plan.machines):
                bus = aig.constant(0, coded.encoding.width)
                for applies, code in reversed(
                    list(zip(_classes(aig, plan, number, own), coded.encoding.codes))
                ):
                    bus = words.choose(aig, applies, aig.constant(code, len(bus)), bus)
                buses[coded.slot] = bus
        elif isinstance(plan, StreamPlan):
            blaster = Blaster(aig, own)
            buses |= {Slot(Holds.ACTIVE, name): [blaster.truth(bit)] for name, bit in plan.expected.items()}
        expected |= {(path, slot): buses[slot] for slot in registers}
    return expected


def _signals_within(specification: Specification, path: str) -> dict[Slot, Bus]:
    signals = specification.signals.items()
    return {
        slot._replace(path=slot.path[len(path) :]): bus for slot, bus in signals if slot.path.startswith(path)
    }


def _holds(aig: Aig, register: Held, value: Bus) -> int:
    return int(
        aig.equal(
            [wanted if bit is None else bit for bit, wanted in zip(register, value, strict=True)], value
        )
    )


def _classes(aig: Aig, plan: ControllerPlan, machine: int, signals: Mapping[Slot, Bus]) -> Iterator[int]:
    """For each state of one machine of the plan, whether it stands for the present one."""
    source = plan.minimized.source.charts[machine]
    leaves = source.leaves

    def is_at(state: int) -> int:
        values = plan.origin(state) if plan.origin else {source.slot: leaves[state] - 1}
        tests = (aig.equal(signals[slot], aig.constant(n, len(signals[slot]))) for slot, n in values.items())
        return int(aig.all(tests))

    return (aig.any(map(is_at, members)) for members in plan.minimized.classes(machine))


def _timers(
    specification: Specification, path: str, plan: ControllerPlan
) -> tuple[dict[Slot, Bus], list[int]]:
    """What each timer should hold, and that a state's age is 0 while it is not active."""
    aig, buses, conditions = specification.aig, dict[Slot, Bus](), list[int]()
    for source in plan.minimized.source.charts:
        for index in source.timed_states:
            (inside,) = specification.named[path][source.inside_slot(index)]
            age = specification.signals[source.age_slot(index).within(path)]
            conditions.append(aig.or_(inside, aig.not_(aig.any(age))))
    for source, index, timer, stop in timed_states(plan):
        signals = specification.named[path]
        age, (inside,) = (
            specification.signals[source.age_slot(index).within(path)],
            signals[source.inside_slot(index)],
        )
        limit, count = (
            Blaster(aig, signals).bits(stop, len(age)),
            buses.get(timer.slot, aig.constant(0, timer.width)),
        )
        shown = words.choose(aig, words.less(aig, age, limit, signed=False), age, limit)
        buses[timer.slot] = words.choose(aig, inside, [*shown, *count[len(shown) :]], count)
    return buses, conditions


def _stream_claims(
    aig: Aig, plan: StreamPlan, own: Mapping[Slot, Bus], held: Mapping[str, Held]
) -> list[int]:
    """Leaves out the claims that speak of a bit which the module lacks."""
    lacking = aig.input()
    signals: dict[Key, Bus] = dict(own.items())
    signals |= {name: [lacking if bit is None else bit for bit in bits] for name, bits in held.items()}
    claims = list(map(Blaster(aig, signals).truth, plan.claims))
    if lacking not in aig.cone(claims):
        return claims
    return [claim for claim in claims if lacking not in aig.cone([claim])]


def _nfa_claims(aig: Aig, nfa: Nfa, active: Bus, held: Mapping[Slot, Held]) -> Iterator[int]:
    expected = [aig.false] * len(active)
    for position, closure in closures(nfa).items():
        for flag in filter(None, held.get(Slot(Holds.ACTIVE, str(position)), ())):
            for state in set_bits(closure):
                expected[state] = aig.or_(expected[state], flag)
    # States that lead nowhere have no flip-flop, and nothing depends on them.
    yield from (aig.not_(aig.xor(active[state], expected[state])) for state in sorted(useful_states(nfa)))
