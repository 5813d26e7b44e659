"""Tables and drawings, as people make them, are read as the machines that they mean or get a message."""

import datetime
import zipfile
from itertools import count
from random import Random

import openpyxl
import pytest

import fsm2hdl
from fsm2hdl.automata.lint.rules import build_warnings

from .. import layouts
from ..support import CASES, assert_proven, compiled, design_of, example, expectation, outputs_of, own, shared

FILES = [path for path in sorted((CASES / "files").iterdir()) if path.name != "expected.csv"]
CAUSES = {
    "csv_case_slip": "differ only in case",
    "dot_probabilities": "Markov",
    "kiss2_no_reset": "no reset state",
    "yaml_binary_symbols": "write 0b11",
    "yaml_high_byte": "two bytes",
    "yaml_smart_quotes": "curly quotes",
    "yaml_star_state": "own 'transitions'",
    "yaml_textbook_nor": "always true",
    "yaml_textbook_or": "'+' is a sum",
    "yaml_vhdl_bit": "write x == 1",
    "csv_star_and_output": "marks are left out",
    "csv_total_row": "'Total' is left out",
    "dot_mealy_doublecircle": "double circle",
    "dot_moore_doublecircle": "double circle",
}


def as_kiss2(design):
    return design_of(fsm2hdl.Fsm(design).convert("kiss2"), "kiss2")


@pytest.mark.parametrize("path", own(FILES))
def test_the_shared_cases(path, command):
    row = expectation(path)
    is_refused = path.stem in ("dot_probabilities", "yaml_vhdl_bit")
    result = command(
        "build", path, "--no-verify", status=2 if is_refused else 1 if path.stem == "yaml_high_byte" else 0
    )
    assert CAUSES[path.stem] in result.stderr if path.stem in CAUSES else "warning" not in result.stderr
    assert ("read as" in result.stderr) == (not path.stem.startswith("yaml") and not is_refused)
    if row["machine"]:
        rows = row["machine"].split(";")
        widths = [len(rows[0].split()[field]) for field in (0, 3)]
        meant = design_of("\n".join([f".i {widths[0]}", f".o {widths[1]}", *rows]), "kiss2")
        assert (
            fsm2hdl.Fsm(as_kiss2(design_of(path))).implemented_by(fsm2hdl.Fsm(meant)).status == "equivalent"
        )


def assert_reads_as(path, machine, random):
    design, state, word, expected = design_of(path), 0, [], []
    for _ in range(150):
        a, b = random.choice(layouts.VALUES)
        word.append((a, b) if len(design.inputs) == 2 else (2 * a + b,))
        state, output = machine.cells[state, a, b]
        expected.append((output,))
    assert outputs_of(design, word) == expected, path.read_bytes()


@pytest.mark.parametrize("suffix", layouts.TABLES)
@pytest.mark.parametrize("layout", [layouts.grid, layouts.two_row_header, layouts.transitions])
def test_random_tables(layout, suffix, tmp_path):
    random = Random(layout.__name__ + suffix)
    for number in range(60 if suffix == "csv" else 12):
        machine, path = layouts.random_machine(random, number % 2), tmp_path / f"table.{suffix}"
        layouts.TABLES[suffix](layout(machine, random), path, random)
        assert_reads_as(path, machine, random)


@pytest.mark.parametrize(
    ("layout", "suffix"), [(layouts.dot, "dot"), (layouts.jflap, "jff"), (layouts.blif, "blif")]
)
def test_random_drawings(layout, suffix, tmp_path):
    random = Random(suffix)
    for number in range(40):
        machine, path = layouts.random_machine(random, number % 2), tmp_path / f"drawn.{suffix}"
        text = layout(machine, random).replace(
            "\n", random.choice(["\n", "\r\n", " \n\n"]) if suffix != "blif" else "\r\n"
        )
        path.write_bytes(text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16"])))
        assert_reads_as(path, machine, random)


def drawn(*statements):
    return "\n".join(["digraph {", "s [shape=point]; s -> A;", *statements, "}"])


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("csv", "state,x,next,z\nA,0-,A,0\nA,01,B,0\nB,--,A,1", "two different cells"),
        ("csv", "state,x,next,z\nA,0-,A,0\nA,1,A,1", "differ in length"),
        ("csv", "state,x,next,z\nA,a => b,A,0\nA,c,A,1", "'a => b'"),
        ("csv", 'state,when,next,z\nA,"a, !b",A,0', "all hold, or that any"),
        ("csv", "state,x,next,z\nA,go=1,A,0\nA,0,A,1\nA,1,A,1", "name=value in all"),
        ("csv", "state,0,1\nA,A/0 1,A/1", "2 output values"),
        ("csv", "state,0,1\nA,A,A", "no outputs and no accepting state"),
        ("csv", "Present state,,Next state\nA,B,x\n0,0,0", "no heading"),
        ("csv", ",Output,,Next,State\nx=1,x=0,x=1,x=0,\n0,1,A,A,A", "'x=1' has no heading above it"),
        ("dot", drawn('A -> A [label="0/0, 1, 2/1"];'), "several ways"),
        ("dot", drawn('A -> A [label="0/1"]; A -> A [label="1"];'), "input/output"),
        ("dot", drawn('A [label="A/0"]; A -> B [label=0];'), "has no output"),
        ("dot", drawn('A -> A [label="!a/1"]; A -> A [label="press the button/0"];'), "as a condition"),
        ("jflap", "<structure><type>pda</type></structure>", "pushdown automaton"),
        ("jflap", "<structure>\n<type>fa</structure>", "not valid XML"),
        ("blif", ".model m\n.names a b\n1 1", "no state table"),
        ("markdown", "# Just text", "no table"),
    ],
    ids=count(),
)
def test_what_is_ambiguous_is_refused(kind, text, cause):
    with pytest.raises(fsm2hdl.DesignError, match=cause) as caught:
        design_of(text, kind)
    assert caught.value.problems[0].location


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("csv", "state,x,next,z\nA,0,A,yes\nA,1,A,no", "has the code 0"),
        ("csv", "state,x,next,z\nA,0,B,1\n,1,A,\nB,-,A,0", "if it was merged"),
        ("csv", "state,x,next,z\nA,0,A,1\nA,1,A,1", "is always 1"),
        ("csv", "from,to,input,output\nA,A,0,\nA,A,1,", "never given a value"),
        ("dot", drawn('A -> B [label="a/1"]; A -> A [label="!b/0"]; B -> A [label="else/0"];'), "which wins"),
        ("dot", drawn('A -> B [label="n == 5/1"]; B -> A [label="/0"];'), "gets 3 bits"),
        ("dot", 'digraph { A -> B [label="0/1"]; B -> A [label="1/0"] }', "no arrow marks the initial"),
        ("kiss2", ".i 1\n.o 1\n0 a b 0\n1 b a 1\n.code a 0", "has no code"),
    ],
    ids=count(),
)
def test_what_was_guessed_is_said(kind, text, cause):
    assert any(cause in problem.message for problem in build_warnings(design_of(text, kind)))


def test_remarks_beside_a_header_of_two_rows_are_no_input():
    text = "State,Next,,Output,,Remarks\n,x=0,x=1,x=0,x=1,seen\nA,A,B,0,0,B\nB,A,B,0,1,A"
    assert outputs_of(design_of(text, "csv"), [1, 1, 0, 1]) == [(0,), (1,), (0,), (0,)]


def test_conditions_hold_the_state_and_named_outputs_rest_at_zero():
    design = design_of(drawn('A -> B [label="go && !stop / busy=1"]; B -> A [label="stop"];'), "dot")
    assert outputs_of(design, [(0, 0), (1, 0), (1, 0), (0, 1), (1, 0)]) == [(0,), (1,), (0,), (0,), (1,)]


def test_a_table_of_sets_is_an_nfa():
    fsm = fsm2hdl.loads('state,a,b,ε\n->p,"{p,q}",p,∅\nq,∅,∅,{r}\n*r,-,-,-', format="csv")
    assert [fsm.run(word).accepted for word in ("ba", "ab", "")] == [True, False, False]


def test_a_large_table_is_held_in_arrays():
    rows = [f"s{n},s{(n + 1) % 3000}/0,s{n}/{int(n % 3 == 0)}" for n in range(3000)]
    assert fsm2hdl.loads("\n".join(["state,0,1", *rows]), format="csv").minimize().states_after == 3


def test_kiss2_names_and_codes(command):
    path = CASES / "files/kiss2_names_codes.kiss2"
    assert fsm2hdl.load(path).inputs == {"x": 2}
    assert fsm2hdl.load(path, port_names=True).run({"go": "100", "stop": "001"}).outputs == {
        "busy": [0, 1, 1]
    }
    (built,) = command("build", path, "--port-names", "--no-verify", "--json").facts["designs"]
    assert built["codes"] == {"A": "10", "B": "01"}
    assert "--port-names" in command("check", path).stderr


def test_sheets_merged_cells_and_dates(command, tmp_path):
    book = openpyxl.Workbook()
    for sheet, output in ((book.active, 1), (book.create_sheet("other"), 0)):
        for row in [
            ["state", "x", "next", "z"],
            ["A", 0, "A", output],
            [None, 1, "B", None],
            ["B", "-", "A", 1 - output],
        ]:
            sheet.append(row)
        sheet.merge_cells("A2:A3")
        sheet.merge_cells("D2:D3")
    book.save(tmp_path / "two.xlsx")
    assert "choose one with --sheet" in command("check", "two.xlsx", status=2).stderr
    assert fsm2hdl.load("two.xlsx", sheet="other").run("0110").outputs == {"z": [0, 0, 1, 0]}
    assert "did you mean 'other'" in command("check", "two.xlsx", "--sheet", "Other", status=2).stderr
    book["other"]["B4"] = datetime.date(2020, 1, 1)
    book.save(tmp_path / "two.xlsx")
    assert (
        "two.xlsx:4:5: error: the spreadsheet has made"
        in command("check", "two.xlsx", "--sheet", "other", status=2).stderr
    )


def test_files_that_expand_are_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "state", "x"
    book.save(tmp_path / "far.xlsx")
    cell = '<table-cell value-type="string" number-columns-repeated="9999"><p>a</p></table-cell>'
    contents = {
        "big.xlsx": " " * (33 << 20),
        "wide.ods": f'<table><table-row number-rows-repeated="99999">{cell}</table-row></table>',
    }
    for name, content in contents.items():
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("content.xml", content)
    (tmp_path / "deep.jff").write_text("<a>" * 100_000)
    (tmp_path / "laughs.jff").write_text('<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>')
    (tmp_path / "text.ods").write_text("state,0,1")
    causes = {
        "far.xlsx": "cells",
        "big.xlsx": "unpacked XML",
        "wide.ods": "cells",
        "deep.jff": "nesting",
        "laughs.jff": "entities",
        "text.ods": "not a whole workbook",
    }
    for name, cause in causes.items():
        with pytest.raises(fsm2hdl.DesignError, match=cause):
            fsm2hdl.load(tmp_path / name)


def test_a_picture_is_not_read_as_a_machine():
    with pytest.raises(fsm2hdl.DesignError, match="is a picture"):
        design_of(fsm2hdl.Fsm(example("vending_machine")).draw("dot"), "dot")


def test_a_folder_passes_over_notes_beside_its_designs(command, tmp_path):
    (tmp_path / "README.md").write_text("| state | meaning |\n|--|--|\n| idle | waits |")
    (tmp_path / "a.csv").write_text("state,0,1\nA,A/0,A/1")
    assert len(command("check", tmp_path, "--json").facts["designs"]) == 1


def test_fsm2sv_inside_and_recovery():
    text = (CASES / "files/fsm2sv_gray.yml").read_text().replace("go: {width: 1}", "go: {width: 3}")
    design = design_of(text.replace("(go)", "(go inside {3'd1, [4:6]})").replace("gray", "onehot"))
    assert [outputs_of(design, [go, 0])[1] for go in range(8)] == [
        (int(go in (1, 4, 5, 6)),) for go in range(8)
    ]
    assert fsm2hdl.Fsm(design).compile().prove()
    assert compiled(design).plan.machines[0].recovery == 0


@pytest.mark.parametrize("path", shared("jflap", "*.jff"))
def test_jflap_files_open_or_say_why(path):
    if "<final/>" not in path.read_text():
        with pytest.raises(fsm2hdl.DesignError, match="no final state"):
            design_of(path)
        return
    assert_proven(compiled(design_of(path)))
    if path.stem == "EvenBinaryEvenOnesDFA":
        words = [f"{number:b}" for number in range(64)]
        assert [fsm2hdl.load(path).run(w).accepted for w in words] == [
            w[-1] == "0" and w.count("1") % 2 == 0 for w in words
        ]
