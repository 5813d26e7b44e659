"""Files that are easy to read as another machine than their author meant."""

import pytest

import fsm2hdl


def drawing(body):
    return f"digraph {{ start [shape=point]; start -> A; {body} }}"


def test_a_drawing_stays_where_no_named_input_applies(command, tmp_path):
    body = 'A [label="A/0"]; B [label="B/1"]; A -> B [label="go=1"]; B -> A [label="done=1"];'
    (tmp_path / "m.dot").write_text(drawing(body))
    assert "the machine stays there" in command("check", "m.dot").output
    assert fsm2hdl.load(tmp_path / "m.dot").run({"go": "010000", "done": "100100"}).outputs["y"] == [
        0,
        0,
        1,
        1,
        0,
        0,
    ]


def test_an_edge_with_two_arrowheads_runs_both_ways(tmp_path):
    edges = "B -> A [label=1, dir=both];"
    (tmp_path / "m.dot").write_text(
        drawing(f"B [peripheries=2]; A -> A [label=0]; B -> B [label=0]; {edges}")
    )
    assert fsm2hdl.load(tmp_path / "m.dot").run("01010").outputs["accept"] == [0, 0, 1, 1, 0]


def test_an_edge_drawn_backwards_is_turned_round(tmp_path):
    (tmp_path / "m.dot").write_text(
        drawing("B [peripheries=2]; A -> A [label=0]; B -> A [label=1, dir=back];")
    )
    assert fsm2hdl.load(tmp_path / "m.dot").run("010").outputs["accept"] == [0, 0, 1]


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("state,go,next,busy\nA,L,A,0\nA,H,B,0\nB,X,A,1\n", "'X' is a symbol of 'go'"),
        ("state,event,next,action\nA,coin,B,unlock\nA,push,A,\nB,push,A,lock\n", "it may be 'unlock' there"),
    ],
)
def test_a_cell_that_looks_like_something_else_gets_a_warning(table, warning, command, tmp_path):
    (tmp_path / "m.csv").write_text(table)
    assert warning in command("build", "m.csv", "--no-verify").output
