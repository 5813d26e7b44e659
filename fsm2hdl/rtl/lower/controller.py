"""A controller as wires and a block for each thing that it stores."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from ...automata.dependence import Dependence
from ...model.bits import pack
from ...model.builders import negation
from ...model.chart import Actions
from ...model.design import Design
from ...model.expr import RESET, Builtin, Concat, Const, Expr, Holds, Key, Slice, Slot
from ...model.ports import OnReset, Port
from ...model.schedule import shown_at_outputs
from ..plan import Coded
from ..tree import Assign, FlipFlops, Section, Signal, Statement, bit, loading, with_first_branch
from .builder import Builder
from .charts import ChartLowering
from .memories import with_one_read_port, with_one_write_port
from .read_registers import with_own_read_register
from .sharing import outputs_beside_next_state
from .sizing import Sizer
from .states import StateRegister, first_match
from .table import ignored_values
from .values import ValueLowering, as_branches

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
        self._owners: dict[str, ChartLowering] = {}
        self.signals = _Signals()
        self.sizer = Sizer(builder, self.signals)
        self._pins = {port.name: signal for port, signal in zip(design.outputs, outputs)}
        self.signals.update(zip((port.name for port in design.inputs), inputs))
        self.signals.update(self._pins)
        builder.has_sections = True
        integers = self.sizer.integers
        self.signals.update((p.name, integers.bits(p.signal)) for p in design.kept_parameters)
        self.signals[RESET] = Builtin(RESET, 1) if builder.clocking.reset else bit(0)
        for port, value in self.body.formulas:
            if integer := integers.define(port, value):
                self.signals[port.name] = integers.bits(integer, port.width)
        self._formulas = [define for define in self.body.formulas if define.port.name not in self.signals]
        for port in (*(define.port for define in self._formulas), *self.body.wires):
            self.signals[port.name] = builder.signal(port.name, port.width, Section.NAMED).ref
        for item in self.body.instances:
            for port in map(item.output, item.design.outputs):
                self.signals[port.name] = builder.signal(part_name(port.name), port.width, Section.PARTS).ref

    def lower(self, codes: Sequence[Coded], dependences: Mapping[str, Dependence]) -> None:
        self._declare_machines(codes)
        banks = self._declare_storage()
        for port, formula in self._formulas:
            self.builder.logic.append(Assign(self.signals[port.name], self.sizer.value(formula, port.width)))
        self._lower_outputs(dependences)
        defaults = {port.name: port.default for port in self.design.outputs if not port.hold}
        memories = {
            q.name for register, q in banks if register.word and register.on_reset is not OnReset.LOAD
        }
        for register, q in banks:
            value = self._value(register.name, q.ref, {})
            if owner := self._owners.get(register.name):
                value.effects = owner.effects
            body = self._statements(register.name, value, defaults.get(register.name))
            if q.name in memories:
                body = with_one_write_port(self.builder, body)
            elif memories and not register.word:
                body = with_one_read_port(self.builder, body, memories)
            if self.design.hides_x and not register.word:
                body = as_branches(body)
            held = q.word(0) if q.depth else q.ref
            bank = self._bank(register, q, body or [Assign(held, held)])
            self.builder.flip_flops += with_own_read_register(self.builder, bank, memories)
        for machine in self.machines:
            machine.lower_timers()
            machine.lower_next_state()

    def _lower_outputs(self, dependences: Mapping[str, Dependence]) -> None:
        coded: dict[str, Expr] = {}
        for machine in self.machines:
            coded |= machine.register.coded_outputs()
        self._pins |= {port.name: self.signals[port.name] for port in self.body.wires}
        beside_next_state = outputs_beside_next_state(self.design, dependences)
        without_x = shown_at_outputs(self.design) if self.design.hides_x else set()
        for port in (*self.body.wires, *self.design.outputs):
            name = port.name
            if port.registered or name in coded:
                self.builder.logic.append(Assign(self._pins[name], coded.get(name, self.signals[name])))
                continue
            fixed = ignored_values(self.design, dependences[name]) if dependences else {}
            value = self._value(name, self._pins[name], fixed)
            value.keeps_branches = name in without_x
            if name in beside_next_state:
                self._owners[name].assign_in_block(name, value, port.default, self._shared(name))
            else:
                body = value.as_choice(self._statements(name, value, port.default))
                self.builder.block(f"The value of {name}", body, runs_at_start=value.keeps_branches)

    def _declare_machines(self, codes: Sequence[Coded]) -> None:
        for chart, coded in zip(self.body.charts, codes):
            register = StateRegister(self.builder, coded, f"{chart.name}_" if chart.name else "")
            machine = ChartLowering(register, chart, self.sizer, self.design)
            self.machines.append(machine)
            self._owners |= dict.fromkeys(machine.layers, machine)
            self.signals.states |= {
                chart.inside_slot(i): partial(machine.firing.inside, i) for i in range(len(chart.states))
            }
            self.registers |= {own.timer.slot: own.counter.ref for own in machine.timers}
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
                q = self.builder.signal(hint, register.width, Section.REGISTERS, depth=register.depth)
                banks.append((register, q))
                self.signals[register.name] = self.registers[slot] = banks[-1][1].ref
        return banks

    def _add_shift_register(self, source: Port, stages: Sequence[Port]) -> None:
        q = self.builder.signal(f"{source.name}_delayed", source.width * len(stages), Section.REGISTERS)
        for number, stage in enumerate(stages):
            bits = Slice(q.ref, number * source.width, source.width)
            self.signals[stage.name] = self.registers[Slot(Holds.VALUE, stage.name)] = bits
        initial = pack((stage.reset_value for stage in reversed(stages)), [source.width] * len(stages))
        shifted = Concat((Slice(q.ref, 0, q.width - source.width), self.signals[source.name]))
        self.builder.flip_flops.append(loading(q, shifted, Const(initial, q.width)))

    def _value(self, name: str, target: Expr, fixed: Mapping[str, Expr]) -> ValueLowering:
        firing = None
        if owner := self._owners.get(name):
            firing = owner.firing_with(fixed) if fixed else owner.firing
        return ValueLowering(self.sizer, firing, target, fixed)

    def _shared(self, name: str) -> Actions:
        return tuple(action for action in self.body.actions if action.name == name)

    def _statements(self, name: str, value: ValueLowering, start: Expr | None) -> list[Statement]:
        layers = self._owners[name].layers[name] if name in self._owners else []
        return value.statements(start, self._shared(name), layers)

    def _bank(self, register: Port, q: Signal, body: list[Statement]) -> FlipFlops:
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
        return bank._replace(attributes=register.attributes)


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
