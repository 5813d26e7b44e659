"""Prints the expressions of VHDL-2008."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from ...model.expr import (
    SHIFTS,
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
    walk,
)
from ...model.statics import is_static
from ..tree import (
    Module,
    Signal,
    base,
    bit,
    word_of,
)
from .base import NO_BREAK, Printer, grouped, is_plain_number, symbol_of
from .ghdl import integers_to_hide, memories_for_ghdl, safe_for_ghdl

SPELLINGS = {"==": "=", "!=": "/=", "&": "and", "|": "or", "^": "xor"}
INTEGER_LIMIT = 1 << 31


def literal(value: int, width: int, style: str = "") -> str:
    if width == 1:
        return f"'{value:d}'"
    if style == "d" and value < INTEGER_LIMIT:
        return f'{width}d"{value}"'
    if width <= 16 and style not in ("h", "c"):
        return f'"{value:0{width}b}"'
    return f'{width}x"{value:0{(width + 3) // 4}X}"'


def type_of(width: int, vector: str = "unsigned") -> str:
    return f"{vector}({width - 1} downto 0)" if width > 1 else "std_logic"


class VhdlExpressions(Printer):
    language = "vhdl"
    comment_mark = "--"
    integer_choice = "choose({}, {}, {})"
    integer_operators: ClassVar[dict[str, str]] = {"==": "=", "!=": "/=", "%": "mod"}

    def __init__(self, module: Module) -> None:
        super().__init__(safe_for_ghdl(module))
        self.vectors = {signal.name for signal in (*module.inputs, *module.outputs) if signal.width > 1}
        self.memories = memories_for_ghdl(self.module)
        hidden = integers_to_hide(self.module, self.integers)
        self.hidden = {bits: self.names.fresh(f"{base(bits).lower()}_value") for bits in hidden}
        # Arrays of the same shape share a type.
        self.array_types: dict[str, str] = {}
        for signal in self.module.signals:
            if signal.depth and self.array_shape(signal) not in self.array_types:
                self.array_types[self.array_shape(signal)] = self.names.fresh(f"{signal.name}_t")

    def array_shape(self, array: Signal) -> str:
        return f"array ({array.depth - 1} downto 0) of {type_of(array.word_width)}"

    def standard(self, name: str) -> str:
        """A name of the standard package, which one of the design's may hide."""
        is_hidden = name in {own.lower() for own in (*self.names.values(), self.names.module)}
        return f"std.standard.{name}" if is_hidden else name

    def unsigned_index(self, word: Element) -> str:
        return self.known(word.index if word.index.width > 1 else Concat((bit(0), word.index)))

    def index(self, word: Element) -> str:
        if isinstance(word.index, Const):
            return str(word.index.value)
        index = f"to_integer({self.unsigned_index(word)})"
        # Both sides of a choice are evaluated, and an index outside the array would stop a simulation.
        if word.depth < 1 << word.index.width:
            return f"{self.standard('minimum')}({index}, {word.depth - 1})"
        return index

    def at_width(self, value: Expr, bits: str) -> str:
        """A count, at a width that follows the parameters."""
        match value:
            case Const():
                return f"to_unsigned({value.value}, {self.names[bits]})"
            case Slice(Ref(name)):
                return f"to_unsigned({self.names[name]}, {self.names[bits]})"
        return self.value(value)

    def integer_bits(self, name: str, low: int, width: int) -> str:
        number = self.names[name] + (f" / {1 << low}" if low else "")
        most = self.integers[name] >> low
        if not most:
            return self.value(Const(0, width))
        if most >> width:
            number += f" mod {1 << width}"
        return f"to_unsigned({number}, {width})" if width > 1 else f"bit_if({number} = 1)"

    def place(self, expr: Expr) -> str:
        signal = self.names[base(expr)]
        if isinstance(expr, Slice) and base(expr) in self.integers:
            return self.hidden.get(expr) or self.integer_bits(base(expr), expr.low, expr.width)
        if word := word_of(expr):
            signal += f"({self.index(word)})"
        if not isinstance(expr, Slice):
            return signal
        if expr.label:
            return f"{signal}({self.names[expr.label]})"
        if expr.width == 1:
            return f"{signal}({expr.low})"
        return f"{signal}({expr.low + expr.width - 1} downto {expr.low})"

    def is_port_vector(self, expr: Expr) -> bool:
        return isinstance(expr, Ref | Slice) and base(expr) in self.vectors and expr.width > 1

    def value(self, expr: Expr) -> str:
        """A `std_logic` or an `unsigned`, whose type needs no context."""
        match expr:
            case Binary("&", count, Ref(name)) if name in self.masks:
                return self.at_width(count, self.masks[name])
            case Concat([Const(), counter]) if self.bits_of(counter):
                return f"resize({self.value(counter)}, {expr.width})"
            case Const(value, width, name):
                kind = "unsigned" if width > 1 else "std_logic"
                return self.names[name] if name else f"{kind}'({literal(value, width, expr.style)})"
            case Builtin() if reset := self.module.clocking.reset:
                return f"not {self.names[reset.name]}" if reset.active_low else self.names[reset.name]
            case Ref() | Slice() | Element():
                return f"unsigned({self.place(expr)})" if self.is_port_vector(expr) else self.place(expr)
            case Concat(parts):
                return f"unsigned'({' & '.join(self.joined_parts(parts))})"
            case Compare():
                return f"bit_if({self.condition(expr)})"
            case Mux(condition, then, otherwise):
                return f"choose({self.condition(condition)}, {self.value(then)}, {self.value(otherwise)})"
            case Not(operand) | Invert(operand):
                return f"not {self.operand(operand)}"
            case Binary(op, operand, amount) if op in SHIFTS:
                shift = "shift_left" if op == "<<" else "shift_right"
                return f"{shift}({self.value(operand)}, to_integer({self.known(amount)}))"
            case Binary("*", left, right):
                return f"resize({self.operand(left)} * {self.operand(right)}, {expr.width})"
            case Binary("/" | "%" as op, left, right):
                return f"{self.operand(left)} {'/' if op == '/' else 'mod'} {self.operand(right)}"
            case Binary(op, left, right) if is_sum(expr):
                return f"{self.operand(left)} {op} {self.number(right)}"
            case Binary() | And() | Or() | Parity():
                op = symbol_of(expr)
                texts = (self.operand(term, isinstance(term, Not | Invert)) for term in operands(expr))
                return f" {SPELLINGS.get(op, op)} ".join(texts)
        raise TypeError(f"{expr} is not RTL")

    def joined_parts(self, parts: Sequence[Expr]) -> list[str]:
        texts = [literal(p.value, p.width, p.style) if is_plain_number(p) else self.operand(p) for p in parts]
        # GHDL 2.0 cannot synthesize `&` on two constant bits, so the first becomes a vector.
        if all(part.width == 1 and is_static(part, self.integers) for part in parts[:2]):
            texts[0] = f"unsigned'(0 => {texts[0]})"
        return texts

    def operand(self, expr: Expr, is_bare: bool = False) -> str:
        is_call = isinstance(expr, Mux | Compare) or (isinstance(expr, Binary) and expr.op in SHIFTS)
        return grouped(self.value(expr), expr, is_bare or is_call)

    def known(self, expr: Expr) -> str:
        """Without the metavalues that numeric_std warns of before reset. A constant has none."""
        is_constant = is_static(expr, self.integers) and self.hidden.keys().isdisjoint(walk(expr))
        return self.value(expr) if is_constant else f"to_01({self.value(expr)})"

    def number(self, expr: Expr) -> str:
        """The right side of an arithmetic operator, where a plain constant will do."""
        if is_plain_number(expr) and expr.value < INTEGER_LIMIT:
            return literal(expr.value, 1) if expr.width == 1 else str(expr.value)
        return self.operand(expr)

    def compared(self, expr: Expr, is_first: bool) -> str:
        """Equally long vectors compare as numbers do, and without numeric_std's warnings before reset."""
        if is_plain_number(expr) and not is_first:
            return literal(expr.value, expr.width, expr.style)
        if expr.width == 1:
            return self.operand(expr)
        if self.is_port_vector(expr):
            return self.place(expr)
        if is_plain_number(expr):
            return f"std_logic_vector'({literal(expr.value, expr.width)})"
        return f"std_logic_vector({self.value(expr)})"

    def condition(self, expr: Expr) -> str:
        match expr:
            case Compare(op, left, right, signed=True):
                return f"signed({self.known(left)}) {op} signed({self.known(right)})"
            case Compare("<=", left, right) if left.width > 1:
                # GHDL 2.0 cannot synthesize this one operator on plain vectors.
                return f"not ({self.compared(left, True)} > {self.compared(right, False)})"
            case Compare(op, left, right):
                return f"{self.compared(left, True)} {SPELLINGS.get(op, op)} {self.compared(right, False)}"
            case And(terms) | Or(terms):
                texts = (
                    f"({self.condition(t)})" if isinstance(t, And | Or) else self.condition(t) for t in terms
                )
                return f" {symbol_of(expr)} ".join(texts)
            case Not(Ref() | Slice() as operand):
                return f"{self.place(operand)} = '0'"
            case Not(operand):
                return f"not ({self.condition(operand)})"
        return f"{self.operand(expr)} = '1'"

    def contents(self, array: Signal, value: Expr) -> str:
        words = [literal(word.value, word.width) for word in array.words_of(value)]
        if len(set(words)) == 1:
            return f"(others => {words[0]})"
        return f"({', '.join(f'{index}{NO_BREAK}=>{NO_BREAK}{word}' for index, word in enumerate(words))})"

    def assigned(self, target: Expr, value: Expr) -> str:
        signal = self.signals.get(target.name) if isinstance(target, Ref) else None
        if signal and signal.depth and isinstance(value, Const):
            return self.contents(signal, value)
        if signal and signal.bits and isinstance(value, Const):
            return "(others => '0')"
        if is_plain_number(value):
            return literal(value.value, value.width, value.style)
        return f"std_logic_vector({self.value(value)})" if self.is_port_vector(target) else self.value(value)
