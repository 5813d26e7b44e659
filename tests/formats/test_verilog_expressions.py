"""Expressions in Verilog's dialect mean what a simulator says."""

import re
import subprocess
from itertools import product
from random import Random

import pytest

from fsm2hdl.flow.convert import convert_design
from fsm2hdl.tools.process import scratch

from ..support import (
    design_of,
    need,
    outputs_of,
)

SIGNALS = {"a": 4, "b": 3, "c": 1}
EVERY_INPUT = list(product(range(16), range(8), range(2)))


def random_verilog(random, depth):
    if depth == 0:
        return random.choice(
            ["a", "b", "c", "a", "b", "a[3:1]", "b[2]", "{b, c}", "(a + 3)", "(b ^ 2'h2)", "(a + 4'hf)"]
        )
    x, y, z = (random_verilog(random, random.randrange(depth)) for _ in range(3))
    op = random.choice(["+", "-", "&", "|", "^", "~^", "==", "!=", "<", ">=", "&&", "||"])
    unary, shift = (
        random.choice(["~", "!", "-", "&", "|", "^", "~|"]),
        random.choice(["<< 1", ">> 1", ">> c"]),
    )
    return random.choice(
        [
            f"{x} {op} {y}",
            f"{x} {op} {y}",
            f"({x} {op} {y})",
            f"({unary}({x}))",
            f"({x} {shift})",
            f"({x} ? {y} : {z})",
        ]
    )


@pytest.mark.parametrize("seed", range(3))
def test_fsm2sv_expressions_agree_with_icarus(seed):
    need("icarus")
    random = Random(seed)
    cases = [(random_verilog(random, 4), random.choice([1, 3, 6])) for _ in range(80)]
    design = design_of(
        {
            "version": "1.0",
            "inputs": [{name: {"width": width}} for name, width in SIGNALS.items()],
            "outputs": [{f"y{n}": {"width": size}} for n, (_, size) in enumerate(cases)],
            "transitions": [{"S": [f"<y{n} = {text}>" for n, (text, _) in enumerate(cases)]}],
        }
    )
    wires = "".join(f"wire [{size - 1}:0] y{n} = {text};\n" for n, (text, size) in enumerate(cases))
    show = ', " ", '.join(f"y{n}" for n in range(len(cases)))
    bench = (
        f"module t; reg [3:0] a; reg [2:0] b; reg c; integer i;\n{wires}initial for (i = 0; i < 256; "
        f"i = i + 1) begin {{a, b, c}} = i; #1 $display({show}); end endmodule"
    )
    with scratch({"t.v": bench}) as folder:
        subprocess.run(["iverilog", "-gstrict-expr-width", "-o", "t", "t.v"], cwd=folder, check=True)
        printed = subprocess.run(["vvp", "t"], cwd=folder, capture_output=True, text=True).stdout
    expected = [tuple(map(int, re.findall(r"\d+", line))) for line in printed.splitlines()]
    assert outputs_of(design, EVERY_INPUT) == expected
    assert outputs_of(design_of(convert_design(design, "yaml")), EVERY_INPUT) == expected
