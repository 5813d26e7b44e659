"""What follows from the parameters alone is worked out once, as an integer constant of the module."""

import re
from contextlib import suppress

from ...model.bits import bits_for, mask
from ...model.evaluate import bounds_within
from ...model.expr import Binary, Compare, Const, Expr, Mux, Ref, Slice, spelling
from ...model.ports import Port
from ...model.statics import is_static
from ..names import identifier
from ..tree import INTEGER_BITS, Integer
from .builder import Builder

LARGEST = 2**31 - 1
OPERATOR_WORDS = {
    "+": "plus",
    "-": "minus",
    "*": "times",
    "/": "by",
    "%": "mod",
    "<<": "shl",
    ">>": "shr",
    "&": "and",
    "|": "or",
    "^": "xor",
}
LONGEST_NAME = 40


class _NoInteger(Exception):
    """Some step has no spelling in 32-bit integer arithmetic."""


def name_for(text: str) -> str:
    """`DEPTH - 1` becomes `DEPTH_MINUS_1`, and `40 us` becomes `CYCLES_40_US`."""
    if re.fullmatch(r"[\d._]+ [num]?s", text):
        text = f"cycles {text}"
    words = (OPERATOR_WORDS.get(word, word) for word in text.split())
    return identifier(" ".join(words), "value_").upper()


def _text_of(expr: Expr) -> str:
    match expr:
        case Const():
            return expr.name or expr.text or str(expr.value)
        case Binary(time=time) if time:
            return time
        case Binary(op, left, right):
            return f"{_text_of(left)} {op} {_text_of(right)}"
        case Ref(name):
            return name
        case Slice(operand):
            return _text_of(operand)
    return "choice"


class Integers:
    """`spans` has the range of each parameter and integer, by its name in the module."""

    def __init__(self, builder: Builder) -> None:
        self.builder = builder
        self.spans = {name: (p.least, p.most) for name, (p, wire) in builder.generics.items() if wire}
        # Each parameter, and each define that became an integer, by its name in the design.
        self._known = {name: builder.generics[name].parameter.signal for name in self.spans}
        self._made: dict[tuple[Expr, str], Ref] = {}
        self._plain: dict[tuple[Expr, int], Expr | None] = {}

    def bits(self, integer: Ref, width: int = 0) -> Expr:
        """As logic reads it."""
        return Slice(Ref(integer.name, INTEGER_BITS), 0, width or integer.width)

    def define(self, port: Port, value: Expr) -> Ref | None:
        """Declares a define as an integer, if it can be one."""
        plain = self.arithmetic(value) if self._known else None
        if (
            plain is None
            or bounds_within(plain, self.spans)[1] > mask(port.width)
            or port.width >= INTEGER_BITS
        ):
            return None
        self._known[port.name] = self._add(port.name, plain, value.time if isinstance(value, Binary) else "")
        return self._known[port.name]

    def hoisted(self, expr: Expr) -> Ref | None:
        """An integer for a term of logic that is arithmetic on parameters."""
        if not self._known or not isinstance(expr, Binary | Mux):
            return None
        plain = self.arithmetic(expr)
        if plain is None or isinstance(plain, Const):
            return None
        name = name_for(_text_of(expr))
        return self.named(name if len(name) <= LONGEST_NAME else "DERIVED", plain)

    def named(self, hint: str, plain: Expr, comment: str = "") -> Ref:
        return plain if isinstance(plain, Ref) else self._add(hint, plain, comment)

    def _add(self, hint: str, plain: Expr, comment: str) -> Ref:
        key = plain, hint
        if key not in self._made:
            name = self.builder.name(hint)
            self.spans[name] = least, most = bounds_within(plain, self.spans)
            self.builder.integers.append(Integer(name, plain, most, comment))
            self._made[key] = Ref(name, bits_for(most + 1))
        return self._made[key]

    def arithmetic(self, expr: Expr) -> Expr | None:
        """The value in terms of the module's integers, if it has such a spelling and is never negative."""
        key = expr, spelling(expr)
        if key not in self._plain:
            self._plain[key] = None
            if is_static(expr, self._known):
                with suppress(_NoInteger):
                    self._plain[key] = self._natural(expr)
        return self._plain[key]

    def _natural(self, expr: Expr) -> Expr:
        plain = self._step(expr)
        if bounds_within(plain, self.spans)[0] < 0:
            raise _NoInteger
        return plain

    def _step(self, expr: Expr) -> Expr:
        plain = self._spelled(expr)
        least, most = bounds_within(plain, self.spans)
        if least < -LARGEST or most > LARGEST:
            raise _NoInteger
        if isinstance(expr, Const) and (expr.name or expr.text) and least >= 0:
            return self._add(expr.name or name_for(expr.text), plain, expr.text)
        if isinstance(expr, Binary) and expr.time:
            return self._add(name_for(expr.time), plain, expr.time)
        return plain

    def _spelled(self, expr: Expr) -> Expr:
        match expr:
            case Const(value):
                return Const(value)
            case Ref(name):
                return self._known[name]
            case Binary("+" | "-" | "*" as op, left, right):
                return Binary(op, self._step(left), self._step(right))
            case Binary("/" | "%" as op, left, right):
                return Binary(op, self._natural(left), self._natural(right))
            case Binary("<<", left, Const(amount)):
                return Binary("*", self._step(left), self._step(Const(1 << amount)))
            case Binary(">>", left, Const(amount)):
                return Binary("/", self._natural(left), self._step(Const(1 << amount)))
            case Binary("&", left, Const(ones)) if ones > 0 and ones & ones + 1 == 0:
                return Binary("%", self._natural(left), self._step(Const(ones + 1)))
            case Mux(Compare(op, left, right), then, otherwise):
                return self._choice(Compare(op, self._step(left), self._step(right)), then, otherwise)
            case Slice(operand, 0, width):
                plain = self._natural(operand)
                if bounds_within(plain, self.spans)[1] <= mask(width):
                    return plain
        raise _NoInteger

    def _choice(self, test: Compare, then: Expr, otherwise: Expr) -> Expr:
        return Mux(test, self._step(then), self._step(otherwise))
