"""Prints the expressions of Amaranth."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from ...model.expr import (
    And,
    Binary,
    Builtin,
    Compare,
    Concat,
    Const,
    Element,
    Expr,
    Invert,
    Mux,
    Not,
    Or,
    Parity,
    Ref,
    Slice,
    operands,
)
from ..tree import (
    Module,
    base,
)
from .base import Printer, character, grouped, symbol_of
from .memories import memories_of

SPELLINGS = {"and": "&", "or": "|", "/": "//"}
# Amaranth recurses over a chain of operators, so longer ones become a reduction.
LONGEST_CHAIN = 8
REDUCTIONS = {"and": "all", "or": "any", "^": "xor"}
# Operators whose result Amaranth makes wider than their operands.
GROWING = ("+", "-", "<<", "*")


class AmaranthExpressions(Printer):
    integer_choice = "({1} if {0} else {2})"
    integer_operators: ClassVar[dict[str, str]] = {"/": "//"}

    def __init__(self, module: Module) -> None:
        super().__init__(module)
        self.spellings = {
            name: f"self.{self.names[name]}"
            for name in (*self.names.ports, *self.names.parameters, *self.names.integers)
        }
        for group in module.constants:
            if group.kind:
                self.spellings |= {
                    m.name: f"{self.names[group.kind]}.{self.names[m.name]}" for m in group.members
                }
        self.enums = {signal.name for signal in module.signals if signal.kind}
        self.memories = memories_of(module)
        self.read_ports = {
            (name, address): self.names.fresh(f"{name}_read")
            for name, ports in self.memories.items()
            for address in ports.reads
        }

    def integer_name(self, name: str) -> str:
        return self.name(name)

    def name(self, name: str) -> str:
        return self.spellings.get(name) or self.names[name]

    def loose(self, expr: Expr) -> str:
        """The value where its width does not matter: beside a sized operand, or assigned."""
        match expr:
            case Const(name=name) if name:
                return self.name(name)
            case Const(value, width):
                if letter := character(expr):
                    return f'ord("{letter}")'
                if expr.style == "b" and 1 < width <= 64:
                    return f"0b{value:0{width}b}"
                is_decimal = (
                    value >> 64 == 0 if expr.style == "d" else value < 256 and expr.style not in ("h", "c")
                )
                return str(int(value)) if is_decimal else f"0x{value:X}"
            case Binary("&", count, Ref(name)) if name in self.masks:
                return self.loose(count) if not isinstance(count, Slice) else self.name(base(count))
            case Slice(Ref(name), 0, width) if name in self.integers and not self.integers[name] >> width:
                return self.name(name)
            case Binary(op, left, right) if op in GROWING:
                return f"{self.operand(left)} {op} {self.beside(right)}"
        return self.expr(expr)

    def expr(self, expr: Expr) -> str:
        """The value at exactly its width."""
        match expr:
            case Const():
                return f"C({self.loose(expr)}, {expr.width})"
            case Compare(op, left, right) if self.bits_of(left):
                return f"{self.expr(left)} {op} {self.loose(right)}"
            case Slice(Ref(name), low, width) if name in self.integers:
                return f"C({self.name(name)}{f' >> {low}' if low else ''}, {width})"
            case Element(Ref(name), index) if name in self.memories:
                return f"{self.read_ports[name, index]}.data"
            case Element(array, Const() as index):
                return f"{self.expr(array)}[{self.loose(index)}]"
            case Element(array, index):
                return f"{self.expr(array)}[{self.expr(index)}]"
            case Ref(name):
                return self.name(name)
            case Builtin():
                return "ResetSignal()"
            case Slice(Ref(name)) if name in self.enums:
                return f"{self.name(name)}.as_value()[{self.bit_range(expr)}]"
            case Slice():
                return f"{self.expr(expr.operand)}[{self.bit_range(expr)}]"
            case Compare(op, left, right, signed=True):
                return f"{self.as_signed(left)} {op} {self.as_signed(right)}"
            case Concat(parts):
                return f"Cat({', '.join(map(self.expr, reversed(parts)))})"
            case Binary(op) if op in GROWING:
                return f"({self.loose(expr)})[:{expr.width}]"
            case Mux():
                return f"Mux({', '.join(map(self.expr, operands(expr)))})"
            case Not(operand) | Invert(operand):
                return "~" + self.operand(operand)
            case Binary() | Compare() | And() | Or() | Parity():
                return self.chain(symbol_of(expr), operands(expr))
        raise TypeError(f"{expr} is not RTL")

    def as_signed(self, expr: Expr) -> str:
        return f"{grouped(self.expr(expr), expr)}.as_signed()"

    def chain(self, op: str, terms: Sequence[Expr]) -> str:
        if op == "%":  # The remainder is only as wide as the divisor.
            return f"{self.operand(terms[0])} % {self.operand(terms[1])}"
        if len(terms) > LONGEST_CHAIN:
            return f"Cat({', '.join(map(self.expr, terms))}).{REDUCTIONS[op]}()"
        return f" {SPELLINGS.get(op, op)} ".join([self.operand(terms[0]), *map(self.beside, terms[1:])])

    def bit_range(self, expr: Slice) -> str:
        if expr.label:
            return self.name(expr.label)
        return f"{expr.low}:{expr.low + expr.width}" if expr.width > 1 else str(expr.low)

    def operand(self, expr: Expr) -> str:
        is_cut = isinstance(expr, Binary) and expr.op in GROWING
        return grouped(self.expr(expr), expr, is_cut or isinstance(expr, Not | Invert | Mux | Builtin))

    def beside(self, expr: Expr) -> str:
        is_number = isinstance(expr, Slice) and base(expr) in self.integers
        return self.loose(expr) if isinstance(expr, Const) or is_number else self.operand(expr)
