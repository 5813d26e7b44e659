"""Prints VHDL-93, which every later standard reads too. The core of an imported entity is written in it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ...model.expr import RESET, Expr, Ref, keys_read, names_read, operands, with_operands
from ..lower.builder import Builder
from ..tree import Assign, Block, Case, If, Keep, Logic, Module, Statement, Submodule, base, expressions_read
from .vhdl import VhdlPrinter

SIZED_LITERAL = re.compile(r'(--.*)|\b(\d+)([dx])"(\w+)"')


def _renamed(expr: Expr, names: dict[str, str]) -> Expr:
    if isinstance(expr, Ref):
        return Ref(names.get(expr.name, expr.name), expr.width)
    if names.keys().isdisjoint(names_read([expr])):
        return expr
    return with_operands(expr, [_renamed(part, names) for part in operands(expr)])


def _statements(body: Sequence[Statement], names: dict[str, str]) -> list[Statement]:
    changed: list[Statement] = []
    for item in body:
        if isinstance(item, Assign):
            changed.append(
                item._replace(target=_renamed(item.target, names), value=_renamed(item.value, names))
            )
        elif isinstance(item, If):
            branches = [(_renamed(test, names), _statements(inner, names)) for test, inner in item.branches]
            changed.append(If(branches, _statements(item.otherwise, names), item.exclusive))
        else:
            arms = [(label, _statements(inner, names)) for label, inner in item.items]
            default = _statements(item.default, names)
            changed.append(Case(_renamed(item.subject, names), arms, default, item.default_for))
    return changed


def _logic(item: Logic, names: dict[str, str]) -> Logic:
    if isinstance(item, Block):
        return item._replace(body=_statements(item.body, names))
    if isinstance(item, Keep):
        return item._replace(target=_renamed(item.target, names), source=_renamed(item.source, names))
    if isinstance(item, Submodule):
        return item._replace(links={port: _renamed(link, names) for port, link in item.links.items()})
    return item._replace(target=_renamed(item.target, names), value=_renamed(item.value, names))


def with_outputs_unread(module: Module) -> Module:
    """An output that the module reads gets a signal of its own."""
    read, builder = names_read(module.expressions), Builder.beside(module)
    shadows = {
        own.name: builder.signal(f"{own.name}_i", own.width) for own in module.outputs if own.name in read
    }
    names = {name: signal.name for name, signal in shadows.items()}
    banks = [
        bank._replace(
            q=bank.q._replace(name=names.get(bank.q.name, bank.q.name)),
            updates=_statements(bank.updates, names),
            force=bank.force and _renamed(bank.force, names),
        )
        for bank in module.flip_flops
    ]
    copies = [Assign(Ref(name, signal.width), signal.ref) for name, signal in shadows.items()]
    return module._replace(
        signals=[*module.signals, *(signal._replace(section=None) for signal in shadows.values())],
        flip_flops=banks,
        logic=[*(_logic(item, names) for item in module.logic), *copies],
    )


def _plain_literal(found: re.Match[str]) -> str:
    if found[1]:
        return found[0]
    width, value = int(found[2]), int(found[4], 16 if found[3] == "x" else 10)
    return f'"{value:0{width}b}"' if width % 4 else f'x"{value:0{width // 4}X}"'


class Vhdl93Printer(VhdlPrinter):
    def __init__(self, module: Module) -> None:
        super().__init__(with_outputs_unread(module))

    def text(self) -> str:
        return SIZED_LITERAL.sub(_plain_literal, super().text())

    def sensitivity(self, block: Block) -> str:
        reset = self.module.clocking.reset
        values = list(expressions_read([block]))
        keys = [reset.name if key == RESET and reset else str(key) for key in keys_read(values)]
        signals = {signal.name for signal in (*self.module.pins, *self.module.signals)}
        hidden = [name for bits, name in self.hidden.items() if base(bits) in keys]
        return ", ".join([*(self.names[key] for key in keys if key in signals), *hidden])

    def standard(self, name: str) -> str:
        return f"fsm2hdl_{name}" if name in ("minimum", "maximum") else super().standard(name)

    def integer_constants(self) -> None:
        has_arrays = any(signal.depth for signal in self.module.signals)
        for name, op, is_used in (("minimum", "<", has_arrays), ("maximum", ">", self.module.bit_counts)):
            if is_used:
                kind = super().standard("integer")
                self.line(f"function {self.standard(name)}(l, r : {kind}) return {kind} is")
                with self.indented("begin", "end function;"):
                    self.line(f"if l {op} r then return l; else return r; end if;")
        super().integer_constants()
