"""The properties that a design file states."""

import re

import pytest

from fsm2hdl.verify.proof.checker import Effort
from fsm2hdl.verify.proof.properties import check_property

from ...support import DESIGNS, ROOT, design_of, own


@pytest.mark.parametrize("path", own(DESIGNS))
@pytest.mark.sampled(6)
@pytest.mark.thinned(3)
def test_the_properties_of_the_examples_hold(path):
    design = design_of(path)
    assert [check_property(design, item, Effort()).status for item in design.properties] == ["proven"] * len(
        design.properties
    )


TRAP = """
    inputs: {x: 1}
    outputs: {z: 1}
    registers: {n: 3}
    states:
      run: {transitions: [{when: n == 5, to: trap}, {when: x, set: {n: n + 1}}]}
      trap: {outputs: {z: 1}}
      never:
    properties:
      - """


@pytest.mark.parametrize(
    ("claim", "status", "cycles"),
    [
        ("always: n <= 5", "proven", 0),
        ("always: not z", "refuted", 7),
        ("always: z == (state == trap)", "proven", 0),
        ("reachable: trap", "proven", 7),
        ("reachable: never", "refuted", 0),
        ("returns_to: trap", "proven", 0),
        ("returns_to: run", "refuted", 7),
        ("returns_to: n == 0", "refuted", 2),
    ],
)
def test_properties(claim, status, cycles):
    design = design_of(TRAP + claim)
    finding = check_property(design, design.properties[0], Effort())
    assert (finding.status, len(finding.trace)) == (status, cycles)


def test_a_false_property_stops_the_build(command, tmp_path):
    (tmp_path / "trap.yaml").write_text(TRAP + "always: not z")
    assert re.search(
        r"trap.yaml:10:\d+: error: property always: not z: refuted",
        command("build", "trap.yaml", "--prove", status=1).stderr,
    )
    assert not (tmp_path / "build").exists()
    command("prove", ROOT / "designs/traffic_light.yaml")
