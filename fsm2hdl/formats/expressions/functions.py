"""The functions that expressions may call, other than `in` and `len`, which take names."""

from collections.abc import Sequence

from ...model import limits
from ...model.builders import all_of, sliced
from ...model.errors import counted
from ...model.evaluate import bounds, fold, natural_width
from ...model.expr import FALSE, Binary, Compare, Const, Expr, Lookup, Not, Past, Signed, Slice, operands
from .operators import ceiling_log, extreme, raw_bits
from .syntax import TEMPORAL_FUNCTIONS, Syntax


def called(syntax: Syntax, args: Sequence[Expr]) -> Expr:
    name = syntax.text
    wanted = 2 if name in ("min", "max") else 1
    if name == "past" and len(args) == 2:
        return _past(syntax, args[0], _cycles_back(syntax.args[1], args[1]))
    if len(args) != wanted:
        raise syntax.error(f"{name} takes {counted(wanted, 'argument')}")
    result = _result(syntax, *args)
    # Most of them repeat their arguments, so a nest of them doubles at each level.
    limits.EXPRESSION_NODES.check(_size(result), syntax.location)
    return result


def _size(expr: Expr) -> int:
    """Counted no further than the limit, and without the entries of tables."""
    size, pending = 0, [expr]
    while pending and size <= limits.EXPRESSION_NODES.most:
        node = pending.pop()
        pending += [node.index] if isinstance(node, Lookup) else operands(node)
        size += 1
    return size


def _result(syntax: Syntax, value: Expr, *more: Expr) -> Expr:
    name = syntax.text
    if name in ("min", "max"):
        return extreme(name, value, *more)
    if name == "clog2":
        return ceiling_log(value, syntax.location)
    if name == "signed":
        if not raw_bits(value).width:
            raise syntax.error("signed(...) needs a value with a width, as in signed((a + b)[7:0])")
        return fold(Signed(raw_bits(value)))
    if name in TEMPORAL_FUNCTIONS:
        return _temporal(syntax, value)
    bits = _as_bits(value)
    if name == "popcount":
        return _sum([fold(sliced(bits, position)) for position in range(bits.width)])
    # Taking 1 away clears the lowest 1, and sets only bits below it.
    others = fold(Binary("&", bits, fold(Binary("-", bits, Const(1)))))
    at_most_one = fold(Compare("==", others, FALSE))
    return at_most_one if name == "onehot0" else all_of([bits, at_most_one])


def _as_bits(value: Expr) -> Expr:
    bits = raw_bits(value)
    return bits if bits.width else fold(Slice(bits, 0, natural_width(bits)))


def _sum(terms: Sequence[Expr]) -> Expr:
    if len(terms) == 1:
        return terms[0]
    half = len(terms) // 2
    return fold(Binary("+", _sum(terms[:half]), _sum(terms[half:])))


def _cycles_back(syntax: Syntax, count: Expr) -> int:
    if not isinstance(count, Const) or count.value < 1:
        raise syntax.error("the count in past(x, n) must be a constant of at least 1")
    return count.value


def _past(syntax: Syntax, value: Expr, cycles: int) -> Expr:
    bits = _as_bits(value)
    limits.PAST_BITS.check(bits.width * cycles, syntax.location)
    past = Past(bits, cycles, bits.width)
    return Signed(past) if bounds(value)[0] < 0 else past


def _temporal(syntax: Syntax, value: Expr) -> Expr:
    name, before = syntax.text, _past(syntax, value, 1)
    if name == "past":
        return before
    if name == "stable":
        return Compare("==", value, before)
    if natural_width(value) > 1:
        raise syntax.error(f"{name}(...) takes one bit or a condition, as in {name}(x[0]) or {name}(x != 0)")
    if name == "rose":
        return all_of([value, Not(before)])
    return all_of([Not(value), before])
