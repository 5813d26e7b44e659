"""The arithmetic on Boolean functions serves both sides of a proof, so it is checked against Python's."""

from itertools import product

import pytest

from fsm2hdl.logic import words
from fsm2hdl.logic.space import make_space

WIDTH = 4


def signed(value):
    return (value ^ 8) - 8


CASES = {
    "add": (words.add, lambda a, b: a + b),
    "subtract": (lambda s, a, b: words.add(s, a, b, subtract=True), lambda a, b: a - b),
    "negate": (lambda s, a, b: words.negated(s, a), lambda a, b: -a),
    "multiply": (words.multiply, lambda a, b: a * b),
    "divide": (lambda s, a, b: words.divide(s, a, b)[0], lambda a, b: a // b if b else None),
    "remainder": (lambda s, a, b: words.divide(s, a, b)[1], lambda a, b: a % b if b else None),
    "less": (lambda s, a, b: [words.less(s, a, b, signed=False)], lambda a, b: a < b),
    "signed": (
        lambda s, a, b: [words.less(s, a, b, signed=True, or_equal=True)],
        lambda a, b: signed(a) <= signed(b),
    ),
    "left": (lambda s, a, b: words.shift(s, a, b, s.false, left=True), lambda a, b: a << b),
    "right": (lambda s, a, b: words.shift(s, a, b, a[-1], left=False), lambda a, b: signed(a) >> b),
    "choose": (lambda s, a, b: words.choose(s, a[0], a, b), lambda a, b: a if a & 1 else b),
}


@pytest.mark.parametrize("name", CASES)
def test_every_pair_of_operands(name):
    build, meaning = CASES[name]
    space = make_space({"a": WIDTH, "b": WIDTH})
    bits = build(space, space.signals["a"], space.signals["b"])
    for a, b in product(range(1 << WIDTH), repeat=2):
        point = space.point({"a": a, "b": b})
        if meaning(a, b) is not None:
            assert sum(bool(bit & point) << n for n, bit in enumerate(bits)) == meaning(a, b) % (1 << WIDTH)
