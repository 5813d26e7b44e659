"""Collects the declarations and logic of one module."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ...model.expr import Const, Expr, Ref, sliced
from ...model.ports import Clocking
from ..names import Unique, identifier
from ..tree import (
    Assign,
    Block,
    Constant,
    Constants,
    FlipFlops,
    Keep,
    Module,
    Signal,
    Statement,
    bits_read,
    expressions_read,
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
        self.logic: list[Assign | Block | Keep] = []
        self._named: dict[Expr, Constant] = {}
        self._wires: dict[Expr, Ref] = {}

    def name(self, hint: str, prefix: str = "n") -> str:
        return self._unique.take(identifier(hint, prefix))

    def signal(self, hint: str, width: int, kind: str = "") -> Signal:
        self.signals.append(Signal(self.name(hint), width, kind))
        return self.signals[-1]

    def wire(self, hint: str, value: Expr) -> Ref:
        """A signal that carries `value`; equal values share one."""
        if value not in self._wires:
            self._wires[value] = self.signal(hint, value.width).ref
            self.logic.append(Assign(self._wires[value], value))
        return self._wires[value]

    def named(self, label: str, value: int, width: int) -> Expr:
        """A symbol or parameter of the design, as a constant of the module."""
        key = Const(value, width, label)
        if key not in self._named:
            self._named[key] = Constant(self.name(identifier(label, "sym_").upper()), width, value)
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
        exprs = [*expressions_read(self.logic), *(bank.initial for bank in self.flip_flops)]
        used = labels_used(
            [*exprs, *(item.target for item in statements(self.logic) if isinstance(item, Assign))]
        )
        groups = [group._replace(members=[m for m in group.members if m.name in used]) for group in groups]
        return self._module._replace(
            header=self.header,
            constants=[group for group in groups if group.members],
            signals=self.signals,
            flip_flops=self.flip_flops,
            logic=self.logic,
        )


def unread(module: Module) -> Iterable[Expr]:
    """The inputs and signals, or runs of their bits, that nothing reads."""
    exprs = [
        *expressions_read(module.logic),
        *(e for bank in module.flip_flops for e in (bank.d, bank.force) if e),
    ]
    read = bits_read(exprs) | dict.fromkeys(module.clocking.names if module.flip_flops else (), 1)
    for signal in (*module.pins, *module.signals):
        pattern = f"{read.get(signal.name, 0):0{signal.width}b}"
        for run in re.finditer("0+", pattern):
            yield sliced(signal.ref, signal.width - run.end(), len(run[0]))
