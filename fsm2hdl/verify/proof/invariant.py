"""How the compiler believes the flip-flops follow the design's state. A proof checks it, never trusts it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from ...automata.positions import closures, useful_states
from ...logic.aig import Aig
from ...logic.blast import Blaster
from ...model.expr import apply, const, ref, set_bits
from ...model.machine import Nfa
from ...rtl.plan import Binding, MachinePlan

Bus = Sequence[int]
# A register of the module. Nothing is claimed of a bit that it lacks.
Held = Sequence[int | None]


def correspondence(
    aig: Aig, bindings: Sequence[Binding], signals: Mapping[str, Bus], flip_flops: Mapping[str, Held]
) -> int:
    """`signals` are the specification's; `flip_flops` are the module's registers."""
    claims: list[int] = []
    for path, plan, registers in bindings:
        own = {name.removeprefix(path): bus for name, bus in signals.items() if name.startswith(path)}
        held = {key: flip_flops[register.name] for key, register in registers.items()}
        if isinstance(plan, MachinePlan):
            claims += _machine_claims(aig, plan, own, held)
        elif isinstance(plan.design.body, Nfa):
            claims += _nfa_claims(aig, plan.design.body, own["@active"], held)
    return int(aig.all(claims))


def _holds(aig: Aig, register: Held, value: Bus) -> int:
    return int(
        aig.equal(
            [wanted if bit is None else bit for bit, wanted in zip(register, value, strict=True)], value
        )
    )


def _machine_claims(
    aig: Aig, plan: MachinePlan, signals: Mapping[str, Bus], held: Mapping[str, Held]
) -> Iterator[int]:
    def has(bus: Held, value: int) -> int:
        return _holds(aig, bus, aig.constant(value, len(bus)))

    pairs = []
    for index, members in enumerate(plan.minimized.classes()):
        origins = aig.any(
            aig.all(has(signals[name], value) for name, value in plan.origin(m).items()) for m in members
        )
        coded = has(held["@state"], plan.encoding.codes[index]) if "@state" in held else aig.true
        timed = (
            _timer_follows(aig, held["@age"], signals["@age"], plan.design.machine.states[index].timer_limit)
            if "@age" in held
            else aig.true
        )
        pairs.append(aig.all([origins, coded, timed]))
    yield aig.any(pairs)
    yield from (_holds(aig, bus, signals[name]) for name, bus in held.items() if not name.startswith("@"))


def _timer_follows(aig: Aig, timer: Held, age: Bus, limit: int) -> int:
    """The timer is the age, but stops at the state's limit."""
    now = ref("age", len(age))
    expected = apply("mux", apply("<", now, const(limit)), now, const(limit))
    return _holds(aig, timer, Blaster(aig, {"age": age}).bits(expected, len(timer)))


def _nfa_claims(aig: Aig, nfa: Nfa, active: Bus, held: Mapping[str, Held]) -> Iterator[int]:
    expected = [aig.false] * len(active)
    for position, closure in closures(nfa).items():
        for flag in filter(None, held.get(str(position), ())):
            for state in set_bits(closure):
                expected[state] = aig.or_(expected[state], flag)
    # States that lead nowhere have no flip-flop, and nothing depends on them.
    yield from (aig.not_(aig.xor(active[state], expected[state])) for state in sorted(useful_states(nfa)))
