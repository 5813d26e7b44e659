"""Prints the expressions of Verilog-2005."""

from __future__ import annotations

from itertools import groupby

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
    is_sum,
    operands,
)
from ..tree import (
    Assign,
    Block,
    Module,
    base,
    statements,
)
from .base import Printer, character, grouped, is_plain_number


def number(value: int, width: int, *, bits: bool = False) -> str:
    if width == 1 or (bits and width <= 64):
        return f"{width}'b{value:0{width}b}"
    return f"{width}'d{value:d}" if value < 256 or (width < 32 and not bits) else f"{width}'h{value:x}"


def literal(expr: Const, *, bits: bool = False) -> str:
    """As the user wrote it, where that is known."""
    if letter := character(expr):
        return f'"{letter}"'
    if expr.style in ("h", "c") and expr.width > 1:
        return f"{expr.width}'h{expr.value:0{min(8, (expr.width + 3) // 4)}X}"
    if expr.style == "d" and expr.width > 1 and expr.value >> 64 == 0:
        return f"{expr.width}'d{expr.value:d}"
    return number(expr.value, expr.width, bits=bits or expr.style == "b")


def bus(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


class VerilogExpressions(Printer):
    language = "verilog"
    comment_mark = "//"
    integer_choice = "({} ? {} : {})"

    def __init__(self, module: Module) -> None:
        super().__init__(module)
        self.name = self.names.verilog
        blocks = [item for item in module.logic if isinstance(item, Block)]
        self.procedural = {base(item.target) for item in statements(blocks) if isinstance(item, Assign)}
        self.banks = {bank.q.name: bank for bank in module.flip_flops}

    def integer_name(self, name: str) -> str:
        return self.name(name)

    def at_width(self, value: Expr, bits: str) -> str:
        """A count, at a width that follows the parameters."""
        match value:
            case Const(0):
                return f"{{{self.name(bits)}{{1'b0}}}}"
            case Const():
                return str(value.value)
            case Slice(Ref(name)):
                return f"{self.name(name)}[{self.name(bits)}-1:0]"
            case Binary("+", counter, Const(1)):
                return f"{self.expr(counter)} + 1'b1"
        raise TypeError(f"{value} has no form of any width")

    def expr(self, expr: Expr) -> str:
        match expr:
            case Binary("&", value, Ref(name)) if name in self.masks:
                return self.at_width(value, self.masks[name])
            case Compare(op, left, right) if self.bits_of(left):
                return f"{self.expr(left)} {op} {self.expr(right)}"
            case Concat([Const(), counter]) if bits := self.bits_of(counter):
                return f"{{{{({expr.width} - {self.name(bits)}){{1'b0}}}}, {self.expr(counter)}}}"
            case Element(array, Const(index, name="")):
                return f"{self.expr(array)}[{index}]"
            case Element(array, index):
                return f"{self.expr(array)}[{self.expr(index)}]"
            case Const():
                return self.name(expr.name) if expr.name else literal(expr)
            case Builtin() if reset := self.module.clocking.reset:
                return f"(!{self.name(reset.name)})" if reset.active_low else self.name(reset.name)
            case Not(Builtin()) if reset := self.module.clocking.reset:
                return self.name(reset.name) if reset.active_low else f"!{self.name(reset.name)}"
            case Ref(name):
                return self.name(name)
            case Slice():
                return f"{self.expr(expr.operand)}[{self.bit_range(expr)}]"
            case Concat(parts):
                return (
                    "{" + ", ".join(self.repeated(part, len(list(run))) for part, run in groupby(parts)) + "}"
                )
            case Not(operand) | Invert(operand):
                return ("!" if isinstance(expr, Not) else "~") + grouped(self.expr(operand), operand)
            case Mux():
                return "{} ? {} : {}".format(*map(self.operand, operands(expr)))
            case And(terms) | Or(terms):
                texts = (self.operand(term, isinstance(term, Compare)) for term in terms)
                return (" && " if isinstance(expr, And) else " || ").join(texts)
            case Parity(terms):
                return " ^ ".join(map(self.operand, terms))
            case Compare(op, left, right, signed=True):
                return f"$signed({self.expr(left)}) {op} $signed({self.expr(right)})"
            case Compare("==" | "!=" as op, Slice() as field, pattern) if is_plain_number(pattern):
                return f"{self.expr(field)} {op} {literal(pattern, bits=bool(pattern.value))}"
            case Compare(op, left, right) | Binary(op, left, right):
                return f"{self.operand(left, is_sum(expr) and is_sum(left))} {op} {self.operand(right)}"
        raise TypeError(f"{expr} is not RTL")

    def repeated(self, part: Expr, count: int) -> str:
        match part:
            case Compare("!=", Ref() | Slice() as bits, Const(0, name="")) if count == 1:
                return f"|{self.expr(bits)}"
        return f"{{{count}{{{self.expr(part)}}}}}" if count > 1 else self.expr(part)

    def operand(self, expr: Expr, is_bare: bool = False) -> str:
        return grouped(self.expr(expr), expr, is_bare or isinstance(expr, Not | Invert))

    def bit_range(self, expr: Slice) -> str:
        if expr.label:
            return self.name(expr.label)
        return f"{expr.low + expr.width - 1}:{expr.low}" if expr.width > 1 else str(expr.low)
