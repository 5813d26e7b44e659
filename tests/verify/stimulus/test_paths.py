"""The tour reaches what can be reached, and accounts for the rest."""

import pytest

from fsm2hdl.verify.stimulus import swarm
from fsm2hdl.verify.stimulus.tour import make_stimulus
from tests.support import assert_simulates, compiled

from ...support import design_of

COUNTING_UART = """
    inputs: {valid: 1, data: 8}
    outputs: {tx: {default: 1}}
    registers: {count: 16, index: 3, byte: 8}
    states:
      idle: {transitions: [{when: valid, to: start, set: {byte: data, count: 0}}]}
      start:
        outputs: {tx: 0}
        transitions: [{when: count == 5207, to: send, set: {count: 0}}, {set: {count: count + 1}}]
      send:
        outputs: {tx: "byte[index]"}
        transitions:
          - {when: count < 5207, set: {count: count + 1}}
          - {when: index == 7, to: stop, set: {count: 0, index: 0}}
          - {set: {count: 0, index: index + 1}}
      stop: {transitions: [{when: count == 5207, to: idle}, {set: {count: count + 1}}]}
"""


def coverage(source, **options):
    return make_stimulus(design_of(source), cycles=0, **options).coverage


def test_waits_that_a_register_counts_are_waited_out():
    assert coverage(COUNTING_UART, model_check=False).transitions == (9, 9)


@pytest.mark.parametrize("reset", ["rst", "none"])
def test_sat_finds_the_inputs_that_earlier_cycles_must_have_had(reset):
    source = f"""
        reset: {reset}
        inputs: {{x: 32}}
        outputs: {{open: 1}}
        registers: {{sum: 32}}
        states:
          add: {{transitions: [{{to: test, set: {{sum: (sum ^ x) + 0x1234567}}}}]}}
          test: {{transitions: [{{when: sum == 0xDEADBEEF, to: add, outputs: {{open: 1}}}}, {{to: add}}]}}
    """
    assert coverage(source, model_check=False).transitions == (3, 3)


EVEN = """
    inputs: {x: 16}
    outputs: {z: 1}
    registers: {n: 8, key: 16}
    states:
      run:
        transitions:
          - {when: n == 7, outputs: {z: 1}}
          - {when: n == 200, to: far}
          - {when: x + key == 0x1234, set: {n: n + 2, key: x}}
      far: {transitions: [{when: key == 0x4321, outputs: {z: 1}}]}
"""


def test_the_model_checker_proves_that_there_is_no_path():
    source = EVEN.replace("key == 0x4321", "x")
    assert "the model checker was not run" in coverage(source, model_check=False).reasons[0]
    found = coverage(source)
    assert (found.missed, found.unreachable) == ([], ["run acting (line 8)"])


def test_the_model_checker_finds_a_long_path():
    source = """
        inputs: {x: 16}
        outputs: {z: 1}
        registers: {n: 7, key: 16}
        states:
          load: {transitions: [{to: run, set: {key: x + 0x1234}}]}
          run: {set: {n: n + 1}, transitions: [{when: n == 100, to: far}]}
          far: {transitions: [{when: key == 0x4321, outputs: {z: 1}}]}
    """
    assert coverage(source, model_check=False).transitions == (4, 5)
    assert coverage(source).transitions == (5, 5)


def test_a_wait_that_is_too_long_is_the_reason():
    source = "outputs: {z: 1}\nstates: {a: {transitions: [{after: 1000000, outputs: {z: 1}}]}}"
    assert "waits of 1,000,000 cycles" in coverage(source).reasons[0]


PATIENT = """
    inputs: {period: 12, tick: 1, noise: 8}
    outputs: {done: 1}
    registers: {count: 12, rounds: 6, sum: 8}
    machines:
      pace:
        states:
          counting:
            set: {sum: sum + noise}
            transitions:
              - {when: count == period + 3, to: pause, set: {count: 0, rounds: rounds + 1}}
              - {when: tick, set: {count: count + 1}}
          pause: {transitions: [{when: not tick, to: counting}]}
      watch:
        states:
          waiting: {transitions: [{when: rounds == 60 and sum == 7, to: finished}]}
          finished: {outputs: {done: 1}}
"""


@pytest.mark.slow
def test_the_swarm_finds_what_takes_hundreds_of_patient_cycles(monkeypatch):
    assert coverage(PATIENT, model_check=False).missed == []
    monkeypatch.setattr(swarm, "MOST_WORK", 0)
    assert coverage(PATIENT, model_check=False).missed


@pytest.mark.parametrize("keys", [{}, {"enable": "en"}, {"reset": {"async": True}}])
def test_a_long_reset_fills_a_synchronizer_that_ignores_it(keys):
    design = design_of(
        keys
        | {
            "inputs": {"button": 1},
            "outputs": {"lamp": 1},
            "registers": {"sync": {"width": 2, "reset": "ignored"}, "seen": {"width": 1, "reset": "ignored"}},
            "set": {"sync": "{sync[0], button}", "seen": "sync[1]"},
            "states": {
                "dark": {"transitions": [{"when": "sync[1] and not seen", "to": "lit"}]},
                "lit": {"outputs": {"lamp": 1}, "transitions": [{"when": "not seen", "to": "dark"}]},
            },
        }
    )
    stimulus = make_stimulus(design, cycles=200)
    assert stimulus.coverage.missed == []
    assert_simulates(compiled(design), "icarus", stimulus=stimulus)
