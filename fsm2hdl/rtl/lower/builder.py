"""Collects the declarations and logic of one module."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from ...model.builders import concat, sliced
from ...model.chart import Parameter
from ...model.evaluate import fold
from ...model.expr import RESET, Const, Expr, Not, Ref, Slice, keys_read, names_read
from ...model.ports import Clocking
from ...model.statics import is_static
from ..names import Names, Unique, identifier
from ..tree import (
    Assign,
    BitCount,
    Block,
    Case,
    Constant,
    Constants,
    FlipFlops,
    Generic,
    If,
    Integer,
    Logic,
    Module,
    Section,
    Signal,
    Statement,
    base,
    bits_read,
    expressions_read,
    labels_used,
    statements,
)
from .sections import in_sections, without_sections


class Builder:
    def __init__(
        self, name: str, clocking: Clocking, inputs: Sequence[Signal], outputs: Sequence[Signal]
    ) -> None:
        self._module = Module(name, (), clocking, inputs, outputs, (), (), (), ())
        self.clocking, self.has_error_output = clocking, False
        self._unique = Unique()
        for port in (*self._module.pins, *outputs):
            self._unique.take(port.name)
        self.header: list[str] = []
        self.constants: list[Constants] = []
        self.signals: list[Signal] = []
        self.flip_flops: list[FlipFlops] = []
        self.logic: list[Logic] = []
        self.generics: dict[str, Generic] = {}
        self.integers: list[Integer] = []
        self.bit_counts: list[BitCount] = []
        # Whether declarations and assignments are sorted under headings.
        self.has_sections = False
        self._named: dict[tuple[str, int, int], Constant] = {}
        self._wires: dict[Expr, Ref] = {}

    @classmethod
    def beside(cls, module: Module) -> Builder:
        """For more signals, whose names differ from all of a module's."""
        builder = cls(module.name, module.clocking, module.inputs, module.outputs)
        extra = [*(wire for _, wire in module.generics if wire), *(count.mask for count in module.bit_counts)]
        for name in (*Names(module, "verilog"), *(signal.name for signal in extra)):
            builder._unique.take(name)
        return builder

    def name(self, hint: str, prefix: str = "n") -> str:
        return self._unique.take(identifier(hint, prefix))

    def signal(self, hint: str, width: int, section: Section = Section.VALUES, **details: Any) -> Signal:
        """`details` are further fields of the signal."""
        self.signals.append(Signal(self.name(hint), width, section=section, **details))
        return self.signals[-1]

    def is_free(self, name: str) -> bool:
        return self._unique.is_free(name)

    def find(self, name: str) -> Signal:
        return next(signal for signal in self.signals if signal.name == name)

    def declare(self, parameters: Sequence[Parameter]) -> None:
        for parameter in parameters:
            self._unique.take(parameter.name)
        for parameter in parameters:
            hint, width = f"{parameter.name.lower()}_value", parameter.signal.width
            wire = None if parameter.is_pinned else Signal(self.name(hint), width)
            self.generics[parameter.name] = Generic(parameter, wire)

    def shared(self, hint: str, value: Expr) -> Expr:
        """Like `wire`, but a signal, its inverse or a constant needs none."""
        inner = value.operand if isinstance(value, Not) else value
        return value if isinstance(inner, Const | Ref | Slice) else self.wire(hint, value)

    def wire(self, hint: str, value: Expr, note: str = "") -> Ref:
        """A signal that carries `value`; equal values share one."""
        if value not in self._wires:
            section = Section.CONDITIONS if value.width == 1 else Section.VALUES
            self._wires[value] = self.signal(hint, value.width, section).ref
            self.logic.append(Assign(self._wires[value], value, note))
        return self._wires[value]

    def named(self, label: str, value: int, width: int, comment: str = "") -> Expr:
        """A symbol or parameter of the design, as a constant of the module."""
        key = label, value, width
        if key not in self._named:
            hint = identifier(label, "sym_").upper()
            if not self._unique.is_free(hint):
                hint += f"_W{width}"
            self._named[key] = Constant(self.name(hint), width, value, comment, label)
        return Const(value, width, self._named[key].name)

    def block(self, comment: str, body: Sequence[Statement], *, runs_at_start: bool = False) -> None:
        """Logic without a branch becomes plain assignments, which also run when nothing changes."""
        plain = [item for item in body if isinstance(item, Assign)]
        if len(plain) == len(body):
            self.logic += self._without_overrides(plain)
            return
        integers = {*self.generics, *(integer.name for integer in self.integers)}
        if all(is_static(expr, integers) for expr in expressions_read(body)):
            body = [self._on_a_wire(item) for item in body]
        self.logic.append(Block(comment, body, runs_at_start))

    def _without_overrides(self, assigns: Sequence[Assign]) -> list[Assign]:
        """One assignment for each signal. The first to each is to all of it."""
        last: dict[str, Assign] = {}
        for item in assigns:
            earlier = last.get(base(item.target))
            if earlier and isinstance(item.target, Slice):
                low, end = item.target.low, item.target.low + item.target.width
                before = earlier.value
                if not isinstance(before, Const | Ref):
                    before = self.wire(f"{base(item.target)}_whole", before)
                above, below = fold(Slice(before, end, before.width - end)), fold(Slice(before, 0, low))
                item = earlier._replace(value=concat([above, item.value, below]))
            last[base(item.target)] = item
        return list(last.values())

    def _on_a_wire(self, item: Statement) -> Statement:
        """A simulator never runs a block that reads only constants."""
        if isinstance(item, If):
            return item._replace(branches=[(self.wire("setting", test), own) for test, own in item.branches])
        return item._replace(subject=self.wire("setting", item.subject)) if isinstance(item, Case) else item

    def finish(self) -> Module:
        groups = [*self.constants, Constants("Symbols and parameters", list(self._named.values()))]
        module = self._module._replace(flip_flops=self.flip_flops, logic=self.logic)
        module = module._replace(
            header=self.header,
            constants=used_constants(module, groups),
            signals=self.signals,
            generics=list(self.generics.values()),
        )
        module = _with_integers(module, self.integers, self.bit_counts)
        return in_sections(module) if self.has_sections else without_sections(module)


def used_constants(module: Module, groups: Sequence[Constants]) -> list[Constants]:
    targets = (item.target for item in statements(module.logic) if isinstance(item, Assign))
    used = labels_used([*module.expressions, *module.start_values, *targets])
    groups = [group._replace(members=[m for m in group.members if m.name in used]) for group in groups]
    return [group for group in groups if group.members]


def _with_integers(module: Module, integers: Sequence[Integer], counts: Sequence[BitCount]) -> Module:
    """Only those that something reads."""
    if not integers and not counts:
        return module
    needed = names_read([*module.expressions, *(value for count in counts for value in count.holds)])
    for integer in reversed(integers):
        if integer.name in needed:
            needed |= names_read([integer.value])
    return module._replace(integers=[own for own in integers if own.name in needed], bit_counts=counts)


def unread(module: Module) -> Iterable[Expr]:
    """The inputs and signals, or runs of their bits, that nothing reads."""
    clock, reset, enable = module.clocking
    read = bits_read(module.expressions)
    if module.flip_flops:
        read |= {clock: 1, enable or clock: 1}
    if reset and (reads_reset(module) or any(bank.is_reset for bank in module.flip_flops)):
        read[reset.name] = 1
    for signal in (*module.pins, *module.signals):
        if signal.depth:
            if signal.name not in read:
                yield signal.word(0)
            continue
        pattern = f"{read.get(signal.name, 0):0{signal.width}b}"
        for run in re.finditer("0+", pattern):
            yield sliced(signal.ref, signal.width - run.end(), len(run[0]))


def reads_reset(module: Module) -> bool:
    """Whether the reset is also a plain input of the logic."""
    return RESET in keys_read(set(module.expressions))
