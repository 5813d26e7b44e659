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
        signals = specification.signals.items()
        own = {
            slot._replace(path=slot.path[len(path) :]): bus
            for slot, bus in signals
            if slot.path.startswith(path)
        }
        held = {slot: flip_flops[path, slot] for slot in registers}
        claims += (_holds(aig, bits, own[slot]) for slot, bits in held.items() if slot.holds is Holds.VALUE)
        if isinstance(plan, ControllerPlan):
            claims += _controller_claims(Blaster(aig, specification.named[path]), plan, own, held)
        elif isinstance(plan, MachinePlan):
            claims += _machine_claims(aig, plan, own, held)
        elif isinstance(plan.design.body, Nfa):
            claims += _nfa_claims(aig, plan.design.body, own[ACTIVE], held)
    return int(aig.all(claims))


def _holds(aig: Aig, register: Held, value: Bus) -> int:
    return int(
        aig.equal(
            [wanted if bit is None else bit for bit, wanted in zip(register, value, strict=True)], value
        )
    )


def _machine_claims(
    aig: Aig, plan: MachinePlan, signals: Mapping[Slot, Bus], held: Mapping[Slot, Held]
) -> Iterator[int]:
    def has(bus: Held, value: int) -> int:
        return _holds(aig, bus, aig.constant(value, len(bus)))

    pairs = []
    for index, members in enumerate(plan.minimized.classes()):
        origins = aig.any(
            aig.all(has(signals[name], value) for name, value in plan.origin(m).items()) for m in members
        )
        coded = has(held[STATE], plan.encoding.codes[index]) if STATE in held else aig.true
        timed = (
            _timer_follows(aig, held[AGE], signals[AGE], plan.design.machine.states[index].timer_limit)
            if AGE in held
            else aig.true
        )
        pairs.append(aig.all([origins, coded, timed]))
    yield aig.any(pairs)


def _controller_claims(
    blaster: Blaster, plan: ControllerPlan, signals: Mapping[Slot, Bus], held: Mapping[Slot, Held]
) -> Iterator[int]:
    aig: Any = blaster.algebra
    static, minimized = static_names(plan.design.controller), plan.minimized
    charts = zip(
        minimized.source.controller.charts, plan.design.controller.charts, minimized.numbers, plan.machines
    )
    for source, chart, numbers, coded in charts:
        number, codes = signals[source.slot], dict(zip(chart.leaves, coded.encoding.codes))
        cases, inside = [], [aig.false] * len(source.states)
        for leaf in (leaf for leaf in source.leaves if leaf in numbers):
            here = aig.equal(number, aig.constant(leaf, len(number)))
            code = aig.constant(codes[numbers[leaf]], coded.encoding.width)
            cases.append(aig.and_(here, _holds(aig, held[chart.slot], code)) if chart.slot in held else here)
            for index in source.lineage(leaf):
                inside[index] = aig.or_(inside[index], here)
        yield aig.any(cases)
        ages = {
            index: signals[source.age_slot(index)]
            for index, state in enumerate(source.states)
            if state.timer_limit
        }
        yield from (aig.or_(inside[index], aig.not_(aig.any(age))) for index, age in ages.items())
        for timer in timers_of(chart, static):
            count = aig.constant(0, timer.width)
            for index, age in ages.items():
                if (stop := timer.stops.get(numbers.get(index, -1))) is not None:
                    limit = blaster.bits(stop, len(age))
                    shown = words.choose(aig, words.less(aig, age, limit, signed=False), age, limit)
                    count = words.choose(aig, inside[index], [*shown, *count[len(shown) :]], count)
            yield _holds(aig, held[timer.slot], count)


def _timer_follows(aig: Aig, timer: Held, age: Bus, limit: int) -> int:
    """The timer is the age, but stops at the state's limit."""
    now = Ref("age", len(age))
    expected = Mux(binary("<", now, Const(limit)), now, Const(limit))
    return _holds(aig, timer, Blaster(aig, {"age": age}).bits(expected, len(timer)))


def _nfa_claims(aig: Aig, nfa: Nfa, active: Bus, held: Mapping[Slot, Held]) -> Iterator[int]:
    expected = [aig.false] * len(active)
    for position, closure in closures(nfa).items():
        for flag in filter(None, held.get(Slot(Holds.ACTIVE, str(position)), ())):
            for state in set_bits(closure):
                expected[state] = aig.or_(expected[state], flag)
    # States that lead nowhere have no flip-flop, and nothing depends on them.
    yield from (aig.not_(aig.xor(active[state], expected[state])) for state in sorted(useful_states(nfa)))
