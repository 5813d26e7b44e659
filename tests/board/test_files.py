"""File lists, libraries and includes lead to the files that simulators take."""

import shutil
from pathlib import Path

import pytest

from .hardware import BOARD, icarus_prints


@pytest.fixture
def project(command, tmp_path, monkeypatch):
    shutil.copytree(BOARD / "filelist", tmp_path, dirs_exist_ok=True)
    monkeypatch.setenv("RTL", "rtl")


def takes_the_inverting_pad():
    return icarus_prints("tb.v", "build/top/top.v").startswith("PASS")


@pytest.mark.parametrize("name", ["library.f", "sim/relative.f", "syntax.f"])
def test_a_list_means_what_it_does_to_icarus(name, command, project):
    assert icarus_prints("-f", name, "tb.v").startswith("PASS")
    command("build", "-f", name, "--no-verify")
    assert takes_the_inverting_pad()


@pytest.mark.parametrize(
    "text",
    [
        '"rtl/top.v" \\\n  lib/pad.v  # a comment',
        "rtl\\top.v\nlib\\pad.v",
        "-Wall --trace -sv -timescale=1ns/1ps\n--Mdir obj\n${RTL}/top.v\n-v lib/pad.v",
        "rtl/top.v\n-y other\n+libext+.vlib",
        "rtl/top.v\n-F lib/own.f",
    ],
)
def test_lists_as_people_write_them(text, command, project):
    Path("other").mkdir()
    shutil.copy("lib/pad.v", "other/pad.vlib")
    Path("lib/own.f").write_text("pad.v")
    Path("mine.f").write_text(text)
    assert "option" not in command("build", "-f", "mine.f", "--no-verify").stderr
    assert takes_the_inverting_pad()


def test_a_list_that_is_relative_to_itself_works_with_a_warning(command, project):
    Path("sim/old.f").write_text("../rtl/top.v\n../lib/pad.v")
    assert "simulators would not find" in command("build", "-f", "sim/old.f", "--no-verify").stderr
    assert takes_the_inverting_pad()
    assert "warning" not in command("build", "-F", "sim/old.f", "--no-verify").stderr


def test_an_unset_variable_is_named(command, project, monkeypatch):
    monkeypatch.delenv("RTL")
    assert (
        "syntax.f:3:1: error: the environment variable RTL" in command("check", "syntax.f", status=2).stderr
    )


def test_two_candidates_for_an_include_are_both_named(command, tmp_path):
    shutil.copytree(BOARD / "include_order", tmp_path, dirs_exist_ok=True)
    built = command("build", "rtl/top.v", "-I", "board", "--no-verify")
    assert icarus_prints("tb.v", "build/top/top.v").startswith("PASS")
    command("import", "rtl/top.v", "-I", "board")
    proven = command("prove", "top.yaml", "--verilog", "rtl/top.v", "-I", "board")
    for result in (built, proven):
        assert "board/config.vh" in result.stderr and "rtl/config.vh" in result.stderr
