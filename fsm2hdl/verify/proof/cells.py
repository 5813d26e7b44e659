"""What Yosys's word-wide operators compute, with Verilog's rules for X."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from ...logic import words
from .ternary import ONE, ZERO, Ternary, Trit, Word, values_of


class Operands(NamedTuple):
    """`width` is that of the result."""

    a: Word
    b: Word
    a_signed: bool
    b_signed: bool
    width: int

    def extended(self, width: int) -> tuple[Word, Word]:
        signed = self.a_signed and (self.b_signed or not self.b)
        return resized(self.a, width, signed), resized(self.b, width, signed)

    @property
    def widest(self) -> int:
        return max(len(self.a), len(self.b))


def resized(word: Word, width: int, signed: bool = False) -> list[Trit]:
    fill = word[-1] if signed and word else ZERO
    return [*word[:width], *[fill] * (width - len(word))]


def _tainted(logic: Ternary, values: list[int], unknown: int) -> Word:
    return [logic.unknown_if(unknown, Trit(value)) for value in values]


def _equality(logic: Ternary, kind: str, cell: Operands) -> Word:
    differ = logic.any(map(logic.xor, *cell.extended(cell.widest)))
    if kind in ("$eqx", "$nex"):  # A simulator tells X from 0 and 1, and synthesis cannot.
        differ = logic.unknown_if(logic.any_unknown(cell.a, cell.b), differ)
    return [differ.inverted() if kind in ("$eq", "$eqx") else differ]


def _order(logic: Ternary, kind: str, cell: Operands) -> Word:
    a, b = map(values_of, cell.extended(cell.widest))
    if kind in ("$gt", "$ge"):
        a, b = b, a
    signed = cell.a_signed and cell.b_signed
    result = words.less(logic.aig, a, b, signed=signed, or_equal=kind in ("$le", "$ge"))
    return _tainted(logic, [result], logic.any_unknown(cell.a, cell.b))


def _arithmetic(logic: Ternary, kind: str, cell: Operands) -> Word:
    a, b = map(values_of, cell.extended(cell.width))
    if kind == "$neg":
        result = words.negated(logic.aig, a)
    elif kind == "$mul":
        result = words.multiply(logic.aig, a, b)
    else:
        result = words.add(logic.aig, a, b, subtract=kind == "$sub")
    return _tainted(logic, result, logic.any_unknown(cell.a, cell.b))


def _division(logic: Ternary, kind: str, cell: Operands) -> Word:
    aig = logic.aig

    def negated_if(condition: int, word: list[int]) -> list[int]:
        return words.choose(aig, condition, words.negated(aig, word), word)

    a, b = map(values_of, cell.extended(max(cell.widest, cell.width)))
    a_sign, b_sign = (a[-1], b[-1]) if cell.a_signed and cell.b_signed else (aig.false, aig.false)
    quotient, rest = words.divide(aig, negated_if(a_sign, a), negated_if(b_sign, b))
    result = negated_if(aig.xor(a_sign, b_sign), quotient) if "div" in kind else negated_if(a_sign, rest)
    return _tainted(logic, result, aig.or_(logic.any_unknown(cell.a, cell.b), aig.not_(aig.any(b))))


def _shift(logic: Ternary, kind: str, cell: Operands) -> Word:
    aig, size = logic.aig, max(len(cell.a), cell.width)
    word = resized(cell.a, size, cell.a_signed)
    fill = word[-1] if kind == "$sshr" and cell.a_signed else ZERO
    if kind == "$shiftx":
        fill = logic.x()
        word[len(cell.a) :] = [fill] * (size - len(cell.a))

    def moved(amount: list[int], left: bool) -> list[Trit]:
        rails = (words.shift(aig, rail, amount, end, left=left) for rail, end in zip(zip(*word), fill))
        return list(map(Trit, *rails))

    amount = values_of(cell.b)
    result = moved(amount, kind in ("$shl", "$sshl"))
    if kind in ("$shift", "$shiftx") and cell.b_signed and amount[-1] != aig.false:
        backwards = moved(words.negated(aig, amount), True)
        result = [logic.mux(Trit(amount[-1]), *pair) for pair in zip(backwards, result)]
    unknown = logic.any_unknown(cell.b)
    return [logic.unknown_if(unknown, bit) for bit in result[: cell.width]]


def _reduction(logic: Ternary, kind: str, cell: Operands) -> Word:
    if kind == "$reduce_and":
        return [logic.all(cell.a)]
    if kind in ("$reduce_xor", "$reduce_xnor"):
        return [reduce(logic.xor, cell.a, ONE if kind == "$reduce_xnor" else ZERO)]
    if kind == "$logic_and":
        return [logic.and_(logic.any(cell.a), logic.any(cell.b))]
    anything = logic.any([*cell.a, *cell.b])
    return [anything.inverted() if kind == "$logic_not" else anything]


OPERATORS: dict[str, Callable[[Ternary, str, Operands], Word]] = {
    **dict.fromkeys(["$eq", "$ne", "$eqx", "$nex"], _equality),
    **dict.fromkeys(["$lt", "$le", "$gt", "$ge"], _order),
    **dict.fromkeys(["$add", "$sub", "$neg", "$mul"], _arithmetic),
    # Only Amaranth writes the last two, and our code gives them no signed operand.
    **dict.fromkeys(["$div", "$mod", "$divfloor", "$modfloor"], _division),
    **dict.fromkeys(["$shl", "$shr", "$sshl", "$sshr", "$shift", "$shiftx"], _shift),
    **dict.fromkeys(["$reduce_and", "$reduce_or", "$reduce_bool", "$reduce_xor", "$reduce_xnor"], _reduction),
    **dict.fromkeys(["$logic_not", "$logic_and", "$logic_or"], _reduction),
}
