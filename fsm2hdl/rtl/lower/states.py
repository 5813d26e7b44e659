"""A state register: its constants, its protection against upsets, and the tests and moves of its states."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ...encoding.taps import Tap
from ...model.builders import bit_junction, concat, negation, sliced
from ...model.expr import And, Binary, Compare, Const, Expr, Mux, Not, Or, Parity, Ref, Slice
from ..names import identifier
from ..plan import Coded
from ..tree import (
    Assign,
    Case,
    Constant,
    Constants,
    FlipFlops,
    If,
    Keep,
    Section,
    Signal,
    Statement,
    bit,
    loading,
)
from .builder import Builder

# A longer list of merged states is cut short in comments.
MOST_NAMED = 12


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


class StateRegister:
    """Logic reads `now` and assigns `next`, starting from `default`. `stored` is the flip-flops' own value.

    A machine of one state has no register, and no `labels`.
    """

    def __init__(self, builder: Builder, coded: Coded, prefix: str) -> None:
        self.builder, self.coded, self.prefix, self.encoding = builder, coded, prefix, coded.encoding
        self.labels: list[Const] = []
        self.illegal: Expr = bit(0)
        is_one_hot = self.encoding.name == "onehot" or (
            self.encoding.name == "custom"
            and len(coded.names) > 2
            and {c.bit_count() for c in self.encoding.codes} == {1}
        )
        self.by_bit = is_one_hot and coded.recovery is None
        self.holds = not (self.by_bit or self.encoding.syndromes)
        if len(coded.names) > 1:
            self._declare(self._declare_constants())

    def _declare_constants(self) -> str:
        builder, prefix, members = self.builder, self.prefix, []
        descriptions = self.coded.descriptions
        for name, code, merged in zip(self.coded.names, self.encoding.codes, self.coded.members):
            wanted = identifier(prefix + name, "s").upper()
            namesake = wanted if wanted in builder.generics and not builder.generics[wanted].wire else ""
            label = builder.name(f"ST_{wanted}" if namesake else wanted)
            note = f"stands for {listing(merged)}" if len(merged) > 1 else ""
            if not note and not namesake and label != (prefix + name).upper() and not name.isdigit():
                note = f"state {name}"
            if name in descriptions:
                note = f"{note or f'state {name}'}: {descriptions[name]}"
            size, value = (0, code.bit_length() - 1) if self.by_bit else (self.encoding.width, code)
            members.append(Constant(label, size, value, note, namesake=namesake))
            self.labels.append(Const(value, size, label))
        kind = builder.name(f"{prefix}state_{'bit' if self.by_bit else 't'}")
        comment = f"Bit of each state in {prefix}state_q" if self.by_bit else "States"
        builder.constants.append(Constants(comment, members, kind))
        return kind

    def _declare(self, kind: str) -> None:
        builder, encoding, coded = self.builder, self.encoding, self.coded
        guarded = coded.recovery is not None
        initial = self._code(coded.initial)
        power_on = None if coded.power_on is None else self._code(coded.power_on)
        # Such a register can hold what an enumerated type cannot, or starts where Amaranth's cannot.
        if self.by_bit or guarded or power_on not in (None, initial):
            kind = ""
        q, d = (
            builder.signal(f"{self.prefix}state_{end}", encoding.width, Section.STATE, kind=kind)
            for end in "qd"
        )
        self.stored, self.next = q.ref, d.ref
        if guarded and (builder.clocking.powers_on or power_on):
            # Synthesis stores a bit that powers on at 1 inverted. Behind a barrier, it can still be found.
            self.stored = self._kept("state_held", q.ref)
        self.now = self._corrected(self.stored) if encoding.syndromes else self.stored
        self.default: Expr = self.now
        if not self.holds:
            self.default = Const(0, encoding.width) if self.by_bit else initial
        bank = self._protected(q, initial) if guarded else loading(q, d.ref, initial, is_state=True)
        builder.flip_flops.append(bank._replace(power_on=power_on, attributes=coded.attributes))

    def _code(self, state: int) -> Const:
        return Const(self.encoding.codes[state], self.encoding.width) if self.by_bit else self.labels[state]

    def _protected(self, q: Signal, initial: Expr) -> FlipFlops:
        """Synthesis would merge state bits that always agree, and so undo the code's redundancy."""
        builder = self.builder
        enable, following = builder.clocking.enable, self.next
        force = self.flag_illegal() if enable or builder.has_error_output else None
        if enable and self.encoding.syndromes:  # A corrected state is written back even while nothing moves.
            moving = bit_junction(Or, [Ref(enable, 1), self.illegal])
            following = builder.wire(f"{self.prefix}state_load", Mux(moving, following, self.now, q.width))
            force = bit(1)
        bank = loading(q, self._kept("state_kept", following), initial, is_state=True)
        return bank._replace(keep=True, force=force if enable else None)

    def flag_illegal(self) -> Expr:
        if self.illegal == bit(0):
            self.illegal = self.builder.signal(f"{self.prefix}illegal", 1, Section.CONDITIONS).ref
            self.builder.logic.append(Assign(self.illegal, self.among(range(len(self.labels)), inside=False)))
        return self.illegal

    def _kept(self, hint: str, source: Expr) -> Ref:
        kept = self.builder.signal(f"{self.prefix}{hint}", source.width, Section.STATE).ref
        self.builder.logic.append(Keep(kept, source, self.builder.name(f"{self.prefix}keep_state")))
        return kept

    def _corrected(self, state: Ref) -> Ref:
        """The state with the one bit that the parity checks blame turned back."""
        columns = self.encoding.syndromes
        checks = max(columns).bit_length()
        parities = (
            Parity(tuple(sliced(state, index) for index, column in enumerate(columns) if column >> check & 1))
            for check in reversed(range(checks))
        )
        syndrome = self.builder.wire(f"{self.prefix}syndrome", concat(parities))
        flips = concat(Compare("==", syndrome, Const(column, checks)) for column in reversed(columns))
        return self.builder.wire(f"{self.prefix}state_fixed", Binary("^", state, flips, state.width))

    def _bit(self, signal: Expr, state: int) -> Expr:
        return Slice(signal, self.labels[state].value, 1, self.labels[state].name)

    def test(self, state: int) -> Expr:
        if not self.labels:
            return bit(1)
        return self._bit(self.now, state) if self.by_bit else Compare("==", self.now, self.labels[state])

    def among(self, states: Iterable[int], *, inside: bool = True) -> Expr:
        tests = map(self.test, states)
        return bit_junction(Or, tests) if inside else bit_junction(And, map(negation, tests))

    def coded_outputs(self) -> dict[str, Expr]:
        """The outputs that are bits of the register."""
        if not self.labels:
            return {}
        return {name: self._tapped(taps) for name, taps in self.coded.taps.items()}

    def _tapped(self, taps: Sequence[Tap]) -> Expr:
        low = taps[0].bit or 0
        if list(taps) == [Tap(low + offset) for offset in range(len(taps))] and not self.by_bit:
            return sliced(self.now, low, len(taps))
        bits: list[Expr] = []
        for tap in reversed(taps):
            source: Expr = bit(0)
            if tap.bit is not None:
                source = sliced(self.now, tap.bit)
                if self.by_bit and 1 << tap.bit in self.encoding.codes:
                    source = self.test(self.encoding.codes.index(1 << tap.bit))
            bits.append(negation(source) if tap.is_inverted else source)
        return concat(bits)

    def move(self, source: int, target: int) -> list[Statement]:
        """Inside the arm of `source`."""
        if not self.labels or (target == source and self.holds):
            return []
        return [
            Assign(self._bit(self.next, target), bit(1))
            if self.by_bit
            else Assign(self.next, self.labels[target])
        ]

    def stay_among(self, states: Sequence[int]) -> list[Statement]:
        """With a bit for each state, and where one of these is active."""
        if len(states) == len(self.labels):
            return self.jump(None)
        return [Assign(self._bit(self.next, state), self.test(state)) for state in states]

    def jump(self, target: int | None) -> list[Statement]:
        """Overrides whatever was assigned before. Without a target, the state stays."""
        if target is None:
            return [Assign(self.next, self.now)]
        if self.by_bit:
            return [Assign(self.next, self.default), Assign(self._bit(self.next, target), bit(1))]
        return [Assign(self.next, self.labels[target])]

    def select(self, bodies: Mapping[int, Sequence[Statement]]) -> list[Statement]:
        """One arm for each state that has something to do."""
        if not (arms := {state: body for state, body in bodies.items() if body}):
            return []
        if self.by_bit:
            return [If([(self.test(state), body) for state, body in arms.items()], exclusive=True)]
        return [Case(self.now, [(self.labels[state], body) for state, body in arms.items()], [])]

    def select_next(
        self,
        bodies: Sequence[Sequence[Statement]],
        on_recovery: Sequence[Statement] = (),
        *,
        names_last: bool = False,
    ) -> list[Statement]:
        """An arm for every state. Codes that no state has take the last one's, unless it `names_last`."""
        if self.by_bit:
            return self.select(dict(enumerate(bodies)))
        items = list(zip(self.labels, bodies))
        if self.coded.recovery is None and names_last:
            return [Case(self.now, items, [])]
        if self.coded.recovery is None:
            return [Case(self.now, items[:-1], bodies[-1], self.labels[-1])]
        return [Case(self.now, items, [*self.jump(self.coded.recovery), *on_recovery])]


def described(body: Sequence[Statement], description: str, idle: Sequence[Statement]) -> list[Statement]:
    """The branch of a transition, with its description as a comment."""
    statements = list(body or idle)
    if not description or not statements or not isinstance(statements[0], Assign):
        return list(body)
    return [statements[0]._replace(heading=f"Transition: {description}"), *statements[1:]]


def _opposite(condition: Expr) -> Expr:
    """`a || b` reads better than `!(!a && !b)`."""
    if isinstance(condition, And) and all(isinstance(term, Not) for term in condition.terms):
        return bit_junction(Or, map(negation, condition.terms))
    return negation(condition)


def first_match(
    branches: Iterable[tuple[Expr, Sequence[Statement]]],
    otherwise: Sequence[Statement],
    idle: Sequence[Statement],
) -> list[Statement]:
    """An if-chain without its needless branches. A branch that changes nothing says so with `idle`."""
    kept: list[tuple[Expr, Sequence[Statement]]] = []
    for condition, body in branches:
        if condition == bit(1):
            otherwise = body
            break
        if condition != bit(0):
            kept.append((condition, body))
    while kept and kept[-1][1] == otherwise:
        kept.pop()
    if kept and not kept[-1][1]:  # Turn `if (c) nothing; else x;` around.
        kept[-1], otherwise = (_opposite(kept[-1][0]), otherwise), []
    return [If([(test, body or idle) for test, body in kept], otherwise)] if kept else list(otherwise)
