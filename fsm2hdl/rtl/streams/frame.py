"""What every circuit of this package starts from: the module's ports, lane by lane."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...model.builders import concat, negation
from ...model.design import Design
from ...model.expr import (
    RESET,
    Binary,
    Builtin,
    Compare,
    Concat,
    Const,
    Expr,
    Holds,
    Invert,
    Key,
    Not,
    Ref,
    Slice,
    Slot,
)
from ...model.ports import OnReset, Port
from ...model.streams import SHOWN
from ...model.widening import lanes_of
from ..lower.builder import Builder
from ..lower.design import Hardware, Library
from ..lower.header import origin_lines
from ..lower.sizing import Sizer, bits_of
from ..names import module_name
from ..plan import Binding, StreamPlan
from ..tree import Assign, Block, Case, FlipFlops, If, Module, Signal, Statement, Submodule, bit


def balanced(op: str, terms: Sequence[Expr]) -> Expr:
    """Vectors joined by a bitwise operator. A tree keeps a long list from nesting deeply."""
    if len(terms) == 1:
        return terms[0]
    half = (len(terms) + 1) // 2
    return Binary(op, balanced(op, terms[:half]), balanced(op, terms[half:]), terms[0].width)


def joined(bits: Sequence[Expr]) -> Expr:
    """Bits side by side, the first lowest. A run of one signal's bits, or of their inverses, is one term."""
    first = bits[0]
    if len(bits) > 1 and all(isinstance(own, Not) for own in bits):
        inner = joined([negation(own) for own in bits])
        if not isinstance(inner, Concat):
            return Invert(inner, inner.width)
    if isinstance(first, Slice) and first.low + len(bits) <= first.operand.width:
        run = bits_of(first.operand, first.low, len(bits))
        if all(own == bits_of(run, position, 1) for position, own in enumerate(bits)):
            return run
    return concat(reversed(bits))


class Frame:
    """`design` is the one that the circuit is checked against, and `plain` is one lane of it."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.plain, self.lanes = lanes_of(design)
        self.count = self.lanes.count
        self.library = Library(module_name(design.name))
        inputs, outputs = (
            [Signal(port.name, port.width, symbols=port.symbols) for port in ports]
            for ports in (design.inputs, design.outputs)
        )
        errors = [Signal(name, 1) for name in design.error_outputs]
        self.builder = Builder(self.library.top, design.clocking, inputs, [*outputs, *errors])
        self.builder.declare(design.declared_parameters)
        self._shown: dict[Slot, Expr] = {}

    def lane_of(self, port: Port, lane: int) -> Expr:
        """One symbol of a port of the plain design."""
        count = self.lanes.count_of(port)
        return bits_of(Ref(port.name, port.width * count), min(lane, count - 1) * port.width, port.width)

    def sizer_over(self, signals: Mapping[str, Expr]) -> Sizer:
        return Sizer(self.builder, dict[Key, Expr](signals.items()))

    def holds_symbol(self, lane: int) -> Expr:
        if not self.lanes.length:
            return bit(1)
        length = self.lanes.length_port.signal
        return Compare(">", length, Const(lane, length.width, style="d"))

    def after_length(self, hint: str, options: Sequence[Expr]) -> Expr:
        """`options` has a value for each number of symbols, from none to all."""
        if not self.lanes.length:
            return options[-1]
        length, chosen = self.lanes.length_port.signal, self.builder.signal(hint, options[0].width).ref
        arms = [
            (Const(number, length.width, style="d"), [Assign(chosen, option)])
            for number, option in enumerate(options[:-1])
        ]
        case = Case(length, arms, [Assign(chosen, options[-1])])
        self.builder.logic.append(Block(f"Only the first `{length.name}` lanes count.", [case]))
        return chosen

    def output_places(self, port: Port) -> list[Expr]:
        """Where each lane's value goes: to the port, or to the wire that its flip-flops load."""
        count = self.lanes.count_of(port)
        if not port.registered:
            return [self.lane_of(port, lane) for lane in range(count)]
        following = self.builder.signal(f"{port.name}_d", port.width * count).ref
        places = [bits_of(following, lane * port.width, port.width) for lane in range(count)]
        self._add_output_register(self.lanes.widened(port), following, places)
        return places

    def _add_output_register(self, port: Port, following: Ref, places: Sequence[Expr]) -> None:
        q = self.builder.signal(f"{port.name}_q", port.width)
        updates: list[Statement] = [Assign(q.ref, following)]
        if self.lanes.length:
            updates = []
            for lane, place in enumerate(places):
                load = Assign(bits_of(q.ref, lane * place.width, place.width), place)
                updates.append(If([(self.holds_symbol(lane), [load])]))
        initial = None if port.starts_unknown else Const(port.reset_value, port.width)
        bank = FlipFlops(q, updates, initial, attributes=port.attributes)
        if port.power_on is not None:
            bank = bank._replace(power_on=Const(port.power_on, port.width))
        if port.on_reset is not OnReset.LOAD:
            bank = self.without_reset(bank, holds=port.on_reset is OnReset.HOLD)
        self.builder.flip_flops.append(bank)
        self.builder.logic.append(Assign(port.signal, q.ref))
        self._shown[Slot(Holds.VALUE, port.name)] = q.ref

    def without_reset(self, bank: FlipFlops, *, holds: bool) -> FlipFlops:
        if holds and self.design.clocking.reset:
            bank = bank._replace(updates=[If([(Not(Builtin(RESET, 1)), bank.updates)])])
        return bank._replace(is_reset=False)

    def instance(self, label: str, module: Module, links: Mapping[str, Expr]) -> None:
        """Each output that `links` leaves out gets a wire that nothing reads."""
        links = dict(links)
        if reset := module.clocking.reset:
            links[reset.name] = Ref(reset.name, 1)
        for signal in module.outputs:
            if signal.name not in links:
                links[signal.name] = self.builder.signal(f"{label}_{signal.name}", signal.width).ref
        ordered = {signal.name: links[signal.name] for signal, _ in module.ports}
        self.builder.logic.append(Submodule(self.builder.name(f"u_{label}"), module, ordered, {}))

    def side_by_side(self, hint: str, values: Sequence[Expr], note: str = "") -> Ref:
        """A wire with the first value in its lowest bits."""
        signal = self.builder.signal(hint, sum(value.width for value in values), note=note).ref
        self.builder.logic.append(Assign(signal, concat(reversed(values))))
        return signal

    def hardware(
        self, plan: StreamPlan, bindings: Sequence[Binding], details: Sequence[str] = ()
    ) -> Hardware:
        header = [*origin_lines(self.plain), f"Circuit: {plan.note}"]
        if self.count > 1:
            header.append(f"Lanes: {self.count}; lane 0 is in the lowest bits, and comes first")
        self.builder.header += [*header, *details]
        module = self.builder.finish()._replace(port_order=self.design.port_order)
        if self._shown:
            bindings = [*bindings, Binding(SHOWN, StreamPlan(self.design, plan.circuit), self._shown)]
        return Hardware(self.design, plan, module, bindings)
