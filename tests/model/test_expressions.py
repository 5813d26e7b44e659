"""Expressions mean the same in Python, the reference model, the prover and every back end."""

from itertools import product
from random import Random

import pytest

from fsm2hdl import DesignError
from fsm2hdl.flow.convert import convert_design
from fsm2hdl.verify.stimulus.tour import stimulus_of

from ..randomized import random_expression
from ..support import (
    assert_lint_clean,
    assert_proven,
    assert_simulates,
    compiled,
    design_of,
    outputs_of,
)

SIGNALS = {"a": 4, "b": 3, "c": 1}
EVERY_INPUT = list(product(range(16), range(8), range(2)))


def combinational(texts, sizes, inputs=SIGNALS):
    outputs = {f"y{n}": size for n, size in enumerate(sizes)}
    return design_of(
        {"inputs": inputs, "outputs": outputs, "states": {"only": {"outputs": dict(zip(outputs, texts))}}}
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.sampled(3)
def test_random_expressions_agree_with_python(seed):
    random = Random(seed)
    pairs = [random_expression(random, SIGNALS, 4) for _ in range(40)]
    sizes = [random.choice([1, 2, 5, 9]) for _ in pairs]
    design = combinational([ours for ours, _ in pairs], sizes)
    oracle = eval(
        f"lambda a, b, c: ({', '.join(f'{python} % {1 << size}' for (_, python), size in zip(pairs, sizes))})"
    )
    expected = [oracle(*inputs) for inputs in EVERY_INPUT]
    assert outputs_of(design, EVERY_INPUT) == expected
    assert outputs_of(design_of(convert_design(design, "yaml")), EVERY_INPUT) == expected
    hardware, stimulus = compiled(design), stimulus_of(design, [EVERY_INPUT])
    assert_proven(hardware)
    for simulator in ("amaranth", "icarus", "ghdl"):
        assert_simulates(hardware, simulator, stimulus=stimulus)
    assert_lint_clean(hardware)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a + 15 > 15", 1),
        ("b - a < 0", 1),
        ("b - a", 253),
        ("a & ~1", 4),
        ("~a", 10),
        ("010", 10),
        ("4'hf", 15),
        ("a[b]", 1),
        ("not a == 4", 1),
        ("!a == 4", 0),
        ("7 / 2 * 3 % 5", 4),
        ("~0", 255),
    ],
)
def test_meaning(text, value):
    assert outputs_of(combinational([text], [8]), [(5, 2, 0)]) == [(value,)]


def test_wide_shift_amount():
    design = combinational(["a >> n"], [4], {"a": 4, "n": 40})
    stimulus = stimulus_of(design, [[(15, 1), (15, 1 << 35), (15, 65536), (15, 0)]])
    assert [cycle.outputs for cycle in stimulus.cycles[1:5]] == [(7,), (0,), (0,), (15,)]
    assert_simulates(compiled(design), "ghdl", stimulus=stimulus)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a & 3 == 1", "parentheses"),
        ("1 < a < 3", "parentheses"),
        ("a == 16", "does not fit"),
        ("256", "does not fit"),
        ("a[4]", "no bit 4"),
        ("a / b", "needs a constant"),
        ("a = 1", "'=='"),
        ("a << (b - 1)", "negative"),
        ("__import__('os')", "function"),
        ("2'h7", "does not fit"),
        ("1 / 0", "zero"),
        ("y0", "combinational loop"),
        ("00000010", "binary or decimal"),
    ],
)
def test_mistakes(text, cause):
    with pytest.raises(DesignError, match=cause):
        combinational([text], [8])


def test_a_number_beside_a_port_of_mixed_symbols_is_the_symbol():
    design = combinational(["k == 1", "k == '+'", "k == two"], [1, 1, 1], {"k": [1, "two", "+"]})
    assert outputs_of(design, [0, 1, 2]) == [(1, 0, 0), (0, 0, 1), (0, 1, 0)]
