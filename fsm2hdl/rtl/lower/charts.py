"""One machine of a controller: its state register, its timers and its next-state block."""

from collections.abc import Collection, Iterator, Mapping

from ...model.builders import bit_junction, negation
from ...model.chart import ROOT, Actions, Chart, Move
from ...model.design import Design
from ...model.evaluate import bounds, substituted
from ...model.expr import And, Expr, Or
from ..timers import static_names, timers_of
from ..tree import Assign, If, Statement, base, bit, statements
from .effects import Effects
from .factoring import factored
from .firing import Firing
from .places import Occasion, layers_by_name, occasion_of
from .sizing import Sizer
from .states import StateRegister, described, first_match, listing
from .timers import TimerLowering
from .values import ValueLowering


class ChartLowering:
    def __init__(self, register: StateRegister, chart: Chart, sizer: Sizer, design: Design) -> None:
        self.builder, self.register, self.chart, self.sizer = register.builder, register, chart, sizer
        body = design.controller
        self.timers = [
            TimerLowering(timer, chart, sizer, register.prefix, body)
            for timer in timers_of(chart, static_names(body))
        ]
        self._timer_of = {index: own for own in self.timers for index in own.timer.stops}
        self.firing = self.firing_with({})
        self.layers = layers_by_name(chart)
        stored = (layer for port in design.storage for layer in self.layers.get(port.name, ()))
        self.effects = Effects(self.firing, stored)
        self._outer = [
            (owner, number)
            for owner, state in enumerate(chart.states)
            if state.children
            for number in range(len(state.moves))
        ]
        self._outputs: list[str] = []
        # The signals of those outputs that keep their defaults while the state is X.
        self._without_x: set[str] = set()
        self._restarts: list[Statement] = []

    def firing_with(self, values: Mapping[str, Expr]) -> Firing:
        """The machine's wires, with constants in place of some inputs."""

        def condition(owner: int, move: Move) -> Expr:
            guard = self.sizer.truth(substituted(move.guard, values) if values else move.guard)
            if move.after is None or bounds(move.after)[1] <= 1:
                return guard
            return bit_junction(And, [self._timer_of[owner].is_due(owner, move.after), guard])

        return Firing(self.chart, self.register, condition)

    def assign_in_block(self, name: str, value: ValueLowering, start: Expr, shared: Actions) -> None:
        """For an output that follows all that the block reads anyway."""
        effects, layers = self.effects, self.layers[name]
        by_state = [layer for layer in layers if occasion_of(layer) is Occasion.ACTIVE]
        by_transition = layers[len(by_state) :]
        innermost = [place.state for layer in by_state[-1:] for places in layer.values() for place in places]
        if innermost and innermost[0] in self.firing.position and not self._outer:
            for actions, places in by_state.pop().items():
                for place in places:
                    effects.in_leaf[place.state] += value.assigns(actions)
        effects.first += value.statements(start, shared, by_state)
        for layer in by_transition:
            for actions, places in layer.items():
                for place in places:
                    for branch, condition in effects.branches_of(place):
                        effects.in_branch[branch] += first_match(
                            [(condition, value.assigns(actions))], [], []
                        )
        self._outputs.append(name)
        if value.keeps_branches:
            self._without_x.add(base(value.target))

    def lower_timers(self) -> None:
        for own in self.timers:
            restart = self.effects.new_strobe(f"restart_{own.counter.name.removesuffix('_q')}")
            self._restarts.append(Assign(restart, bit(1)))
            timed = own.timer.stops.keys()
            for index, state in enumerate(self.chart.states):
                if not state.children and timed.isdisjoint(self.chart.lineage(index)):
                    self.effects.in_leaf[index].append(Assign(restart, bit(1)))
                    continue
                for number in range(len(state.moves)):
                    if (ends := negation(self._keeps_counting(timed, index, number))) != bit(0):
                        self.effects.in_branch[index, number].append(Assign(restart, ends))
            own.lower(restart, self.firing.inside)

    def _keeps_counting(self, timed: Collection[int], owner: int, number: int) -> Expr:
        """That one of the `timed` states stays active, although this transition of another state fires."""
        chart, target = self.chart, self.chart.states[owner].moves[number].target
        left = [] if target is None else chart.crossing(owner, target)[0]
        if any(outer in timed and outer not in left for outer in chart.lineage(owner)[:-1]):
            return bit(1)
        if target is not None:
            return bit(0)
        inner = (index for index in timed if owner in chart.lineage(index)[:-1])
        return bit_junction(Or, map(self.firing.inside, inner))

    def _target(self, move: Move) -> int | None:
        return None if move.target is None else self.firing.position[self.chart.first_leaf(move.target)]

    def _branch(
        self, owner: int, number: int, going: list[Statement], idle: list[Statement]
    ) -> list[Statement]:
        """All that a transition does. `idle` is a statement that changes nothing."""
        body = [*going, *self.effects.in_branch[owner, number]]
        return described(body, self.chart.states[owner].moves[number].description, idle)

    def _idle(self, leaf: int | None) -> list[Statement]:
        if self.register.labels:
            return self.register.jump(None if leaf is None else self.firing.position[leaf])
        return []

    def _leaf_arm(self, leaf: int) -> list[Statement]:
        register, here = self.register, self.firing.position[leaf]
        # Under an outer pause, a state that names itself leaves just that pause as the register's enable.
        is_named = register.holds and self.chart.can_be_held_up(leaf)
        stay = self._idle(leaf) if is_named else register.move(here, here)
        bodies = []
        for number, move in enumerate(self.chart.states[leaf].moves):
            target = self._target(move)
            going = stay if target in (None, here) else register.move(here, target or 0)
            bodies.append(self._branch(leaf, number, going, self._idle(leaf)))
        while bodies and bodies[-1] == stay:
            bodies.pop()
        branches = ((self.firing.own_decision(leaf, number), body) for number, body in enumerate(bodies))
        return [*self.effects.in_leaf[leaf], *factored(first_match(branches, stay, self._idle(leaf)))]

    def _outer_branch(self, owner: int, number: int) -> tuple[Expr, list[Statement]]:
        target = self._target(self.chart.states[owner].moves[number])
        going = self.register.jump(target) if self.register.labels else []
        return self.firing.decision(owner, number), self._branch(owner, number, going, [])

    def _nested_arm(self, index: int) -> list[Statement]:
        """With a bit for each state, the code nests as the states do.

        Synthesis cannot know that only one bit is set, so an outer transition before the whole case would
        cost an input in the logic of every state.
        """
        state, register = self.chart.states[index], self.register
        if not state.children:
            return self._leaf_arm(index)
        branches = []
        for number, move in enumerate(state.moves):
            if move.target is None:
                leaves = (leaf for leaf in self.chart.leaves if index in self.chart.lineage(leaf))
                going = register.stay_among([self.firing.position[leaf] for leaf in leaves])
            else:
                going = register.move(0, self._target(move) or 0)
            branches.append((self.firing.own_decision(index, number), self._branch(index, number, going, [])))
        arms = [(self.firing.inside(inner), self._nested_arm(inner)) for inner in self._arms_inside(index)]
        # A parallel case would also cost the logic that tells whether no state at all is active.
        return first_match(branches, [If([arm]) for arm in arms], [])

    def _arms_inside(self, index: int) -> Iterator[int]:
        for child in self.chart.states[index].children:
            if self.chart.states[child].children and not self.chart.states[child].moves:
                yield from self._arms_inside(child)
            else:
                yield child

    def _flat_body(self) -> list[Statement]:
        """The outer states' transitions come first, from the outside in. The leaves follow in one case."""
        arms = [self._leaf_arm(leaf) for leaf in self.chart.leaves]
        inner = arms[0]
        if self.register.labels:
            # A state that is X takes the default arm, which must then leave the outputs alone.
            assigned = {base(item.target) for item in statements(arms[-1]) if isinstance(item, Assign)}
            names_last = not assigned.isdisjoint(self._without_x)
            inner = self.register.select_next(arms, self._restarts, names_last=names_last)
        return first_match([self._outer_branch(*branch) for branch in self._outer], inner, [])

    def lower_next_state(self) -> None:
        register = self.register
        if not register.labels and not self.effects.first:
            return
        body = self._nested_arm(ROOT) if register.by_bit and register.labels else self._flat_body()
        if register.labels and self.chart.states[ROOT].moves and register.coded.recovery is not None:
            body.append(
                If([(register.flag_illegal(), [*register.jump(register.coded.recovery), *self._restarts])])
            )
        start = [Assign(register.next, register.default)] if register.labels else []
        body = [*start, *self.effects.first, *body]
        self.builder.block(self._comment(), body, runs_at_start=bool(self._without_x))

    def _comment(self) -> str:
        text = "Next state" if self.register.labels else "Transitions"
        if self.chart.name:
            text += f" of {self.chart.name}"
        if self._outputs:
            text += f", with {listing(self._outputs)}"
        description = self.chart.states[ROOT].description
        return f"{text}. {description}" if description else text
