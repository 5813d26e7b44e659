"""Collects the declarations and logic of one module."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ...model.builders import sliced
from ...model.chart import Parameter
from ...model.expr import RESET, Const, Expr, Not, Ref, Slice, keys_read
from ...model.ports import Clocking
from ..names import Unique, identifier
from ..tree import (
    Assign,
    Block,
    Constant,
    Constants,
    FlipFlops,
    Generic,
    Logic,
    Module,
    Signal,
    Statement,
    bits_read,
    labels_used,
    statements,
)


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
        self._named: dict[tuple[str, int, int], Constant] = {}
        self._wires: dict[Expr, Ref] = {}

    def name(self, hint: str, prefix: str = "n") -> str:
        return self._unique.take(identifier(hint, prefix))

    def signal(self, hint: str, width: int, kind: str = "") -> Signal:
        self.signals.append(Signal(self.name(hint), width, kind))
        return self.signals[-1]

    def declare(self, parameters: Sequence[Parameter]) -> None:
        for parameter in parameters:
            self._unique.take(parameter.name)
        for parameter in parameters:
            hint, width = f"{parameter.name.lower()}_value", parameter.signal.width
            self.generics[parameter.name] = Generic(
                parameter, None if parameter.is_pinned else self.signal(hint, width)
            )

    def shared(self, hint: str, value: Expr) -> Expr:
        """Like `wire`, but a signal, its inverse or a constant needs none."""
        inner = value.operand if isinstance(value, Not) else value
        return value if isinstance(inner, Const | Ref | Slice) else self.wire(hint, value)

    def wire(self, hint: str, value: Expr, note: str = "") -> Ref:
        """A signal that carries `value`; equal values share one."""
        if value not in self._wires:
            self._wires[value] = self.signal(hint, value.width).ref
            self.logic.append(Assign(self._wires[value], value, note))
        return self._wires[value]

    def named(self, label: str, value: int, width: int) -> Expr:
        """A symbol or parameter of the design, as a constant of the module."""
        key = label, value, width
        if key not in self._named:
            hint = identifier(label, "sym_").upper()
            if not self._unique.is_free(hint):
                hint += f"_W{width}"
            self._named[key] = Constant(self.name(hint), width, value)
        return Const(value, width, self._named[key].name)

    def block(self, comment: str, body: Sequence[Statement]) -> None:
        """Logic without a branch becomes plain assignments, which also run when nothing changes."""
        plain = [item for item in body if isinstance(item, Assign)]
        if len(plain) == len(body):
            self.logic += {item.target: item for item in plain}.values()
        else:
            self.logic.append(Block(comment, body))

    def finish(self) -> Module:
        groups = [*self.constants, Constants("Symbols and parameters", list(self._named.values()))]
        module = self._module._replace(flip_flops=self.flip_flops, logic=self.logic)
        exprs = [*module.expressions, *module.start_values]
        used = labels_used(
            [*exprs, *(item.target for item in statements(self.logic) if isinstance(item, Assign))]
        )
        groups = [group._replace(members=[m for m in group.members if m.name in used]) for group in groups]
        return module._replace(
            header=self.header,
            constants=[group for group in groups if group.members],
            signals=self.signals,
            generics=list(self.generics.values()),
        )


def unread(module: Module) -> Iterable[Expr]:
    """The inputs and signals, or runs of their bits, that nothing reads."""
    clock, reset, enable = module.clocking
    read = bits_read(module.expressions)
    if module.flip_flops:
        read |= {clock: 1, enable or clock: 1}
    if reset and (reads_reset(module) or any(bank.is_reset for bank in module.flip_flops)):
        read[reset.name] = 1
    for signal in (*module.pins, *module.signals):
        pattern = f"{read.get(signal.name, 0):0{signal.width}b}"
        for run in re.finditer("0+", pattern):
            yield sliced(signal.ref, signal.width - run.end(), len(run[0]))


def reads_reset(module: Module) -> bool:
    """Whether the reset is also a plain input of the logic."""
    return RESET in keys_read(set(module.expressions))
