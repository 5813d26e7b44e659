"""The counter behind a machine's `after`, and a named wire for each wait."""

from collections.abc import Callable

from ...model.builders import bit_junction, negation
from ...model.chart import Chart, Controller
from ...model.evaluate import bounds, evaluator
from ...model.expr import TRUE, And, Binary, Builtin, Compare, Concat, Const, Expr, Not, Or, Ref, spelling
from ...model.statics import defaults_of, is_static
from ..names import identifier
from ..timers import Timer, last_count, static_names
from ..tree import INTEGER_BITS, Assign, BitCount, FlipFlops, Section, Signal, bit
from .integers import name_for
from .sizing import Sizer
from .states import first_match


class TimerLowering:
    """Where the waits follow parameters, so does the counter's width."""

    def __init__(self, timer: Timer, chart: Chart, sizer: Sizer, prefix: str, body: Controller) -> None:
        self.timer, self.chart, self.sizer, self.builder = timer, chart, sizer, sizer.builder
        self._prefix, self._name = prefix, f"{prefix}timer{timer.slot.name}"
        self._static, self._defaults = static_names(body), defaults_of(body)
        self._limits: dict[tuple[Expr, int], Expr | None] = {}
        self._mask: Ref | None = None
        self.counter = self.builder.signal(
            f"{self._name}_q",
            timer.width,
            Section.TIMERS,
            note="Cycles since the last transition",
            bits=self._declare_width(),
        )

    def _fixed_waits(self, index: int) -> list[Expr]:
        waits = (move.after for move in self.chart.states[index].moves if move.after is not None)
        return [wait for wait in waits if is_static(wait, self._static) and bounds(wait)[1] > 1]

    def _declare_width(self) -> str:
        """The name of the constant that gives the width, if that can vary."""
        stops = self.timer.stops
        if all(isinstance(stop, Const) for stop in stops.values()) or not 1 < self.timer.width < INTEGER_BITS:
            return ""
        limits = [self._last_count(index, wait) for index in stops for wait in self._fixed_waits(index)]
        limits += [self._stop(index) for index in stops]
        if None in limits:
            return ""
        holds: list[Expr] = list(dict.fromkeys(limit for limit in limits if isinstance(limit, Ref)))
        if largest := max((limit.value for limit in limits if isinstance(limit, Const)), default=0):
            holds.append(Const(largest))
        name = self.builder.name(f"{self._name}_bits".upper())
        ones = Signal(self.builder.name(f"{self._name}_mask"), self.timer.width)
        self.builder.bit_counts.append(BitCount(name, holds, ones))
        self._mask = ones.ref
        return name

    def _wait_name(self, index: int, wait: Expr) -> str:
        match wait:
            case Ref(name) | Const(name=name) if name:
                return name
            case Const(style="t", text=time) | Binary(time=time) if time:
                return name_for(time)
        return f"{self.chart.states[index].name or 'machine'}_wait"

    def _last_count(self, index: int, wait: Expr) -> Expr | None:
        """A number or an integer of the module; None if it is beyond their arithmetic."""
        if isinstance(wait, Const) and not (wait.name or wait.text):
            return Const(wait.value - 1, style="d")
        key = wait, spelling(wait)
        if key not in self._limits:
            count = Binary("-", wait, TRUE) if isinstance(wait, Const) else last_count(wait, self._static)
            plain = self.sizer.integers.arithmetic(count)
            hint = identifier(f"{self._wait_name(index, wait)}_last").upper()
            self._limits[key] = plain and self.sizer.integers.named(hint, plain)
        return self._limits[key]

    def _longest_wait(self, index: int) -> Expr | None:
        """The wait at whose end the state's count stops, if it is always the same one."""
        stop = self.timer.stops[index]
        return next((w for w in self._fixed_waits(index) if last_count(w, self._static) == stop), None)

    def _stop(self, index: int) -> Expr | None:
        stop = self.timer.stops[index]
        if wait := self._longest_wait(index):
            return self._last_count(index, wait)
        if isinstance(stop, Const):
            return stop
        plain = self.sizer.integers.arithmetic(stop)
        hint = identifier(f"{self.chart.states[index].name}_longest").upper()
        return plain and self.sizer.integers.named(hint, plain)

    def _at_width(self, value: Expr) -> Expr:
        return Binary("&", value, self._mask, self.timer.width) if self._mask else value

    def _compared(self, op: str, limit: Expr | None, count: Expr) -> Expr:
        """`limit` is the module's own form of `count`, if it has one."""
        width = self.timer.width
        if isinstance(limit, Ref) and width < INTEGER_BITS:
            bits = self.sizer.integers.bits(limit, width)
        else:
            bits = self.builder.shared(f"{self._name}_limit", self.sizer.value(count, width))
        if width == 1 and bits == bit(1):
            return self.counter.ref
        return Compare(op, self.counter.ref, self._at_width(bits))

    def is_due(self, index: int, wait: Expr) -> Expr:
        name = identifier(self._wait_name(index, wait)).lower().removeprefix(self._prefix)
        if not is_static(wait, self._static):
            return self.builder.shared(f"{self._prefix}{name}_over", self._has_counted(wait))
        count = last_count(wait, self._static)
        op = "==" if count == self.timer.stops[index] else ">="
        hint = f"{name}_{'over' if op == '==' else 'passed'}"
        if isinstance(wait, Const) and not wait.name:
            hint = f"waited {wait.text if wait.style == 't' else wait.value}"
        test = self._compared(op, self._last_count(index, wait), count)
        return self.builder.shared(identifier(self._prefix + hint), test)

    def _has_counted(self, wait: Expr) -> Expr:
        """For a wait that is known only at run time."""
        count: Expr = self.counter.ref
        if self._mask:
            count = self.builder.wire(f"{self._name}_count", Concat((bit(0), count)))
        self.sizer.signals[self.timer.slot] = count
        elapsed = Binary("+", Builtin(self.timer.slot, self.timer.width + bool(self._mask)), TRUE)
        return self.sizer.truth(Compare(">=", elapsed, wait))

    def _is_full(self, index: int) -> Expr:
        """That the count must stop. It need not where a transition always fires by then."""
        stop, moves = self.timer.stops[index], self.chart.states[index].moves
        ends = (move for move in moves if move.guard == TRUE and move.after)
        is_certain = any(move.after and last_count(move.after, self._static) == stop for move in ends)
        if is_certain and not self.chart.can_be_held_up(index):
            return bit(0)
        if wait := self._longest_wait(index):
            return self.is_due(index, wait)
        return self.builder.shared(f"{self._name}_full", self._compared("==", self._stop(index), stop))

    def lower(self, restart: Expr, inside: Callable[[int], Expr]) -> None:
        counter, width = self.counter.ref, self.timer.width
        zero = Const(0, width)
        states_by_test: dict[Expr, list[int]] = {}
        for index in self.timer.stops:
            states_by_test.setdefault(self._is_full(index), []).append(index)
        full = next(iter(states_by_test))
        if len(states_by_test) > 1:
            cases = (
                bit_junction(And, [bit_junction(Or, map(inside, states)), test])
                for test, states in states_by_test.items()
                if test != bit(0)
            )
            full = bit_junction(Or, cases)
        more = self._at_width(Binary("+", counter, Const(1, width), width)) if width > 1 else Not(counter)
        branches = [(restart, [Assign(counter, zero)]), (negation(full), [Assign(counter, more)])]
        needed = max(evaluator(stop)(self._defaults) for stop in self.timer.stops.values()).bit_length()
        if self._mask:
            needed = max(1, needed)
        updates = first_match(branches, [], []) or [Assign(counter, zero)]
        power_on = None if self.chart.power_on is None else zero
        self.builder.flip_flops.append(
            FlipFlops(self.counter, updates, zero, spare=width - needed, power_on=power_on)
        )
