"""What a controller's file may say, and what is refused."""

import pytest

import fsm2hdl

from ..support import CASES

PORTS = "inputs: {x: 1}\noutputs: {y: 1, z: 1}\nregisters: {r: 2}\n"


@pytest.mark.parametrize(
    ("body", "line", "words"),
    [
        ("define:\n  p: q\n  q: p\nstates: {a: {}}", 5, "combinational loop.*line 5.*line 6|line 6.*line 5"),
        ("states:\n  a:\n    transitions: [{when: y, outputs: {y: 1}}]", 6, "'y' follows 'y'"),
        (
            "machines:\n  m: {states: {a: {set: {r: 1}}}}\n  n: {states: {b: {set: {r: 2}}}}",
            6,
            r"\(line 5\).*both assign 'r'",
        ),
        (
            "machines:\n  m: {states: {a: {}}}\n  n: {states: {b: {transitions: [{to: a}]}}}",
            6,
            r"machine 'm' \(line 5\)",
        ),
        ("states:\n  a:\n    states:\n      a: {}", 7, "twice.*line 5"),
        (
            "machines:\n  m: {states: {a: {outputs: {y: in(a)}}}}\n  n: {states: {a: {}}}\nset: {z: in(a)}",
            7,
            "m.a or n.a",
        ),
        ("states:\n  a: {set: {'r[2]': 1}}", 5, "no bit 2"),
        ("states:\n  a: {set: {r: r / x}}", 5, "needs a constant"),
        ("parameters: {N: {default: 9, min: 1, max: 4}}\nstates: {a: {}}", 4, "outside its range"),
        (
            "parameters: {N: {default: 2, min: 1, max: 4}}\ndefine: {d: {width: N, value: 1}}\n"
            "states: {a: {}}",
            5,
            "stays a parameter",
        ),
        (
            "machines:\n  m:\n    design: {inputs: {i: 1}, outputs: {o: 1}, delay: 0}\n    inputs: {i: m.o}",
            5,
            "loop",
        ),
    ],
)
def test_an_ambiguous_file_is_refused_with_its_lines(body, line, words):
    with pytest.raises(fsm2hdl.DesignError, match=words) as caught:
        fsm2hdl.loads(PORTS + body)
    assert caught.value.problems[0].location.line in (line, line + 1 if "loop" in words else line)


def test_new_words_take_no_name_from_a_signal():
    fsm = fsm2hdl.loads(
        "inputs: {state: 2, min: 2, in: 1}\noutputs: {y: 2}\n"
        "states: {a: {outputs: {y: 'state == 1 ? min : in'}}}"
    )
    assert fsm.run({"state": [1, 0], "min": [3, 3], "in": [0, 1]}).outputs == {"y": [3, 1]}


def test_the_merge_key_shares_a_mapping():
    fsm = fsm2hdl.loads(
        PORTS
        + "states:\n  a: &lit {outputs: {y: 1}, transitions: [{to: b}]}\n  b: {<<: *lit, transitions: []}"
    )
    assert fsm.run("000").outputs["y"] == [1, 1, 1]


def test_an_entry_that_reset_skips_is_a_warning(command, tmp_path):
    (tmp_path / "a.yaml").write_text(
        PORTS + "states: {a: {entry: {set: {r: 2}}, outputs: {y: r == 2, z: x}}}"
    )
    assert "reset does not run the entry" in command("build", "a.yaml", "--no-verify").output


def test_minimizing_by_machine_and_flat(command, tmp_path):
    inner = "{p: {transitions: [{when: x, to: q}]}, q: {transitions: [{when: x, to: p}]}, lost: {}}"
    (tmp_path / "a.yaml").write_text(PORTS + f"machines:\n  m: {{states: {{outer: {{states: {inner}}}}}}}")
    facts = command("minimize", "a.yaml", "--json", "--explain", "-o", "b.yaml").facts
    assert facts["machines"] == [{"name": "m", "states_before": 3, "states_after": 1}]
    assert facts["explanation"] == {"unreachable": ["m.lost"], "classes": {"m.p": ["p", "q"]}}
    command("equiv", "a.yaml", "b.yaml")
    watchdog = fsm2hdl.load(CASES / "controllers/watchdog.yaml")
    flat = watchdog.minimize(flatten=True)
    assert (flat.states_after, flat.exact) == (9, True) and watchdog.implemented_by(flat.fsm)
    assert watchdog.shortest_path("idle", "timeout") == ["start=1,done=0", *["start=0,done=0"] * 7]
