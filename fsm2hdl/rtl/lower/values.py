"""The value of one register or output, from all the places that assign it.

The assignments fall into *layers*, in the order in which later ones win: the active states from the outside
in, their `exit` from the inside out, the transition, and `entry` from the outside in. Within a layer at most
one place applies in a cycle, so it needs no priority logic.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple

from ...model.bits import mask
from ...model.builders import bit_junction, negation
from ...model.chart import Action, Actions, Chart, actions_by_name
from ...model.evaluate import bounds, natural_width, substituted
from ...model.expr import And, Binary, Const, Expr, Mux, Or
from ..tree import Assign, Case, If, Statement, base, bit
from .firing import Firing
from .sizing import Sizer, bits_of
from .states import first_match

# A layer with more different values than this becomes a case statement; so many in all become `?:`.
LONGEST_CHAIN, LONGEST_CHOICE = 3, 2


class Occasion(Enum):
    ACTIVE, EXIT, MOVE, ENTRY = range(4)


class Place(NamedTuple):
    occasion: Occasion
    state: int
    move: int = 0


# The places of a layer, by what they assign.
Layer = dict[Actions, list[Place]]


def layers_by_name(chart: Chart) -> dict[str, list[Layer]]:
    found: dict[str, dict[tuple[int, int], Layer]] = {}

    def note(place: Place, order: int, actions: Actions) -> None:
        for name, own in actions_by_name(actions).items():
            layer = found.setdefault(name, {}).setdefault((place.occasion.value, order), {})
            layer.setdefault(tuple(action._replace(location=None) for action in own), []).append(place)

    for index, state in enumerate(chart.states):
        # All leaves exclude each other, whatever their depth.
        depth = len(chart.lineage(index)) if state.children else len(chart.states) + 1
        note(Place(Occasion.ACTIVE, index), depth, state.actions)
        note(Place(Occasion.EXIT, index), -depth, state.exit)
        note(Place(Occasion.ENTRY, index), depth, state.entry)
        for number, move in enumerate(state.moves):
            note(Place(Occasion.MOVE, index, number), 0, move.actions)
    return {name: [layers[rank] for rank in sorted(layers)] for name, layers in found.items()}


class ValueLowering:
    """Statements that give `target` its value. `fixed` replaces inputs that make no difference to it."""

    def __init__(self, sizer: Sizer, firing: Firing | None, target: Expr, fixed: Mapping[str, Expr]) -> None:
        self.sizer, self.firing, self.target, self.fixed = sizer, firing, target, fixed

    def _sized(self, expr: Expr, width: int, low: int = 0) -> Expr:
        return self.sizer.value(substituted(expr, self.fixed) if self.fixed else expr, width, low)

    def _when(self, places: Sequence[Place]) -> Expr:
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

    def _assigns(self, actions: Actions) -> list[Statement]:
        body: list[Statement] = []
        for action in actions:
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
        body = self._assigns((*([Action("", start)] if start else []), *shared))
        for layer in layers:
            arms = [(places, self._assigns(actions)) for actions, places in layer.items()]
            arms = [(places, own) for places, own in arms if own != body and own]
            body = self._over(body, arms)
        return body

    def _over(
        self, earlier: list[Statement], arms: Sequence[tuple[list[Place], list[Statement]]]
    ) -> list[Statement]:
        places = [place for own, _ in arms for place in own]
        if len(arms) > LONGEST_CHAIN and self.firing:
            position = self.firing.position
            if all(place.occasion is Occasion.ACTIVE and place.state in position for place in places):
                return earlier + self.firing.register.select(
                    {position[p.state]: own for at, own in arms for p in at}
                )
        branches = [(test, own) for at, own in arms if (test := self._when(at)) != bit(0)]
        if len(branches) > LONGEST_CHAIN:
            return [*earlier, If(branches, exclusive=True)]
        if not branches:
            return earlier
        if any(self._whole(own[:1]) is None for _, own in branches):
            return earlier + first_match(branches, [], [])
        old = self._whole(earlier)
        if not earlier and (len(branches) > 1 or isinstance(self._whole(branches[0][1]), Const)):
            old = self.target  # A flag that is set and cleared needs no enable.
        if self.target.width == 1 and old:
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
            case [If(branches, otherwise, False)] if len(branches) <= LONGEST_CHOICE:
                value = self._whole(otherwise)
                for test, own in reversed(branches):
                    then = self._whole(own)
                    value = then and value and Mux(test, then, value, value.width)
                return [Assign(self.target, value)] if value else body
        return body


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
