"""slang's expressions as terms, with Verilog's rules for widths and signs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pyslang
from pyslang import ast

from ..formats.expressions.literals import style_of
from ..formats.expressions.operators import bits_from, ceiling_log, divided
from ..hdl.constants import evaluation_context
from ..hdl.elaborate import Elaborated, tokens_of
from ..model.bits import mask
from ..model.builders import negation, with_formula
from ..model.evaluate import bounds, fold
from ..model.expr import COMPARISONS, FALSE, SHIFTS, TRUE, UNSPECIFIED, Binary, Const, Expr, Ref
from .nets import Unsupported
from .terms import (
    BITWISE,
    arithmetic,
    bits,
    bitwise,
    both,
    choice,
    comparison,
    either,
    inverted,
    parity,
    shifted,
    side_by_side,
    signed,
    size_of,
    truth,
    uncut,
)

Kind, Op, Unary = ast.ExpressionKind, ast.BinaryOperator, ast.UnaryOperator
SYMBOLS = {
    Op.Add: "+",
    Op.Subtract: "-",
    Op.Multiply: "*",
    Op.Divide: "/",
    Op.Mod: "%",
    Op.BinaryAnd: "&",
    Op.BinaryOr: "|",
    Op.BinaryXor: "^",
    Op.BinaryXnor: "^",
    Op.Equality: "==",
    Op.Inequality: "!=",
    Op.CaseEquality: "==",
    Op.CaseInequality: "!=",
    Op.LessThan: "<",
    Op.LessThanEqual: "<=",
    Op.GreaterThan: ">",
    Op.GreaterThanEqual: ">=",
    Op.LogicalShiftLeft: "<<",
    Op.ArithmeticShiftLeft: "<<",
    Op.LogicalShiftRight: ">>",
    Op.ArithmeticShiftRight: ">>",
}
LITERALS = (Kind.IntegerLiteral, Kind.UnbasedUnsizedIntegerLiteral, Kind.StringLiteral)
NAMES = (Kind.NamedValue, Kind.HierarchicalValue)
SELECTS = (Kind.ElementSelect, Kind.RangeSelect, Kind.MemberAccess)
PATTERNS = (Kind.SimpleAssignmentPattern, Kind.StructuredAssignmentPattern, Kind.ReplicatedAssignmentPattern)
# An array of up to so many words is indexed by a chain of tests, and a longer one by a shift.
LONGEST_LOOK_UP = 32
INTEGER_BITS = 32
FORMULA_OPERATORS = ("+", "-", "*", "/", "%", "<<", ">>")


def width_of(node: Any) -> int:
    return int(node.type.bitstreamWidth)


def digits_of(constant: Any) -> str | None:
    """A constant's bits as 0, 1, x and z; None if it has none."""
    value = constant.value
    if isinstance(value, list):
        parts = [digits_of(element) for element in value]
        return None if None in parts else "".join(filter(None, parts))
    if not isinstance(value, pyslang.SVInt):
        return None
    if value.hasUnknown:
        return "".join(str(value[bit]) for bit in reversed(range(value.bitWidth))).lower()
    return f"{int(value) & mask(value.bitWidth):0{value.bitWidth}b}"


def number_of(digits: str) -> int:
    return int(re.sub("[xz]", "0", digits), 2)


def _towards_zero(symbol: str, dividend: Expr, divisor: int, width: int) -> Expr:
    """Verilog divides the magnitudes, and then puts the sign back."""

    def result(magnitude: Expr, is_negative: bool) -> Expr:
        value = fold(divided(symbol, bits(magnitude, 0, width), abs(divisor)))
        if is_negative != (symbol == "/" and divisor < 0):
            value = arithmetic("-", FALSE, value)
        return bits(value, 0, width)

    negative = result(arithmetic("-", FALSE, dividend), is_negative=True)
    return choice(comparison("<", dividend, FALSE), negative, result(dividend, is_negative=False))


def _sign_extension(parts: Sequence[tuple[Expr, int]]) -> Expr | None:
    """As in `{{28{a[3]}}, a}`."""
    if len(parts) != 2 or parts[0][1] < 2:
        return None
    (fill, count), (value, width) = parts
    if (
        not isinstance(value, Ref)
        or width < 2
        or fill != side_by_side([(bits(value, width - 1, 1), 1)] * count)
    ):
        return None
    return bits(signed(value, width), 0, width + count)


class Translator:
    """A subclass says what variables hold, and runs calls. `keeps_spelling` is about the base of numbers."""

    def __init__(self, design: Elaborated, *, keeps_spelling: bool, has_zero_for_x: bool = False) -> None:
        self._keeps_spelling, self._has_zero_for_x = keeps_spelling, has_zero_for_x
        self.design, self.context = design, evaluation_context(design.top)
        self.replaced: Expr = FALSE

    def read(self, node: Any) -> Expr:
        raise NotImplementedError

    def call(self, node: Any) -> Expr:
        raise NotImplementedError

    def note_pair(self, node: Any, other: Any) -> None:
        """Says that `node` is compared with `other`, or takes its value."""

    def note_formula(self, text: str, formula: Binary) -> None:
        """Says how the constants with this text were worked out."""

    def note_select(self, node: Any, term: Expr) -> Expr:
        return term

    def refusal(self, node: Any, what: str) -> Unsupported:
        return Unsupported(f"{what} cannot be imported", self.design.locate(node))

    def constant(self, node: Any, value: Any, name: str = "") -> Const:
        if (digits := digits_of(value)) is None:
            raise self.refusal(node, "a constant that is not made of bits")
        if "z" in digits:
            raise self.refusal(node, "a tri-state driver")
        if set(digits) == {"x"}:
            return UNSPECIFIED
        style = ""
        if not self._keeps_spelling:
            style = "h" if len(digits) > INTEGER_BITS else "d"
        elif node.kind == Kind.StringLiteral and len(digits) == 8:
            style = "c"
        elif node.kind == Kind.IntegerLiteral and node.syntax and number_of(digits) > 1:
            style = style_of(re.sub(r"\s|(?<=')[sS]", "", "".join(t.rawText for t in tokens_of(node.syntax))))
        if len(digits) > 16 and style == "b":
            style = "h"
        open_bits = int(digits.replace("1", "0").replace("x", "1"), 2)
        return Const(number_of(digits), name=name, care=~open_bits, style=style)

    def term(self, node: Any) -> Expr:
        kind, width = node.kind, width_of(node)
        if kind in LITERALS:
            return self.constant(node, node.eval(self.context), self.design.macro_of(node))
        if kind in NAMES:
            return self.read(node)
        if kind == Kind.Conversion:
            return self._converted(node)
        if kind in SELECTS:
            return self.note_select(node, self._selected(node))
        if kind == Kind.BinaryOp and node.op in (Op.CaseEquality, Op.CaseInequality):
            sides = (digits_of(side.eval(self.context)) or "" for side in (node.left, node.right))
            if any(set(digits) & {"x", "z"} for digits in sides):  # No signal of a circuit is ever that.
                return Const(int(node.op == Op.CaseInequality))
        if kind == Kind.BinaryOp:
            return self._with_formula(node, self._binary(node, width))
        if kind == Kind.UnaryOp:
            return self._unary(node, width)
        if kind == Kind.ConditionalOp:
            condition = truth(self.term(node.conditions[0].expr))
            if isinstance(condition, Const):
                return self.term(node.left if condition.value else node.right)
            return choice(condition, self.term(node.left), self.term(node.right))
        if kind == Kind.Inside:
            return either(self.matches(node.left, item, "xz") for item in node.rangeList)
        if kind == Kind.Call:
            return self._called(node)
        if kind == Kind.LValueReference:
            return self.replaced
        return self._gathered(node)

    def _with_formula(self, node: Any, result: Expr) -> Expr:
        """`PERIOD - 1` is the number 99 to every pass, and is spelt out again in the design file."""
        symbol = SYMBOLS.get(node.op, "")
        if not isinstance(result, Const) or result.name or symbol not in FORMULA_OPERATORS:
            return result
        sides = [self.term(node.left), self.term(node.right)]
        if not all(isinstance(side, Const) and side.care == -1 for side in sides):
            return result
        spelt = with_formula(result, symbol, sides)
        if isinstance(spelt, Const) and spelt.text and not result.text:
            self.note_formula(spelt.text, Binary(symbol, sides[0], sides[1]))
            return spelt
        return result

    def _gathered(self, node: Any) -> Expr:
        if node.kind == Kind.Concatenation:
            parts = [(self.term(part), width_of(part)) for part in node.operands if width_of(part)]
            return _sign_extension(parts) or side_by_side(parts)
        if node.kind == Kind.Replication:
            part = self.term(node.concat), width_of(node.concat)
            return side_by_side([part] * (width_of(node) // part[1]))
        if node.kind in PATTERNS:
            if digits_of(value := node.eval(self.context)) and self.is_constant(node):
                return self.constant(node, value)
            parts = [(self.term(part), width_of(part)) for part in node.elements]
            return side_by_side(parts * (width_of(node) // sum(width for _, width in parts)))
        raise self.refusal(node, "this kind of expression")

    def is_constant(self, node: Any) -> bool:
        """Whether slang's own value of it is the only one that it can have."""
        return True

    def _converted(self, node: Any) -> Expr:
        inner, width = node.operand, width_of(node)
        if not (inner.type.isIntegral or inner.type.isUnpackedArray or inner.type.isUnpackedStruct):
            if inner.kind == Kind.Streaming:
                return self._streamed(inner)
            return self.constant(node, node.eval(self.context))
        value = self.term(inner)
        extends = (
            node.type.isSigned
            if node.conversionKind == ast.ConversionKind.Propagated
            else inner.type.isSigned
        )
        return bits(
            signed(value, width_of(inner)) if extends and width > width_of(inner) else value, 0, width
        )

    def _streamed(self, node: Any) -> Expr:
        whole = side_by_side((self.term(stream.operand), width_of(stream.operand)) for stream in node.streams)
        width, step = node.bitstreamWidth, node.sliceSize or node.bitstreamWidth
        return side_by_side((bits(whole, low, step), min(step, width - low)) for low in range(0, width, step))

    def exact(self, node: Any) -> Expr:
        return signed(self.term(node), width_of(node)) if node.type.isSigned else self.term(node)

    def position(self, node: Any) -> tuple[Expr, int]:
        """Where a select starts, in elements from the least significant, and the bits of one element."""
        if node.kind == Kind.MemberAccess:
            fields = [field for field in node.value.type.canonicalType if field.kind == ast.SymbolKind.Field]
            later = (
                field.type.bitstreamWidth for field in fields if field.fieldIndex > node.member.fieldIndex
            )
            return Const(0 if node.value.type.isPackedUnion else sum(later)), 1
        span = node.value.type.fixedRange
        size = width_of(node.value) // span.width
        if node.kind == Kind.ElementSelect or node.selectionKind == ast.RangeSelectionKind.Simple:
            index = self.exact(node.selector if node.kind == Kind.ElementSelect else node.right)
        else:
            index, is_up = self.exact(node.left), node.selectionKind == ast.RangeSelectionKind.IndexedUp
            if is_up != span.isDescending:
                index = arithmetic("+" if is_up else "-", index, Const(width_of(node) // size - 1))
        if span.isDescending:
            return arithmetic("-", index, Const(span.right)), size
        return arithmetic("-", Const(span.right), index), size

    def _selected(self, node: Any) -> Expr:
        whole, width, (index, size) = self.term(node.value), width_of(node), self.position(node)
        if isinstance(index, Const):
            return bits(whole, index.value * size, width) if index.value >= 0 else UNSPECIFIED
        count = min(width_of(node.value) // size, bounds(index)[1] + 1)
        if size == 1 or count > LONGEST_LOOK_UP:
            return bits_from(whole, arithmetic("*", index, Const(size)), width)
        result = bits(whole, (count - 1) * size, width)
        least, most = bounds(index)
        if self._has_zero_for_x and (least < 0 or most >= count):
            result = choice(comparison("==", index, Const(count - 1)), result, FALSE)
        for number in reversed(range(count - 1)):
            result = choice(comparison("==", index, Const(number)), bits(whole, number * size, width), result)
        return result

    def matches(self, subject: Any, item: Any, wild: str) -> Expr:
        """Whether a value fits a label or a range, in which the digits `wild` match anything."""
        if item.kind == Kind.ValueRange:
            value = self.exact(subject)
            return both(
                [
                    comparison(">=", value, self.exact(item.left)),
                    comparison("<=", value, self.exact(item.right)),
                ]
            )
        self.note_pair(subject, item)
        digits = digits_of(item.eval(self.context)) or ""
        if not set(digits) & set("xz"):
            return comparison("==", self.term(subject), self.term(item))
        if not set(digits) <= set(f"01{wild}"):
            return FALSE
        runs = ((run[0], len(digits) - run.end()) for run in re.finditer("[01]+", digits))
        whole = self.term(subject)
        return both(
            comparison("==", bits(whole, low, len(run)), Const(int(run, 2), style="b")) for run, low in runs
        )

    def _binary(self, node: Any, width: int) -> Expr:
        op, symbol = node.op, SYMBOLS.get(node.op, "")
        if op in (Op.WildcardEquality, Op.WildcardInequality):
            same = self.matches(node.left, node.right, "xz")
            return same if op == Op.WildcardEquality else negation(same)
        if symbol in ("==", "!="):
            self.note_pair(node.left, node.right)
            self.note_pair(node.right, node.left)
            return comparison(symbol, self.term(node.left), self.term(node.right))
        if symbol in COMPARISONS:
            return comparison(symbol, self.exact(node.left), self.exact(node.right))
        if symbol in SHIFTS:
            value = self.exact(node.left) if op == Op.ArithmeticShiftRight else self.term(node.left)
            return shifted(symbol, value, self.term(node.right), width)
        if symbol in BITWISE:
            result = bitwise(symbol, self.term(node.left), self.term(node.right))
            return inverted(result, width) if op == Op.BinaryXnor else result
        if symbol in ("+", "-", "*"):
            sides = [uncut(self.exact(side), width) for side in (node.left, node.right)]
            return bits(arithmetic(symbol, *sides), 0, width)
        if symbol or op == Op.Power:
            return self._divided_or_raised(node, symbol, width)
        left = truth(self.term(node.left))
        if op == Op.LogicalEquivalence:
            return comparison("==", left, truth(self.term(node.right)))
        left = negation(left) if op == Op.LogicalImplication else left
        if left == (FALSE if op == Op.LogicalAnd else TRUE):
            return left
        return (both if op == Op.LogicalAnd else either)([left, self.term(node.right)])

    def _divided_or_raised(self, node: Any, symbol: str, width: int) -> Expr:
        left, right = self.exact(node.left), self.exact(node.right)
        if not symbol and bounds(right)[0] >= 0 and isinstance(left, Const):
            if isinstance(right, Const):
                return Const(pow(left.value, right.value, 1 << width))
            if left.value == 2:
                return shifted("<<", TRUE, right, width)
        if symbol and isinstance(right, Const) and right.value:
            return _towards_zero(symbol, left, right.value, width)
        if isinstance(left, Const) and isinstance(right, Const):
            return self.constant(node, node.eval(self.context))
        raise self.refusal(node, "a division by a signal" if symbol else "a power of a signal")

    def _unary(self, node: Any, width: int) -> Expr:
        op, value = node.op, self.term(node.operand)
        if op == Unary.Plus:
            return value
        if op == Unary.Minus:
            return bits(arithmetic("-", FALSE, uncut(value, width)), 0, width)
        if op == Unary.BitwiseNot:
            return inverted(value, width)
        if op in (Unary.BitwiseAnd, Unary.BitwiseNand):
            result = comparison("==", value, Const(mask(width_of(node.operand)), style="h"))
        elif op in (Unary.BitwiseXor, Unary.BitwiseXnor):
            result = parity(value)
        elif op in (Unary.BitwiseOr, Unary.BitwiseNor, Unary.LogicalNot):
            result = truth(value)
        else:
            raise self.refusal(node, "an increment inside an expression")
        return result if op in (Unary.BitwiseAnd, Unary.BitwiseXor, Unary.BitwiseOr) else negation(result)

    def _neighbour(self, node: Any, value: Expr, direction: int) -> Expr:
        """An enum's `next` or `prev`, which go round and round."""
        members = [self.constant(node, member.value, member.name) for member in node.type.canonicalType]
        steps = self.term(node.arguments[1]) if len(node.arguments) > 1 else TRUE
        if not isinstance(steps, Const):
            raise self.refusal(node, "a step of variable length through an enum")
        result: Expr = UNSPECIFIED if node.type.isFourState else FALSE
        for number, member in reversed(list(enumerate(members))):
            target = members[(number + direction * steps.value) % len(members)]
            result = choice(comparison("==", value, member), target, result)
        return result

    def _called(self, node: Any) -> Expr:
        if self.is_constant(node) and digits_of(value := node.eval(self.context)):
            return self.constant(node, value)
        if not node.isSystemCall:
            return self.call(node)
        name, value = node.subroutineName, self.term(node.arguments[0]) if node.arguments else FALSE
        if name in ("$signed", "$unsigned"):
            return value
        if name in ("first", "last"):
            member = list(node.type.canonicalType)[0 if name == "first" else -1]
            return self.constant(node, member.value, member.name)
        if name in ("next", "prev"):
            return self._neighbour(node, value, 1 if name == "next" else -1)
        if name == "$clog2":
            return ceiling_log(value, self.design.locate(node))
        if name not in ("$countones", "$onehot", "$onehot0"):
            raise self.refusal(node, name)
        count: Expr = FALSE
        for bit in range(size_of(value)):
            count = arithmetic("+", count, bits(value, bit, 1))
        return count if name == "$countones" else comparison("==" if name == "$onehot" else "<=", count, TRUE)
