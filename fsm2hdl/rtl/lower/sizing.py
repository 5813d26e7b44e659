"""Lowers exact-integer expressions to RTL, where every operator has a fixed width."""

from __future__ import annotations

from collections.abc import Sequence

from ...model.bits import bits_for, mask, pack, span_width
from ...model.builders import bit_junction, concat, negation, sliced
from ...model.evaluate import bounds, natural_width
from ...model.expr import (
    ARITHMETIC,
    COMPARISONS,
    FALSE,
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
    Key,
    Lookup,
    Mux,
    Not,
    Or,
    Parity,
    Past,
    Ref,
    Signed,
    Slice,
    spelling,
)
from ..tree import INTEGER_BITS, base, bit
from .builder import Builder
from .constant_tables import lower_table
from .integers import Integers, name_for

# VHDL takes a shift amount as an integer, so wider amounts are split.
SHIFT_BITS = 16


def bits_of(signal: Expr, low: int, width: int) -> Expr:
    """Some bits of a signal, or of a slice of one."""
    if width == signal.width:
        return signal
    return (
        Slice(signal.operand, signal.low + low, width)
        if isinstance(signal, Slice)
        else Slice(signal, low, width)
    )


def _span(value: Expr) -> tuple[int, int]:
    if isinstance(value, Concat):
        lows, highs = zip(*map(_span, value.parts))
        sizes = [part.width for part in value.parts]
        return pack(lows, sizes), pack(highs, sizes)
    return bounds(value)


def _decided(op: str, left: tuple[int, int], right: tuple[int, int]) -> Expr | None:
    """The result of a comparison, if the bounds of its operands settle it. Linters warn about those."""
    (a, b), (c, d) = left, right
    if op in ("==", "!="):
        return bit(COMPARISONS[op](a, c)) if b < c or d < a or a == b == c == d else None
    return bit(COMPARISONS[op](a, d)) if COMPARISONS[op](a, d) == COMPARISONS[op](b, c) else None


class Sizer:
    """`signals` gives the RTL reference for each key that the design's expressions read."""

    def __init__(self, builder: Builder, signals: dict[Key, Expr]) -> None:
        self.builder, self.signals = builder, signals
        self.integers = Integers(builder)
        self._rows: dict[Lookup, Ref] = {}
        self._truths: dict[tuple[Expr, int], Expr] = {}

    def truth(self, expr: Expr) -> Expr:
        key = expr, spelling(expr)
        if key not in self._truths:
            self._truths[key] = self._truth(expr)
        return self._truths[key]

    def _truth(self, expr: Expr) -> Expr:
        match expr:
            case Not(operand):
                return negation(self.truth(operand))
            case And(terms) | Or(terms):
                return bit_junction(type(expr), map(self.truth, terms))
            case Parity(terms):
                return Parity(tuple(map(self.truth, terms)))
            case Compare(op, left, right):
                return self._comparison(op, left, right)
            case Const(value):
                return bit(value != 0)
        return self._comparison("!=", expr, Const(0))

    def _hoisted(self, expr: Expr) -> Expr:
        if (integer := self.integers.hoisted(expr)) is None:
            return expr
        # The design may have a signal of that name, which the module calls otherwise.
        alias = Ref(f"@{integer.name}", integer.width)
        self.signals[alias.name] = self.integers.bits(integer)
        return alias

    def _comparison(self, op: str, left: Expr, right: Expr) -> Expr:
        left, right = self._hoisted(left), self._hoisted(right)
        (a, b), (c, d) = bounds(left), bounds(right)
        if (known := _decided(op, (a, b), (c, d))) is not None:
            return known
        low, high = min(a, c), max(b, d)
        width = span_width(low, high)
        if low < 0 and op not in ("==", "!="):
            return Compare(op, self.value(left, max(2, width)), self.value(right, max(2, width)), signed=True)
        x, y = self.value(left, width), self.value(right, width)
        if x == y:
            return bit(COMPARISONS[op](0, 0))
        if (known := _decided(op, _span(x), _span(y))) is not None:
            return known
        if width == 1 and isinstance(y, Const) and not y.name and op in ("==", "!="):
            return x if (op == "==") == y.value else negation(x)
        return Compare(op, x, y)

    def value(self, expr: Expr, width: int, low: int = 0) -> Expr:
        """`width` bits of the value in two's complement, from bit `low` up."""
        if width <= 0:
            return Const(0)
        expr = self._hoisted(expr)
        least, most = bounds(expr)
        if least == most:
            number = least >> low & mask(width)
            if isinstance(expr, Const) and (expr.name or expr.text) and number == least:
                return self.builder.named(expr.name or name_for(expr.text), number, width, expr.text)
            return Const(
                number, width, style=expr.style if isinstance(expr, Const) and number == least else ""
            )
        if isinstance(expr, Ref) and low + width < INTEGER_BITS and self._is_integer(expr):
            return Slice(Ref(base(self.signals[expr.name]), INTEGER_BITS), low, width)
        own = span_width(least, most) - low
        if least >= 0 and own < width and (expr.width or own <= 0):
            return concat([Const(0, width - max(own, 0)), self.value(expr, own, low)])
        return self._bits(expr, width, low)

    def _is_integer(self, signal: Ref) -> bool:
        """Its bits above the design's width are 0, so it needs no padding."""
        own = self.signals[signal.name]
        return isinstance(own, Slice) and base(own) in self.integers.spans

    def _bits(self, expr: Expr, width: int, low: int) -> Expr:
        match expr:
            case Const(value):
                return Const(value >> low & mask(width), width)
            case Ref(name):
                return bits_of(self.signals[name], low, width)
            case Builtin(slot):
                return bits_of(self.signals[slot], low, width)
            case Signed(operand):
                own = max(0, min(width, operand.width - low))
                signs = [self.value(operand, 1, operand.width - 1)] * (width - own)
                return concat([*signs, self.value(operand, own, low)])
            case Compare() | Not() | And() | Or() | Parity():
                return self.truth(expr)
            case Slice(operand, start):
                return self.value(operand, width, low + start)
            case Concat(parts):
                return self._fields(parts, width, low)
            case Mux():
                select = self.truth(expr.condition)
                then, otherwise = self.value(expr.then, width, low), self.value(expr.otherwise, width, low)
                if isinstance(select, Const):
                    return then if select.value else otherwise
                return Mux(select, then, otherwise, width)
            case Invert(operand):
                return Invert(self.value(operand, width, low), width)
            case Binary():
                return self._operation(expr, width, low)
            case Element():
                return self._word(expr, width, low)
            case Lookup():
                return self._entry(expr, width, low)
            case Past():
                raise TypeError("only a property has a past")

    def address(self, index: Expr, depth: int, hint: str) -> tuple[Expr, Expr]:
        """The bits that pick one of `depth` words, and whether the index is among them."""
        limits = [self._comparison(">=", index, FALSE), self._comparison("<", index, Const(depth))]
        return self.builder.shared(hint, self.value(index, bits_for(depth))), bit_junction(And, limits)

    def _word(self, expr: Element, width: int, low: int) -> Expr:
        assert isinstance(expr.array, Ref)
        array = self.signals[expr.array.name]
        address, is_inside = self.address(expr.index, expr.depth, f"{base(array)}_read_index")
        if is_inside == bit(0) or (isinstance(address, Const) and address.value >= expr.depth):
            return Const(0, width)
        bits = bits_of(Element(array, address, expr.width, expr.depth), low, width)
        return bits if is_inside == bit(1) else Mux(is_inside, bits, Const(0, width), width)

    def _entry(self, table: Lookup, width: int, low: int) -> Expr:
        if table not in self._rows:
            self._rows[table] = lower_table(self.builder, self.value, table)
        bits, column = bits_of(self._rows[table], low, width), table.columns.get((low, width))
        if column and len(table.fields) > 1:
            return self.builder.wire(f"{table.table.lower()}_{column.name}", bits)
        return bits

    def _fields(self, parts: Sequence[Expr], width: int, low: int) -> Expr:
        fields, start = [], 0
        for part in reversed(parts):
            begin, end = max(low, start), min(low + width, start + part.width)
            fields.append(self.value(part, end - begin, begin - start))
            start += part.width
        return concat(reversed(fields))

    def _operation(self, expr: Binary, width: int, low: int) -> Expr:
        op, left, right = expr.op, expr.left, expr.right
        if op in SHIFTS:
            return self._shift(op, left, right, width, low)
        if op in ("&", "|", "^"):
            return Binary(op, self.value(left, width, low), self.value(right, width, low), width)
        size = low + width
        if op in ("/", "%"):
            size = max(2, size, natural_width(left), natural_width(right))
        elif size == 1:
            op = "&" if op == "*" else "^"
        x, y = self.value(left, size), self.value(right, size)
        if op in ("/", "%") and isinstance(x, Const) and isinstance(y, Const):  # GHDL cannot work these out.
            return Const(ARITHMETIC[op](x.value, y.value) >> low & mask(width), width)
        return self._part(Binary(op, x, y, size), width, low)

    def _part(self, whole: Expr, width: int, low: int) -> Expr:
        return whole if whole.width == width else sliced(self.builder.wire("wide", whole), low, width)

    def _shift(self, op: str, operand: Expr, amount: Expr, width: int, low: int) -> Expr:
        least, most = bounds(amount)
        if least == most:
            start = low + most if op == ">>" else low - most
            zeros = min(width, max(0, -start))
            return concat([self.value(operand, width - zeros, max(start, 0)), Const(0, zeros)])
        size = max(2, low + width)
        if op == ">>":  # A negative value must bring its sign bits along.
            size = size + most if bounds(operand)[0] < 0 else max(size, natural_width(operand))
        bits = max(2, most.bit_length())
        whole: Expr = Binary(op, self.value(operand, size), self.value(amount, min(bits, SHIFT_BITS)), size)
        if bits > SHIFT_BITS:
            whole = Mux(self._comparison("<", amount, Const(1 << SHIFT_BITS)), whole, Const(0, size), size)
        return self._part(whole, width, low)
