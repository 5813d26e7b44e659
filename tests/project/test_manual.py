"""The examples in the manual run, and the manual is complete."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fsm2hdl
from fsm2hdl.cli.main import cli
from fsm2hdl.model import limits
from fsm2hdl.model.examples import failed_examples

from ..support import ROOT, design_of, need, own

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def run(*arguments, folder, **environment):
    result = subprocess.run(
        [str(a) for a in arguments], cwd=folder, env=ENVIRONMENT | environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def blocks(page):
    """Each fenced block: its language, the file that the comment above it names, and its text."""
    return re.findall(r"(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", own(PAGES))
@pytest.mark.sampled(20)
def test_the_examples_in_the_manual(page, tmp_path, monkeypatch):
    """YAML designs load and pass their tests. Commands and Python run, and print what the page shows."""
    for folder in ("designs", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    checker, names = doctest.OutputChecker(), {}
    for file, language, text in blocks(page):
        if file and (tmp_path / file).exists():
            assert checker.check_output(
                re.sub(r"(?m)^ *// \.\.\.$", "...", f"...\n{text}...\n"),
                f"\n{(tmp_path / file).read_text()}\n",
                doctest.ELLIPSIS,
            )
        elif file:
            (tmp_path / file).write_text(text)
        if language == "yaml" and not text.startswith("CAPI"):
            assert failed_examples(design_of(tmp_path / file if file else text)) == []
        if language == "pycon":
            example = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            assert (
                doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False).failed
                == 0
            )
            names = example.globs
        for line, shown in (
            re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", text) if language == "console" else ()
        ):
            for tool in ("icarus", "ghdl", "verilator"):
                if tool in line:
                    need(tool)
            result = subprocess.run(line, shell=True, env=ENVIRONMENT, capture_output=True, text=True)
            assert result.returncode == int("# exits with 1" in line), result.stdout + result.stderr
            assert not shown or checker.check_output(shown, result.stdout, doctest.ELLIPSIS), result.stdout
    for link in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text()):
        assert (page.parent / link).exists()


def test_the_manual_names_every_option_limit_and_public_name():
    commands, api, bounds = (
        (ROOT / "docs" / f"{name}.md").read_text() for name in ("commands", "api", "limits")
    )
    for name, command in cli.commands.items():
        assert f"## `{name}" in commands
        assert [
            option.opts
            for option in command.params
            if option.opts[-1].startswith("--") and f"{option.opts[-1]}" not in commands
        ] == []
    members = [
        name for cls in (fsm2hdl.Fsm, fsm2hdl.Circuit) for name in vars(cls) if not name.startswith("_")
    ]
    assert [name for name in (*fsm2hdl.__all__, *members) if f"`{name}" not in api] == []
    assert [
        limit
        for limit in vars(limits).values()
        if isinstance(limit, limits.Limit) and f"| {limit.most:,} | {limit.name} |" not in bounds
    ] == []


def test_the_readme_picture_is_current():
    text = next(text for _, language, text in blocks(ROOT / "README.md") if language == "yaml")
    assert fsm2hdl.loads(text).draw() == (ROOT / "docs/turnstile.svg").read_text()
