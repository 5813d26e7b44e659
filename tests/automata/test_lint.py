import pytest

from fsm2hdl import DesignError
from fsm2hdl.automata.lint.rules import warnings
from fsm2hdl.flow.minimize import reduce_design

from ..support import CASES, assert_proven, compiled, design_of

HARDWARE = CASES / "hardware"


def messages(source):
    return [problem.message for problem in warnings(design_of(source))]


def test_a_timeout_that_is_always_restarted():
    (message,) = messages(HARDWARE / "dead_timeout.yaml")
    assert "can never fire" in message
    assert "line 10" in message
    assert "on the state itself" in message


def test_a_timeout_behind_a_shorter_one():
    source = "inputs: {x: 1}\noutputs: {z: 1}\nstates: {a: {transitions: [{after: 9, outputs: {z: 1}}, %s]}}"
    assert any("by cycle 4" in message for message in messages(source % "{after: 4}"))
    assert messages(source % "{after: 4, when: x}") == []


@pytest.mark.parametrize("name", ["safe_states", "indexed_output"])
def test_no_false_warning(name):
    assert messages(HARDWARE / f"{name}.yaml") == []


def test_priority_between_guards_is_no_mistake():
    source = "inputs: {a: 1, b: 1}\noutputs: {z: 2}\nstates: {s: {transitions: [%s]}}"
    assert messages(source % "{when: a, outputs: {z: 1}}, {when: b, outputs: {z: 2}}") == []


def test_a_port_that_hides_the_state():
    with pytest.raises(DesignError, match="hides the built-in 'state'"):
        design_of(HARDWARE / "port_named_state.yaml")


@pytest.mark.parametrize("name", ["indexed_buses", "indexed_output", "slow_a", "slow_b"])
def test_intricate_guards_build_and_are_proven(name):
    assert not any("intricate" in message for message in messages(HARDWARE / f"{name}.yaml"))
    assert_proven(compiled(design_of(HARDWARE / f"{name}.yaml")))


def test_states_with_an_opaque_guard_merge_but_are_not_called_minimal():
    state = {"transitions": [{"when": "a[s] == b[s]", "to": "two", "outputs": {"z": 1}}]}
    source = {"inputs": {"a": 32, "b": 32, "s": 5}, "outputs": {"z": 1}}
    states = {"zero": {"transitions": [{"to": "one"}]}, "one": state, "two": state}
    result = reduce_design(design_of(source | {"states": states})).result
    assert (result.states_after, result.exact) == (2, False)
