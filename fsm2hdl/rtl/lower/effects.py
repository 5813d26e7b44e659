"""What the next-state block does beside choosing the state: it raises strobes, and assigns outputs.

A register never repeats a guard. It obeys a strobe, which each transition that concerns it raises.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from ...model.builders import bit_junction
from ...model.chart import ROOT, Action, Actions
from ...model.expr import Binary, Const, Expr, Or, Ref
from ..tree import Assign, Section, Statement, bit
from .firing import Firing
from .places import Layer, Occasion, Place

# A transition, by the positions of its state and of itself there.
Branch = tuple[int, int]


class Effects:
    """`first` are the statements that open the block, and `in_leaf` and `in_branch` those further in."""

    def __init__(self, firing: Firing, layers: Iterable[Layer]) -> None:
        """`layers` are those of the registers."""
        self.firing, self.builder = firing, firing.builder
        self.first: list[Statement] = []
        self.in_leaf: dict[int, list[Statement]] = defaultdict(list)
        self.in_branch: dict[Branch, list[Statement]] = defaultdict(list)
        self._strobes: dict[frozenset[tuple[Branch, Expr]], Ref] = {}
        self._users = Counter(tuple(places) for layer in layers for places in layer.values())

    def branches_of(self, place: Place) -> list[tuple[Branch, Expr]]:
        """Where an exit, a transition or an entry happens, each with what else must hold there."""
        firing, chart = self.firing, self.firing.chart
        if place.occasion is Occasion.MOVE:
            return [((place.state, place.move), bit(1))]
        if place.occasion is Occasion.ENTRY:
            return [(branch, bit(1)) for branch in firing.entering[place.state]]
        found: list[tuple[Branch, Expr]] = [(branch, bit(1)) for branch in firing.leaving[place.state]]
        for outer in chart.lineage(place.state)[:-1]:
            for number, move in enumerate(chart.states[outer].moves):
                if move.target is not None:
                    found.append(((outer, number), firing.inside(place.state)))
        return found

    def new_strobe(self, hint: str) -> Ref:
        strobe = self.builder.signal(hint, 1, Section.STROBES).ref
        self.first.append(Assign(strobe, bit(0)))
        return strobe

    def strobe(self, places: Sequence[Place], actions: Actions) -> Expr:
        """A signal that is high where the assignments happen."""
        conditions: dict[Branch, Expr] = {}
        for place in places:
            for branch, condition in self.branches_of(place):
                conditions[branch] = bit_junction(Or, [conditions.get(branch, bit(0)), condition])
        if not conditions:
            return bit(0)
        key = frozenset(conditions.items())
        if key not in self._strobes:
            self._strobes[key] = self.new_strobe(self._name(places, actions[-1]))
            for branch, condition in conditions.items():
                self.in_branch[branch].append(Assign(self._strobes[key], condition))
        return self._strobes[key]

    def _name(self, places: Sequence[Place], action: Action) -> str:
        """By what it does or, if it does several things, by when."""
        occasion, state, move = places[0]
        when = self.firing.name_of(state, move)
        if occasion is not Occasion.MOVE:
            when = f"{'enter' if occasion is Occasion.ENTRY else 'leave'}_{self.firing.state_name(state)}"
        if len(places) == 1 and self._users[tuple(places)] > 1:
            return self.firing.register.prefix + when
        name = f"{_verb(action)}_{action.name}"
        if self.builder.is_free(name) or (state == ROOT and occasion is Occasion.MOVE):
            return name
        if occasion is Occasion.MOVE:
            return f"{name}_in_{self.firing.state_name(state)}"
        return f"{name}_on_{when}"


def _verb(action: Action) -> str:
    if action.address is not None:
        return "write"
    match action.value:
        case Const(0):
            return "clear"
        case Const():
            return "set"
        case Binary("+" | "-" as op, Ref(action.name), Const()):
            return "increment" if op == "+" else "decrement"
    return "load"
