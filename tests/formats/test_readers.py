"""Each format reads what it should, and says what is wrong."""

import codecs
import unicodedata
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.flow.convert import convert_design
from fsm2hdl.verify.proof.equivalence import compare

from .. import samples
from ..randomized import random_controller, random_table
from ..support import design_of, example, outputs_of

SAVINGS = {
    "plain": lambda text: text.encode(),
    "mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: text.encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode() + b"\n\n",
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize(("suffix", "text"), samples.BY_SUFFIX, ids=range(5))
def test_files_as_people_save_them(suffix, text, saving, tmp_path):
    path = tmp_path / f"mon détecteur{suffix.upper() if saving == 'mark' else suffix}"
    path.write_bytes(SAVINGS[saving](text))
    fsm = fsm2hdl.load(path)
    run = fsm.run("01101")
    assert (*run.outputs.values(), run.states[:3]) == ([0, 0, 1, 0, 0], ["zéro", "zéro", "one"])
    assert fsm.compile().name == "mon_detecteur"
    assert bool(design_of(path).notes) == (saving == "code page")


@pytest.mark.parametrize("delimiter", ",;\t")
def test_spreadsheets_with_a_title_and_gaps(delimiter):
    rows = ["My machine, second try,,,", ",,,", "State,x=1,x=0,Output,", "b,a,-,on,", ",,,", "-> a,b,a,off,"]
    text = "\n".join(row.replace(",", delimiter) for row in rows)
    run = fsm2hdl.loads(text, format="csv").run("01101")
    assert run.outputs["z"] == [0, 0, 1, 0, 0]


def test_spreadsheet_acceptors_and_binary_columns():
    assert fsm2hdl.loads("state,a,b\n->p,q,p\n*q,q,p", format="csv").run("ba").accepted
    assert fsm2hdl.loads("state,a,b,accept\np,q,p,no\nq,q,p,Yes", format="csv").run("ba").accepted
    fsm = fsm2hdl.loads("state,00,01,11,10\np,p/00,p/01,p/10,p/11", format="csv")
    assert (fsm.inputs, fsm.run("0123").outputs) == ({"x": 2}, {"z": [0, 1, 3, 2]})


def test_a_column_of_notes_is_not_a_port():
    fsm = fsm2hdl.loads("state,x,next,z,Notes\np,0,p,0,stays put\np,1,p,0x2", format="csv")
    assert fsm.run("01").outputs == {"z": [0, 2]}


def test_kiss2_rows_add_up_where_they_overlap():
    design = design_of(".i 2\n.o 2\n1- a * 1-\n-1 a b -0\n-- b a 01\n", "kiss2")
    fsm = fsm2hdl.Fsm(design)
    assert [fsm.run([x]).outputs["y"] for x in range(4)] == [["-"], ["0b-0"], ["0b1-"], [2]]
    assert [fsm.run([x]).final_state for x in range(4)] == [None, "b", None, "b"]


def test_a_mistake_in_a_large_kiss2_file_still_has_its_line():
    rows = [f"{x} s{n} s{(n + 1) % 2000} 0" for n in range(2000) for x in (0, 1)]
    rows[3001] = "0 s1500 s7 0"
    with pytest.raises(fsm2hdl.DesignError, match="line 3003 and line 3004"):
        design_of("\n".join([".i 1", ".o 1", *rows]), "kiss2")


def test_fsm2sv_keeps_its_own_rules():
    design = design_of(samples.FSM2SV)
    assert (design.clocking.names, design.encoding) == (["clk_i", "rst_ni"], "onehot")
    assert outputs_of(design, [3, 2, 0, 1, 3, 1, 2]) == [
        (1, 0),
        (0, 3),
        (0, 3),
        (1, 3),
        (1, 3),
        (1, 3),
        (0, 1),
    ]


@pytest.mark.parametrize("form", ["yaml", "kiss2", "dot"])
def test_written_files_read_back(form):
    random = Random(form)
    for number in range(25):
        source = random_table(random, 6, 3, 3, 0.2 * (form != "dot"), moore=bool(number % 2))
        if number % 3 == 0 and form != "kiss2":
            source["inputs"] = {"in put": ["b/a", 'say "a"', "<&amp;> \\"]}
        design = design_of(source)
        assert compare(design, design_of(convert_design(design, form), form)).verdict == "equivalent"
    for name in ("vending_machine", "decimal_number", "traffic_light", "delay_2"):
        assert (
            compare(example(name), design_of(convert_design(example(name), form), form)).verdict
            == "equivalent"
        )


def test_controllers_read_back():
    random = Random(1)
    for _ in range(40):
        design = design_of(random_controller(random))
        word = [(random.randrange(8), random.randrange(2)) for _ in range(200)]
        assert outputs_of(design_of(convert_design(design, "yaml")), word) == outputs_of(design, word)


@pytest.mark.parametrize(
    ("name", "form", "reason"),
    [
        ("http_method", "kiss2", "enable"),
        ("sample_delay", "kiss2", "limit"),
        ("serial_adder", "regex", "one input port"),
        ("jtag_tap", "acceptor", "one output"),
    ],
)
def test_a_form_that_cannot_hold_the_design_is_refused(name, form, reason):
    with pytest.raises(fsm2hdl.DesignError, match=reason):
        convert_design(example(name), form)


HEAD = "inputs: {x: 1}\noutputs: {z: 1}\n"
STATE = HEAD + "states:\n  idle:\n    transitions:\n      - "


@pytest.mark.parametrize(
    ("kind", "text", "position", "cause"),
    [
        ("yaml", STATE + "when: !x", "6:15", "quotes"),
        ("yaml", STATE + "{when: !x, to: idle}", "6:", "quotes"),
        ("yaml", STATE + "to: -", "6:13", "lone '-'"),
        ("yaml", STATE + "{when: x[0]}", "6:", "quotes"),
        ("yaml", STATE + "when: x and y", "6:21", "unknown name 'y'"),
        ("yaml", STATE + "to: idel", "6:13", "did you mean 'idle'"),
        ("yaml", STATE + "{to:idle}", "6:", "space"),
        ("yaml", HEAD + "states:\n\tidle:", "4:1", "tabs"),
        ("yaml", "inputs: {x: [+, *]}\nregex: a", "1:", "alias"),
        ("yaml", "format: 2\nsomething: new", "1:9", "newer"),
        ("yaml", HEAD + "delay: 1\nadder: {}", "4:8", "exactly one body"),
        ("yaml", HEAD + "delay: 1\nclock: x", "1:10", "both the clock and a port"),
        ("yaml", HEAD + "delay: 1\nreset: async", "4:8", "its style"),
        (
            "yaml",
            HEAD + "table: {a: [a/0, b/0], b: [a/0, a/1]}\nencoding: {a: 1, b: 0b1}",
            "4:21",
            "same code",
        ),
        ("yaml", HEAD + "delay: 1\ntests: [{input: '01', output: '0110'}]", "4:", "2 inputs but 4 outputs"),
        ("yaml", "inputs: {x: 2000}\nregex: a", "1:13", "1,024 bits"),
        ("yaml", "inputs: {x: 1}\ncomplement: missing.yaml", "2:13", "cannot find"),
        ("yaml", "", "1:1", "empty"),
        ("kiss2", ".i 1\n.o 1\n.r b\n0 a a 0", "3:4", "reset state"),
        ("dot", samples.DOT.replace("b -> a", "b -> -> a"), "7:1", "not valid DOT"),
        ("dot", samples.DOT.replace('"1/1"', '"0/1"'), "8:", "two different edges"),
        ("dot", samples.DOT.replace("__start0 -> a;", "__start0 -> {a b};"), "4:", "initial one"),
        ("csv", samples.GRID.replace("one/1", "two/1"), "3:", "unknown state 'two'"),
        ("csv", samples.GRID + "three,one/0", "4:", "2 cells"),
        ("csv", samples.GRID.replace("one/1", "one/Y"), "3:", "'Y' stands among numbers"),
        ("csv", samples.ROWS.replace("one,1,", "one,1E+00,"), "5:5", "format the column as text"),
        ("csv", "state,0,1,10,11\np,p/0,p/0,p/0,p/1", "1:11", "lost leading zeros"),
        ("csv", "busy,next,x,state\n0,p,0,p", "1:1", "an input or an output"),
        ("csv", "a b c\n1 2 3", "1:1", "no header"),
    ],
    ids=range(29),
)
def test_mistakes_have_a_place_and_a_cause(kind, text, position, cause):
    with pytest.raises(fsm2hdl.DesignError) as caught:
        design_of(text, kind)
    first = str(caught.value).split("\n")[0]
    assert first.startswith(f"dut.{kind}:{position}")
    assert cause in first


def test_several_mistakes_are_quoted_at_once():
    with pytest.raises(fsm2hdl.DesignError) as caught:
        design_of(STATE + "when: 'x and y'\n      - {to: nowhere}\n      - {outputs: {z: 2}}")
    assert [problem.location.line for problem in caught.value.problems] == [6, 7, 8]
    assert "    6 |       - when: 'x and y'\n      |                      ^" in str(caught.value)


def test_option_words_in_any_case():
    design = design_of(
        HEAD + "detector: {pattern: 11, overlap: No, style: Moore}\nreset: {active: LOW, async: True}\n"
        "encoding: One-Hot"
    )
    assert (design.clocking.reset[1:3], design.encoding) == ((True, True), "onehot")
    assert outputs_of(design, [1, 1, 1, 1, 1]) == [(0,), (0,), (1,), (0,), (1,)]
