"""How the compiler believes the flip-flops follow the design's state. A proof checks it, never trusts it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...automata.positions import closures, useful_states
from ...logic import words
from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.bits import set_bits
from ...model.expr import ACTIVE, AGE, STATE, Const, Holds, Mux, Ref, Slot, binary
from ...model.machine import Nfa
from ...rtl.plan import Binding, ControllerPlan, MachinePlan
from ...rtl.timers import static_names, timers_of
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
            buses, conditions = _controller_registers(Blaster(aig, specification.named[path]), plan, own)
            claims += [
                *conditions,
                *(_holds(aig, held[slot], bus) for slot, bus in buses.items() if slot in held),
            ]
        elif isinstance(plan, MachinePlan):
            claims += _machine_claims(aig, plan, own, held)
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
            buses |= _controller_registers(Blaster(aig, specification.named[path]), plan, own)[0]
        elif isinstance(plan, MachinePlan):
            buses |= _machine_registers(aig, plan, own, registers[AGE].width if AGE in registers else 0)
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


def _classes(
    aig: Aig, plan: MachinePlan, signals: Mapping[Slot, Bus], timer_width: int
) -> Iterator[tuple[int, dict[Slot, Bus]]]:
    """For each state of the plan: whether it stands for the present one, and its registers then."""

    def is_at(state: int) -> int:
        values = plan.origin(state).items()
        return int(
            aig.all(
                aig.equal(signals[slot], aig.constant(value, len(signals[slot]))) for slot, value in values
            )
        )

    for index, members in enumerate(plan.minimized.classes()):
        buses = {STATE: aig.constant(plan.encoding.codes[index], plan.encoding.width)}
        if timer_width:
            buses[AGE] = _timer(aig, signals[AGE], plan.design.machine.states[index].timer_limit, timer_width)
        yield aig.any(map(is_at, members)), buses


def _machine_claims(
    aig: Aig, plan: MachinePlan, signals: Mapping[Slot, Bus], held: Mapping[Slot, Held]
) -> Iterator[int]:
    yield aig.any(
        aig.all([applies, *(_holds(aig, held[slot], bus) for slot, bus in buses.items() if slot in held)])
        for applies, buses in _classes(aig, plan, signals, len(held.get(AGE, ())))
    )


def _machine_registers(
    aig: Aig, plan: MachinePlan, signals: Mapping[Slot, Bus], timer_width: int
) -> dict[Slot, Bus]:
    chosen: dict[Slot, Bus] = {}
    for applies, buses in reversed(list(_classes(aig, plan, signals, timer_width))):
        chosen = {slot: words.choose(aig, applies, bus, chosen.get(slot, bus)) for slot, bus in buses.items()}
    return chosen


def _controller_registers(
    blaster: Blaster, plan: ControllerPlan, signals: Mapping[Slot, Bus]
) -> tuple[dict[Slot, Bus], list[int]]:
    """The state registers and the timers, and the conditions that the specification's own state meets."""
    aig: Any = blaster.algebra
    static, minimized = static_names(plan.design.controller), plan.minimized
    charts = zip(
        minimized.source.controller.charts, plan.design.controller.charts, minimized.numbers, plan.machines
    )
    buses, conditions = dict[Slot, Bus](), list[int]()
    for source, chart, numbers, coded in charts:
        number, codes = signals[source.slot], dict(zip(chart.leaves, coded.encoding.codes))
        cases, inside = [], [aig.false] * len(source.states)
        buses[chart.slot] = aig.constant(0, coded.encoding.width)
        for leaf in (leaf for leaf in source.leaves if leaf in numbers):
            cases.append(here := aig.equal(number, aig.constant(leaf, len(number))))
            for bit in set_bits(codes[numbers[leaf]]):
                buses[chart.slot][bit] = aig.or_(buses[chart.slot][bit], here)
            for index in source.lineage(leaf):
                inside[index] = aig.or_(inside[index], here)
        ages = {
            index: signals[source.age_slot(index)]
            for index, state in enumerate(source.states)
            if state.timer_limit
        }
        conditions.append(aig.any(cases))
        conditions += (aig.or_(inside[index], aig.not_(aig.any(age))) for index, age in ages.items())
        for timer in timers_of(chart, static):
            count = aig.constant(0, timer.width)
            for index, age in ages.items():
                if (stop := timer.stops.get(numbers.get(index, -1))) is not None:
                    limit = blaster.bits(stop, len(age))
                    shown = words.choose(aig, words.less(aig, age, limit, signed=False), age, limit)
                    count = words.choose(aig, inside[index], [*shown, *count[len(shown) :]], count)
            buses[timer.slot] = count
    return buses, conditions


def _timer(aig: Aig, age: Bus, limit: int, width: int) -> Bus:
    """The timer is the age, but stops at the state's limit."""
    now = Ref("age", len(age))
    return Blaster(aig, {"age": age}).bits(Mux(binary("<", now, Const(limit)), now, Const(limit)), width)


def _nfa_claims(aig: Aig, nfa: Nfa, active: Bus, held: Mapping[Slot, Held]) -> Iterator[int]:
    expected = [aig.false] * len(active)
    for position, closure in closures(nfa).items():
        for flag in filter(None, held.get(Slot(Holds.ACTIVE, str(position)), ())):
            for state in set_bits(closure):
                expected[state] = aig.or_(expected[state], flag)
    # States that lead nowhere have no flip-flop, and nothing depends on them.
    yield from (aig.not_(aig.xor(active[state], expected[state])) for state in sorted(useful_states(nfa)))
