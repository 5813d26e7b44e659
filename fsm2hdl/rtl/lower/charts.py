"""One machine of a controller: its state register, its timers and its next-state logic."""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

from ...model.builders import bit_junction, concat, negation, sliced
from ...model.chart import ROOT, Chart, Move
from ...model.evaluate import bounds, evaluator, substituted
from ...model.expr import TRUE, And, Binary, Builtin, Compare, Const, Expr, Or, Ref, keys_read
from ..timers import Timer, last_count, timers_of
from ..tree import Assign, FlipFlops, If, Statement, bit
from .firing import Firing
from .sizing import Sizer
from .states import StateRegister, first_match


class ChartLowering:
    """`defaults` are the values that parameters, and defines that follow from them, have by default."""

    def __init__(
        self,
        register: StateRegister,
        chart: Chart,
        sizer: Sizer,
        static: Mapping[str, int],
        defaults: Mapping[str, int],
    ) -> None:
        self.builder, self.register, self.chart, self.sizer = register.builder, register, chart, sizer
        self._defaults, self._static = defaults, static
        self.timers = timers_of(chart, static)
        self._timer_of = {index: timer for timer in self.timers for index in timer.stops}
        self.counters = {
            timer.slot: self.builder.signal(f"{register.prefix}timer{timer.slot.name}_q", timer.width)
            for timer in self.timers
        }
        sizer.signals.update((slot, counter.ref) for slot, counter in self.counters.items())
        self.firing = self.firing_with({})

    def firing_with(self, values: Mapping[str, Expr]) -> Firing:
        """The machine's wires, with constants in place of some inputs."""

        def condition(owner: int, move: Move) -> Expr:
            guard = substituted(move.guard, values) if values else move.guard
            return bit_junction(And, [self._is_due(owner, move.after), self.sizer.truth(guard)])

        return Firing(self.chart, self.register, condition)

    def _count(self, timer: Timer, op: str, count: Expr) -> Expr:
        now = Builtin(timer.slot, timer.width)
        if isinstance(count, Const):
            return self.sizer.truth(Compare(op, now, count))
        limit = self.builder.shared(f"{self.register.prefix}last_count", self.sizer.value(count, timer.width))
        return Compare(op, self.counters[timer.slot].ref, limit)

    def _is_due(self, owner: int, after: Expr | None) -> Expr:
        if after is None or bounds(after)[1] <= 1:
            return bit(1)
        timer = self._timer_of[owner]
        if not self._defaults.keys() >= keys_read([after]).keys():
            return self.sizer.truth(
                Compare(">=", Binary("+", Builtin(timer.slot, timer.width), Const(1)), after)
            )
        count = last_count(after, self._static)
        return self._count(timer, "==" if count == timer.stops[owner] else ">=", count)

    def _is_full(self, timer: Timer, index: int) -> Expr:
        """That the count must stop. It need not where a transition always fires by then."""
        states, stop = self.chart.states, timer.stops[index]
        is_certain = any(
            m.guard == TRUE and m.after and last_count(m.after, self._static) == stop
            for m in states[index].moves
        )
        if is_certain and not self.chart.can_be_held_up(index):
            return bit(0)
        return self._count(timer, "==", stop)

    def _mask(self, timer: Timer) -> Expr:
        """Ones up to the highest bit that any count needs. Synthesis drops the flip-flops above."""
        stops = [self.sizer.value(stop, timer.width) for stop in dict.fromkeys(timer.stops.values())]
        prefix, either = self.register.prefix, reduce(lambda a, b: Binary("|", a, b, timer.width), stops)
        whole = either if isinstance(either, Ref) else self.builder.wire(f"{prefix}last_count", either)
        highs = (sliced(whole, low, timer.width - low) for low in reversed(range(timer.width)))
        bits = concat(
            high if high.width == 1 else Compare("!=", high, Const(0, high.width)) for high in highs
        )
        return self.builder.wire(f"{prefix}timer_mask", bits, "The bits that the parameters' values need")

    def lower_timers(self) -> None:
        for timer in self.timers:
            counter, zero = self.counters[timer.slot], Const(0, timer.width)
            fulls: dict[Expr, list[Expr]] = {}
            for index in timer.stops:
                fulls.setdefault(self._is_full(timer, index), []).append(self.firing.inside(index))
            full = next(iter(fulls))
            if len(fulls) > 1:
                full = bit_junction(
                    Or,
                    (bit_junction(And, [bit_junction(Or, states), test]) for test, states in fulls.items()),
                )
            more = self.sizer.value(Binary("+", Builtin(timer.slot, timer.width), Const(1)), timer.width)
            if not all(isinstance(stop, Const) for stop in timer.stops.values()):
                more = Binary("&", more, self._mask(timer), timer.width)
            ageing = bit_junction(Or, map(self.firing.ages, timer.stops))
            branches = [
                (negation(ageing), [Assign(counter.ref, zero)]),
                (negation(full), [Assign(counter.ref, more)]),
            ]
            needed = max(evaluator(stop)(self._defaults) for stop in timer.stops.values()).bit_length()
            updates = first_match(branches, [], []) or [Assign(counter.ref, zero)]
            power_on = None if self.chart.power_on is None else zero
            self.builder.flip_flops.append(
                FlipFlops(counter, updates, zero, spare=timer.width - needed, power_on=power_on)
            )

    def _target(self, move: Move) -> int | None:
        return None if move.target is None else self.firing.position[self.chart.first_leaf(move.target)]

    def _leaf_arm(self, leaf: int) -> list[Statement]:
        register, here = self.register, self.firing.position[leaf]
        targets = map(self._target, self.chart.states[leaf].moves)
        # Under an outer pause, a state that names itself leaves just that pause as the register's enable.
        is_named = register.holds and self.chart.can_be_held_up(leaf)
        stay = register.jump(here) if is_named else register.move(here, here)
        bodies = [stay if target in (None, here) else register.move(here, target) for target in targets]
        while bodies and bodies[-1] == stay:
            bodies.pop()
        branches = ((self.firing.decision(leaf, number), body) for number, body in enumerate(bodies))
        return first_match(branches, stay, register.jump(here))

    def _outer_arm(self, owner: int) -> list[Statement]:
        moves = self.chart.states[owner].moves
        branches = (
            (self.firing.decision(owner, n), self.register.jump(self._target(m))) for n, m in enumerate(moves)
        )
        if not (chain := first_match(branches, [], [])) or self.firing.has_wires(owner):
            return chain
        return first_match([(self.firing.inside(owner), chain)], [], [])

    def lower_next_state(self) -> None:
        """The leaves in one case. The states around them follow, the outermost last, so that it wins."""
        register, states = self.register, self.chart.states
        if not register.labels:
            return
        body = register.select_next([self._leaf_arm(leaf) for leaf in self.chart.leaves])
        body += [
            item
            for index in reversed(range(len(states)))
            if states[index].children
            for item in self._outer_arm(index)
        ]
        if states[ROOT].moves and register.coded.recovery is not None:
            body.append(If([(register.flag_illegal(), register.jump(register.coded.recovery))]))
        comment = f"Next state of {self.chart.name}" if self.chart.name else "Next state"
        self.builder.block(comment, [Assign(register.next, register.default), *body])
