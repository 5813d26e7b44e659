"""How the compiler believes the flip-flops follow the design's state. A proof checks it, never trusts it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ...automata.positions import closures, useful_states
from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.bits import set_bits
from ...model.expr import ACTIVE, AGE, STATE, Const, Holds, Mux, Ref, Slot, binary
from ...model.machine import Nfa
from ...rtl.plan import Binding, MachinePlan
from ..specification import Bus

# A register of the module. Nothing is claimed of a bit that it lacks.
Held = Sequence[int | None]


def correspondence(
    aig: Aig, bindings: Sequence[Binding], signals: Mapping[Slot, Bus], flip_flops: Mapping[str, Held]
) -> int:
    """`signals` are the specification's; `flip_flops` are the module's registers."""
    claims: list[int] = []
    for path, plan, registers in bindings:
        own = {slot._replace(path=""): bus for slot, bus in signals.items() if slot.path == path}
        held = {key: flip_flops[register.name] for key, register in registers.items()}
        if isinstance(plan, MachinePlan):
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
    yield from (_holds(aig, bus, signals[name]) for name, bus in held.items() if name.holds is Holds.VALUE)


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
