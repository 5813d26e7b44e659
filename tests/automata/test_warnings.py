"""Each kind of design warning, with its line."""

from fsm2hdl.automata.lint.rules import warnings

from ..support import design_of


def test_design_warnings():
    source = """\
        inputs: {a: 2, spare: 1}
        outputs: {z: 1, stuck: 1}
        registers: {junk: 2}
        states:
          idle:
            set: {junk: junk + 1}
            transitions:
              - {when: a <= 1, to: trap}
              - {when: a >= 1, outputs: {z: 1}}
              - {when: a == 3, to: lost}
          trap:
          lost: {transitions: [{to: idle}]}
    """
    causes = [
        "'spare' has no effect",
        "'stuck' is always 0",
        "'junk' has no effect",
        "order of guards",
        "never fire",
        "no exit",
        "unreachable",
    ]
    found = warnings(design_of(source))
    assert [problem.location.line for problem in found] == [1, 2, 3, 9, 10, 11, 12]
    assert all(cause in problem.message for cause, problem in zip(causes, found))
