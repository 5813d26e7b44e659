"""Which of two controllers implements the other."""

import pytest

from fsm2hdl.verify.proof.equivalence import compare

from ...support import design_of

HOLDER = """
name: holder
inputs: {go: 1, d: 4}
outputs: {q: 4}
registers: {r: {width: 4, START}}
states:
  idle:
    outputs: {q: r}
    transitions: [{when: go, to: busy, set: {r: d}}]
  busy:
    outputs: {q: SHOWN}
    transitions: [{WAIT, to: idle}]
"""
FIVE, THREE, UNKNOWN = "initial: 5", "reset: false, initial: 3", "reset: false"
WAITS = pytest.mark.parametrize("wait", ["after: 100000", "when: go"])


def holder(start, wait, shown="r"):
    return design_of(HOLDER.replace("START", start).replace("WAIT", wait).replace("SHOWN", shown))


@WAITS
@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        (FIVE, UNKNOWN, "different"),
        (THREE, UNKNOWN, "different"),
        (FIVE, THREE, "different"),
        (UNKNOWN, FIVE, "implements"),
        (UNKNOWN, THREE, "implements"),
        (UNKNOWN, UNKNOWN, "equivalent"),
        (FIVE, "reset: false, initial: 5", "equivalent"),
    ],
)
def test_a_known_start_implements_an_unknown_one_and_not_the_reverse(first, second, verdict, wait):
    assert compare(holder(first, wait), holder(second, wait)).verdict == verdict


@WAITS
def test_a_specified_output_implements_a_free_one_and_not_the_reverse(wait):
    free, specified = holder(UNKNOWN, wait, '"-"'), holder(UNKNOWN, wait)
    assert compare(free, specified).verdict == "implements"
    assert compare(specified, free).verdict == "different"
