"""A controller as wires and a block for each thing that it stores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from ...automata.dependence import Dependence
from ...model.bits import mask, pack
from ...model.builders import negation
from ...model.design import Design
from ...model.evaluate import evaluator
from ...model.expr import RESET, Builtin, Concat, Const, Expr, Holds, Key, Slice, Slot
from ...model.ports import OnReset, Port
from ..plan import Coded
from ..timers import static_names
from ..tree import Assign, FlipFlops, Signal, Statement, bit, loading, with_first_branch
from .builder import Builder
from .charts import ChartLowering
from .sizing import Sizer
from .states import StateRegister, first_match
from .table import ignored_values
from .values import Layer, ValueLowering, layers_by_name

# A delay of this many stages or more is written as one shift register.
SHORTEST_SHIFT = 2


class _Signals(dict[Key, Expr]):
    """Makes the wire for an `in(...)` when it is first read."""

    def __init__(self) -> None:
        self.states: dict[Slot, Callable[[], Expr]] = {}

    def __missing__(self, key: Slot) -> Expr:
        return self.states[key]()


class ControllerLowering:
    """`signals` has all that expressions read, the outputs of instances included, which the caller drives."""

    def __init__(
        self, builder: Builder, design: Design, inputs: Sequence[Expr], outputs: Sequence[Expr]
    ) -> None:
        self.builder, self.design, self.body = builder, design, design.controller
        self.registers: dict[Slot, Expr] = {}
        self.machines: list[ChartLowering] = []
        self.signals = _Signals()
        self.sizer = Sizer(builder, self.signals)
        self._pins = {port.name: signal for port, signal in zip(design.outputs, outputs)}
        self.signals.update(zip((port.name for port in design.inputs), inputs))
        self.signals.update(self._pins)
        self.signals.update((name, wire.ref) for name, (_, wire) in builder.generics.items() if wire)
        self.signals[RESET] = Builtin(RESET, 1) if builder.clocking.reset else bit(0)
        wired = [item.output(port) for item in self.body.instances for port in item.design.outputs]
        for port in (*(define.port for define in self.body.defines), *wired):
            self.signals[port.name] = builder.signal(part_name(port.name), port.width).ref

    def lower(self, codes: Sequence[Coded], dependences: Mapping[str, Dependence]) -> None:
        self._declare_machines(codes)
        banks = self._declare_storage()
        for port, value in self.body.formulas:
            self.builder.logic.append(Assign(self.signals[port.name], self.sizer.value(value, port.width)))
        owners = {
            name: (machine, layers)
            for machine in self.machines
            for name, layers in layers_by_name(machine.chart).items()
        }
        coded = {
            name: bits for machine in self.machines for name, bits in machine.register.coded_outputs().items()
        }
        self._pins |= {port.name: self.signals[port.name] for port in self.body.wires}
        for port in (*self.body.wires, *self.design.outputs):
            if port.registered or port.name in coded:
                self.builder.logic.append(
                    Assign(self._pins[port.name], coded.get(port.name, self.signals[port.name]))
                )
                continue
            fixed = ignored_values(self.design, dependences[port.name]) if dependences else {}
            lowering, body = self._statements(
                port.name, self._pins[port.name], port.default, owners.get(port.name), fixed
            )
            self.builder.block(f"The value of {port.name}", lowering.as_choice(body))
        defaults = {port.name: port.default for port in self.design.outputs if not port.hold}
        for register, q in banks:
            _, body = self._statements(
                register.name, q.ref, defaults.get(register.name), owners.get(register.name), {}
            )
            self._add_bank(register, q, body or [Assign(q.ref, q.ref)])
        for machine in self.machines:
            machine.lower_timers()
            machine.lower_next_state()

    def _declare_machines(self, codes: Sequence[Coded]) -> None:
        defaults = {parameter.name: parameter.default for parameter in self.body.parameters}
        static = static_names(self.body)
        for port, value in self.body.formulas:
            if port.name in static:
                defaults[port.name] = evaluator(value)(defaults) & mask(port.width)
        for chart, coded in zip(self.body.charts, codes):
            register = StateRegister(self.builder, coded, f"{chart.name}_" if chart.name else "")
            machine = ChartLowering(register, chart, self.sizer, static, defaults)
            self.machines.append(machine)
            self.signals.states |= {
                chart.inside_slot(i): partial(machine.firing.inside, i) for i in range(len(chart.states))
            }
            self.registers |= {slot: counter.ref for slot, counter in machine.counters.items()}
            if register.labels:
                self.registers[chart.slot] = register.stored

    def _declare_storage(self) -> list[tuple[Port, Signal]]:
        """The registers that still need their logic."""
        for source, stages in _delay_lines(self.design):
            self._add_shift_register(source, stages)
        banks = []
        for register in self.body.storage(self.design.outputs):
            if (slot := Slot(Holds.VALUE, register.name)) not in self.registers:
                hint = f"{register.name}_q" if register.name in self._pins else register.name
                banks.append((register, self.builder.signal(hint, register.width)))
                self.signals[register.name] = self.registers[slot] = banks[-1][1].ref
        return banks

    def _add_shift_register(self, source: Port, stages: Sequence[Port]) -> None:
        q = self.builder.signal(f"{source.name}_delayed", source.width * len(stages))
        for number, stage in enumerate(stages):
            bits = Slice(q.ref, number * source.width, source.width)
            self.signals[stage.name] = self.registers[Slot(Holds.VALUE, stage.name)] = bits
        initial = pack((stage.reset_value for stage in reversed(stages)), [source.width] * len(stages))
        shifted = Concat((Slice(q.ref, 0, q.width - source.width), self.signals[source.name]))
        self.builder.flip_flops.append(loading(q, shifted, Const(initial, q.width)))

    def _statements(
        self,
        name: str,
        target: Expr,
        start: Expr | None,
        owner: tuple[ChartLowering, list[Layer]] | None,
        fixed: Mapping[str, Expr],
    ) -> tuple[ValueLowering, list[Statement]]:
        firing, layers = None, list[Layer]()
        if owner:
            machine, layers = owner
            firing = machine.firing_with(fixed) if fixed else machine.firing
        value = ValueLowering(self.sizer, firing, target, fixed)
        return value, value.statements(start, tuple(a for a in self.body.actions if a.name == name), layers)

    def _add_bank(self, register: Port, q: Signal, body: list[Statement]) -> None:
        if register.on_reset is OnReset.HOLD:
            body = first_match([(negation(self.signals[RESET]), body)], [], [])
        bank = FlipFlops(q, body, None, is_reset=register.on_reset is OnReset.LOAD)
        if register.reset_to:
            start = [Assign(q.ref, self.sizer.value(register.reset_to, q.width))]
            bank = bank._replace(
                updates=[with_first_branch(self.signals[RESET], start, body)], is_reset=False
            )
        elif not register.starts_unknown:
            bank = bank._replace(initial=self.sizer.value(register.constant(register.reset_value), q.width))
        if register.power_on is not None:
            bank = bank._replace(power_on=self.sizer.value(register.constant(register.power_on), q.width))
        self.builder.flip_flops.append(bank._replace(attributes=register.attributes))


def part_name(name: str) -> str:
    """The parts of a composition are only numbered."""
    return f"part{name}" if name.partition(".")[0].isdigit() else name


def _delay_lines(design: Design) -> Iterator[tuple[Port, list[Port]]]:
    """The compiler's own registers that only hand an input on, as those of a delay or a detector do."""
    body = design.controller
    if len(body.charts) != 1 or len(body.charts[0].states) != 2 or body.charts[0].states[1].moves:
        return
    made = {register.name: register for register in body.registers if register.location is None}
    fed_by = {
        a.value: made[a.name] for a in body.charts[0].states[1].actions if a.name in made and a.low is None
    }
    for port in design.inputs:
        stages, signal = [], port.signal
        while (stage := fed_by.get(signal)) and stage.width == port.width:
            stages.append(stage)
            signal = stage.signal
        if len(stages) >= SHORTEST_SHIFT:
            yield port, stages
