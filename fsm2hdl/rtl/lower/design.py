"""A plan as a module. Each design that is wired into another becomes a module of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from ...lazy import lazy_import
from ...model.builders import bit_junction
from ...model.chart import Instance
from ...model.design import Design
from ...model.expr import And, Expr, Or, Ref, Slice, Slot
from ...model.nfa import Nfa
from ..names import Unique, identifier, module_name
from ..plan import Binding, NfaPlan, Plan, Searched, StreamPlan
from ..tree import Assign, Module, Section, Signal, Submodule, base, bit
from .builder import Builder
from .header import origin_lines, summary_lines
from .nfa import lower_nfa
from .table import TableLowering

if TYPE_CHECKING:
    from . import controller as controllers
else:
    controllers = lazy_import(".controller", __package__)


class Hardware(NamedTuple):
    """`design` is the design as it was written, which all checks refer to.

    A searched circuit with `has_fixed_start` behaves from power-on as the design does from its own power-on
    values, with 0 in each register and the initial state in each machine that has none.
    """

    design: Design
    plan: Plan | StreamPlan
    module: Module
    bindings: Sequence[Binding]
    searched: Searched | None = None
    has_fixed_start: bool = False


def lower(design: Design, plan: Plan) -> Hardware:
    return _lower(design, plan, Library(module_name(design.name)))


class Library:
    """The modules of one file. Their names differ in more than case and underscores, for every language."""

    def __init__(self, top: str) -> None:
        self.top, self._known = top, list[tuple[Module, Module]]()
        self._unique = Unique(lambda name: name.lower().replace("_", ""))
        for suffix in ("", "_tb", "_keep", "_harness", "_timed"):
            self._unique.take(top + suffix)

    def named(self, module: Module, hint: str) -> Module:
        for unnamed, named in self._known:
            if unnamed == module:
                return named
        name = self._unique.take(identifier(f"{self.top} {hint}"))
        self._unique.take(f"{name}_keep")
        self._known.append((module, module._replace(name=name)))
        return self._known[-1][1]


def _lower(design: Design, plan: Plan, library: Library) -> Hardware:
    inputs, outputs = (
        [Signal(port.name, port.width, symbols=port.symbols) for port in ports]
        for ports in (design.inputs, design.outputs)
    )
    errors = [Signal(name, 1) for name in design.error_outputs]
    builder = Builder(library.top, design.clocking, inputs, [*outputs, *errors])
    builder.declare(design.declared_parameters)
    builder.header += origin_lines(design)
    builder.has_error_output = bool(errors)
    lowering = _Lowering(builder, library)
    lowering.add(plan, [signal.ref for signal in inputs], [signal.ref for signal in outputs])
    for signal in errors:
        flags_all = design.safety and design.safety.error == signal.name
        flags = (flag for name, flag in lowering.illegal if flags_all or name == signal.name)
        builder.logic.append(Assign(signal.ref, bit_junction(Or, flags)))
    return Hardware(design, plan, builder.finish()._replace(port_order=design.port_order), lowering.bindings)


class _Lowering:
    """`illegal` has a flag for each state register, with the error output that its machine names."""

    def __init__(self, builder: Builder, library: Library) -> None:
        self.builder, self.library = builder, library
        self.bindings: list[Binding] = []
        self.illegal: list[tuple[str | None, Expr]] = []

    def add(self, plan: Plan, inputs: Sequence[Expr], outputs: Sequence[Expr]) -> None:
        builder, design = self.builder, plan.design
        if plan.note:
            builder.header.append(f"Circuit: {plan.note}")
        registers: Mapping[Slot, Expr]
        if isinstance(plan, NfaPlan):
            assert isinstance(design.body, Nfa)
            registers = lower_nfa(builder, design, design.body, inputs[0], outputs[0])
        elif design.is_explicit or (design.has_table and design.table.tabular):
            builder.header += summary_lines(plan)
            table = TableLowering(builder, plan, inputs, outputs)
            registers = table.registers
            self.illegal.append((None, table.state.illegal))
        else:
            builder.header += summary_lines(plan)
            controller = controllers.ControllerLowering(builder, design, inputs, outputs)
            controller.lower(plan.machines, plan.dependences)
            registers = controller.registers
            self.illegal += [(m.register.coded.error, m.register.illegal) for m in controller.machines]
            for instance, part in zip(design.instances, plan.parts):
                self._instantiate(controller, instance, part)
        self.bindings.append(Binding("", plan, registers))

    def _instantiate(self, owner: controllers.ControllerLowering, instance: Instance, plan: Plan) -> None:
        builder, design, ours = self.builder, instance.design, self.builder.clocking
        part = controllers.part_name(instance.name)
        inner, label = _lower(design, plan, self.library), builder.name(f"u_{part}")
        values = {p.name: owner.sizer.value(instance.inputs[p.name], p.width) for p in design.inputs}
        if design.clocking.enable:
            enable = Ref(ours.enable, 1) if ours.enable else bit(1)
            values[design.clocking.enable] = bit_junction(And, [enable, owner.sizer.truth(instance.enable)])
        # VHDL would put a delta cycle, or a conversion, on anything but a signal.
        links: dict[str, Expr] = {design.clocking.clock: Ref(ours.clock, 1)}
        if ours.reset and design.clocking.reset:
            links[design.clocking.reset.name] = Ref(ours.reset.name, 1)
        for name, value in values.items():
            links[name] = value
            if not isinstance(value, Ref):
                links[name] = builder.signal(f"{part}_{name}", value.width, Section.PARTS).ref
                builder.logic.append(Assign(links[name], value))
        links |= {port.name: owner.signals[instance.output(port).name] for port in design.outputs}
        for name in design.error_outputs:
            links[name] = builder.signal(f"{part}_{name}", 1, Section.PARTS).ref
            self.illegal.append((None, links[name]))
        builder.logic.append(
            Submodule(label, self.library.named(inner.module, design.name), links, instance.links)
        )
        for own_path, own_plan, registers in inner.bindings:
            inside = {slot: _within(label, bits) for slot, bits in registers.items()}
            self.bindings.append(Binding(f"{instance.name}.{own_path}", own_plan, inside))


def _within(label: str, bits: Expr) -> Expr:
    if isinstance(bits, Slice):
        return replace(bits, operand=_within(label, bits.operand))
    return Ref(f"{label}.{base(bits)}", bits.width)
