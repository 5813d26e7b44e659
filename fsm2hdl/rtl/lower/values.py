"""The value of one register or output, from all the places that assign it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...model.bits import mask
from ...model.builders import bit_junction, negation
from ...model.chart import Action, Actions
from ...model.evaluate import bounds, natural_width, substituted
from ...model.expr import And, Binary, Const, Expr, Mux, Or
from ..tree import Assign, Case, If, Statement, base, bit
from .effects import Effects
from .firing import Firing
from .places import Layer, Occasion, Place
from .sizing import Sizer, bits_of
from .states import first_match

# A layer with more different values than this becomes a case statement; so many in all become `?:`.
LONGEST_CHAIN, LONGEST_CHOICE = 3, 2


class _Arm(NamedTuple):
    """The places of a layer that assign the same."""

    places: list[Place]
    actions: Actions
    body: list[Statement]


class ValueLowering:
    """Statements that give `target` its value. `fixed` replaces inputs that make no difference to it.

    With `effects`, they obey strobes of the next-state block, and otherwise wires of their own. With
    `keeps_branches`, the tests stay statements, so that a simulator gives the default while the state is X.
    """

    effects: Effects | None = None
    keeps_branches = False

    def __init__(self, sizer: Sizer, firing: Firing | None, target: Expr, fixed: Mapping[str, Expr]) -> None:
        self.sizer, self.firing, self.target, self.fixed = sizer, firing, target, fixed

    def _sized(self, expr: Expr, width: int, low: int = 0) -> Expr:
        return self.sizer.value(substituted(expr, self.fixed) if self.fixed else expr, width, low)

    def _when(self, places: Sequence[Place], actions: Actions) -> Expr:
        if self.effects and places[0].occasion is not Occasion.ACTIVE:
            return self.effects.strobe(places, actions)

        def test(place: Place) -> Expr:
            assert self.firing is not None
            if place.occasion is Occasion.MOVE:
                return self.firing.fires(place.state, place.move)
            if place.occasion is Occasion.ACTIVE:
                return self.firing.inside(place.state)
            return (self.firing.exits if place.occasion is Occasion.EXIT else self.firing.enters)(place.state)

        return bit_junction(Or, map(test, places))

    def _part(self, action: Action, low: int) -> list[Statement]:
        start, end = max(low, 0), min(low + action.width, self.target.width)
        if start >= end:
            return []
        return [
            Assign(
                bits_of(self.target, start, end - start), self._sized(action.value, end - start, start - low)
            )
        ]

    def _word(self, action: Action, index: Expr) -> list[Statement]:
        array = self.sizer.builder.find(base(self.target))
        index = substituted(index, self.fixed) if self.fixed else index
        address, is_inside = self.sizer.address(index, array.depth, f"{array.name}_write_index")
        if isinstance(address, Const) and address.value >= array.depth:
            return []
        assert isinstance(action.low, Const)
        target = bits_of(array.word(address), action.low.value, action.width)
        return first_match([(is_inside, [Assign(target, self._sized(action.value, action.width))])], [], [])

    def assigns(self, actions: Actions) -> list[Statement]:
        body: list[Statement] = []
        for action in actions:
            if action.address is not None:
                body += self._word(action, action.address)
                continue
            if action.low is None:
                body = [Assign(self.target, self._sized(action.value, self.target.width))]
                continue
            (least, most), width = bounds(action.low), natural_width(action.low)
            position = self._sized(action.low, width)
            if least == most or isinstance(position, Const):
                body += self._part(
                    action, position.value if isinstance(position, Const) and least >= 0 else least
                )
                continue
            lows = range(max(least, 1 - action.width), min(most + 1, self.target.width))
            items = [
                (Const(low & mask(width), width), self._part(action, low))
                for low in lows
                if low % _stride(action.low) == 0
            ]
            if items:
                body.append(Case(self.sizer.builder.wire(f"{base(self.target)}_index", position), items, []))
        return body

    def statements(self, start: Expr | None, shared: Actions, layers: Sequence[Layer]) -> list[Statement]:
        """`start` is the default, which a register lacks, and `shared` comes before all machines."""
        body = self.assigns((*([Action("", start)] if start else []), *shared))
        for layer in layers:
            arms = [_Arm(places, actions, self.assigns(actions)) for actions, places in layer.items()]
            body = self._over(body, [arm for arm in arms if arm.body and arm.body != body])
        return body

    def _over(self, earlier: list[Statement], arms: Sequence[_Arm]) -> list[Statement]:
        places = [place for arm in arms for place in arm.places]
        if len(arms) > LONGEST_CHAIN and self.firing:
            position = self.firing.position
            if all(place.occasion is Occasion.ACTIVE and place.state in position for place in places):
                return earlier + self.firing.register.select(
                    {position[place.state]: arm.body for arm in arms for place in arm.places}
                )
        branches = [(self._when(arm.places, arm.actions), arm.body) for arm in arms]
        branches = [(test, own) for test, own in branches if test != bit(0)]
        if len(branches) > LONGEST_CHAIN:
            return [*earlier, If(branches, exclusive=True)]
        if not branches:
            return earlier
        if any(self._whole(own[:1]) is None for _, own in branches):
            return earlier + first_match(branches, [], [])
        old = self._whole(earlier)
        if not earlier and (len(branches) > 1 or isinstance(self._whole(branches[0][1]), Const)):
            old = self.target  # A flag that is set and cleared needs no enable.
        if self.target.width == 1 and old and not self.keeps_branches:
            return [
                Assign(self.target, _chosen_bit(old, [(test, self._whole(own)) for test, own in branches]))
            ]
        match earlier:
            case [If(more, otherwise, False)]:
                return first_match([*branches, *more], otherwise, [])
        return first_match(branches, earlier, [])

    def _whole(self, body: Sequence[Statement]) -> Expr | None:
        match body:
            case [Assign(target, value)] if target == self.target:
                return value
        return None

    def as_choice(self, body: list[Statement]) -> list[Statement]:
        """A short if-chain as one assignment."""
        match body:
            case [If(branches, otherwise, False)] if (
                len(branches) <= LONGEST_CHOICE and not self.keeps_branches
            ):
                value = self._whole(otherwise)
                for test, own in reversed(branches):
                    then = self._whole(own)
                    value = then and value and Mux(test, then, value, value.width)
                return [Assign(self.target, value)] if value else body
        return body


def as_branches(body: Sequence[Statement]) -> list[Statement]:
    """A register's `?:` as `if`. On a test that is X, a simulator takes the `else`, which can clear it."""
    match body:
        case [Assign(target, Mux() as value)]:
            branches: list[tuple[Expr, Sequence[Statement]]] = []
            rest: Expr = value
            while isinstance(rest, Mux):
                branches.append((rest.condition, as_branches([Assign(target, rest.then)])))
                rest = rest.otherwise
            return [If(branches, [] if rest == target else [Assign(target, rest)])]
        case [If(arms, otherwise, False)]:
            return [If([(test, as_branches(own)) for test, own in arms], as_branches(otherwise))]
    return list(body)


def _chosen_bit(old: Expr, branches: Sequence[tuple[Expr, Any]]) -> Expr:
    if len(branches) == 1 and old != bit(0) and not isinstance(branches[0][1], Const):
        return branches[0][1] if branches[0][0] == bit(1) else Mux(*branches[0], old, 1)
    kept = bit_junction(And, [old, *(negation(test) for test, value in branches if value != bit(1))])
    return bit_junction(Or, [kept, *(bit_junction(And, branch) for branch in branches)])


def _stride(position: Expr) -> int:
    """A number that divides every value of the expression."""
    match position:
        case Const(value):
            return abs(value) or 1
        case Binary("*", left, right):
            return _stride(left) * _stride(right)
        case Binary("<<", left, Const(amount)):
            return _stride(left) << amount
    return 1
