"""Files as people save them: in any encoding, with headers as books print them, or far too large."""

import resource
import subprocess
import sys
from pathlib import Path

import pytest
from openpyxl import Workbook

import fsm2hdl

from ..support import CASES, need, own, words

SAVED, PRINTED = CASES / "saved", CASES / "printed"


def assert_sees_two_ones(design, is_mealy, letters):
    """Each printed table is a machine that remembers whether its last input was the second letter."""
    for word in words((0, 1), 4)[1:]:
        (outputs,) = design.run([letters[bit] for bit in word]).outputs.values()
        before = (0, *word)
        assert outputs == [old & new if is_mealy else old for old, new in zip(before, word)]


@pytest.mark.parametrize("path", own(sorted(PRINTED.iterdir())))
def test_tables_open_as_they_are_printed(path):
    letters = "ab" if "letters" in path.stem else (0, 1)
    assert_sees_two_ones(fsm2hdl.load(path), path.stem.startswith("mealy"), letters)


def test_a_workbook_may_leave_the_corner_empty(tmp_path):
    book = Workbook()
    for line in (PRINTED / "mealy_nu_omega.csv").read_text().splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "table.xlsx")
    assert_sees_two_ones(fsm2hdl.load(tmp_path / "table.xlsx"), True, (0, 1))


def test_old_state_heads_a_column():
    assert fsm2hdl.load(SAVED / "header_old_state.tsv").run("10").accepted


def test_pairs_head_columns(command):
    (outputs,) = (
        fsm2hdl.load(SAVED / "pair_headings.tsv").run(["(1, 1)", "(0, 1)", "(0, 0)"]).outputs.values()
    )
    assert outputs == [0, 0, 1]


def test_cells_with_commas_are_sets_in_an_acceptor():
    design = fsm2hdl.load(SAVED / "nfa_comma_cells.tsv")
    assert [design.run(word).accepted for word in ("b", "ab", "ba", "a")] == [True, True, False, False]


def test_build_warns_of_a_state_with_no_way_in(command):
    assert "'one.'" in command("build", SAVED / "state_typo.csv", "--no-verify").stderr


def test_square_brackets_in_a_textbook_expression(command):
    assert "warning" in command("check", SAVED / "textbook_brackets.yaml").stderr
    assert fsm2hdl.load(SAVED / "textbook_brackets.yaml").run("0").accepted
    grouped = fsm2hdl.loads('inputs: {x: 1}\nregex: {syntax: textbook, pattern: "[0+11]*"}')
    assert [grouped.run(word).accepted for word in ("011", "01")] == [True, False]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("gbk_licence", "北京公司"),
        ("shift_jis", "description: 状態表"),
        ("non_latin_description", "等待开始信号"),
    ],
)
def test_comments_keep_their_script(name, text, command):
    assert text in command("import", SAVED / f"{name}.v", "-o", "-").stdout


@pytest.mark.parametrize("language", ["verilog", "sv", "vhdl", "amaranth"])
def test_a_licence_keeps_its_holder(language):
    assert "Müller GmbH, 北京公司" in fsm2hdl.load(SAVED / "vhdl_licence_escaped.yaml").compile().emit(
        language
    )


@pytest.mark.parametrize(
    ("name", "line", "limit"),
    [("slow_refusal_loop.v", 4, "loop"), ("slow_refusal_width.v", 3, "bits"), ("huge_loop.vhd", 6, "loop")],
)
def test_what_is_too_large_is_refused_by_its_line(name, line, limit, command):
    if name.endswith(".vhd"):
        need("ghdl")
    lines = command("import", SAVED / name, "-o", "-", status=2).stderr.split("\n")
    message = next(own for own in lines if "error:" in own)
    assert f"{name}:{line}:" in message and limit in message


@pytest.mark.parametrize("name", ["large.v", "large.vhd"])
def test_a_large_file_is_refused_unread(name, command):
    with Path(name).open("wb") as file:
        file.truncate(50_000_000)
    assert "bytes" in command("import", name, status=2).stderr


def test_yosys_without_address_space_is_no_internal_error(tmp_path):
    def limited():
        resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9, 8 * 10**9))

    command = [sys.executable, "-m", "fsm2hdl", "import", SAVED / "address_space_cap.v", "-o", "-"]
    ran = subprocess.run(command, cwd=tmp_path, preexec_fn=limited, capture_output=True, text=True)
    assert "proven" in ran.stderr or "could not start" in ran.stderr
    assert "internal error" not in ran.stderr
