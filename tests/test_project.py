"""The project as a whole: its layers, its packaging, its integrations and its manual."""

import ast
import doctest
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

import pytest

import fsm2hdl
from fsm2hdl.cli.main import cli
from fsm2hdl.model import limits
from fsm2hdl.model.examples import failed_examples

from .support import ROOT, design_of, need, own

LAYERS = [
    "model",
    "logic",
    "tools",
    "hdl",
    "automata",
    "generators",
    "formats",
    "encoding",
    "rtl",
    "verify",
    "synth",
    "search",
    "report",
    "flow",
    "api",
    "cli",
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def imports_of(path):
    """The modules of ours that a file imports, as paths inside the package."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level and node.module:
            yield (*path.relative_to(ROOT / "fsm2hdl").parts[: -node.level], *node.module.split("."))


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        files = (
            [ROOT / "fsm2hdl/api.py"] if layer == "api" else list((ROOT / "fsm2hdl" / layer).rglob("*.py"))
        )
        assert files
        for file in files:
            assert {module[0] for module in imports_of(file)} <= set(LAYERS[: rank + 1]), file
    assert {path.parent.name for path in ROOT.glob("fsm2hdl/*/__init__.py")} == set(LAYERS) - {"api"}


def test_the_specification_shares_no_lowering():
    assert {module[0] for module in imports_of(ROOT / "fsm2hdl/verify/specification.py")} == {
        "model",
        "logic",
    }
    for file in (ROOT / "fsm2hdl/rtl").rglob("*.py"):
        assert not {("logic", "blast"), ("model", "reference")} & set(imports_of(file)), file


def run(*arguments, folder, **environment):
    result = subprocess.run(
        [str(a) for a in arguments], cwd=folder, env=ENVIRONMENT | environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout(source, tmp_path):
    """Only the package is installed afresh; its dependencies are borrowed from this environment."""
    need("git")
    copy, place, empty = (tmp_path / name for name in ("copy", "venv", "an empty folder"))
    shutil.copytree(ROOT / "fsm2hdl", copy / "fsm2hdl", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", folder=copy)
        (package,) = (copy / "dist").iterdir()
    else:
        for step in ("init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m copy"):
            run("git", *step.split(), folder=copy)
        package = f"git+{copy.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", place, folder=tmp_path)
    (next(place.glob("lib/*/site-packages")) / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    run(
        place / "bin/python",
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--ignore-installed",
        package,
        folder=tmp_path,
    )
    shutil.rmtree(copy)
    empty.mkdir()
    assert run(place / "bin/fsm2hdl", "where", "schema", folder=empty).startswith(str(place))
    run(place / "bin/fsm2hdl", "init", folder=empty)
    for output in ("build", tmp_path / "elsewhere"):
        assert "proven" in run(
            place / "bin/fsm2hdl",
            "build",
            "machine.yaml",
            "--prove",
            "--synth",
            "ice40",
            "--report",
            "-o",
            output,
            folder=empty,
        )
        assert (empty / output / "machine/report.html").exists()
    shipped = {path.name for path in place.glob("lib/*/site-packages/fsm2hdl/**/*")}
    assert shipped >= {"py.typed", "harness.cpp", "fsm2hdl.core", "schema.json"}


def blocks(page):
    """Each fenced block: its language, the file that the comment above it names, and its text."""
    return re.findall(r"(?:<!-- file: (\S+) -->\n)?```(\w*)\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", own(PAGES))
def test_the_examples_in_the_manual(page, tmp_path, monkeypatch):
    """YAML designs load and pass their tests. Commands and Python run, and print what the page shows."""
    shutil.copytree(ROOT / "designs", tmp_path / "designs")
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


@pytest.mark.parametrize("is_broken", [False, True])
def test_the_cocotb_test(is_broken, command, tmp_path):
    need("icarus")
    from cocotb_tools.check_results import get_results
    from cocotb_tools.runner import get_runner

    command("build", ROOT / "designs/traffic_light.yaml", "--cocotb")
    folder = tmp_path / "build/traffic_light"
    source = folder / "traffic_light.v"
    if is_broken:
        source.write_text(source.read_text().replace("car && tick", "tick"))
    runner = get_runner("icarus")
    runner.build(sources=[source], hdl_toplevel="traffic_light", build_dir=tmp_path / "sim")
    with suppress(SystemExit):
        runner.test(
            "traffic_light_cocotb",
            "traffic_light",
            test_dir=folder,
            results_xml=str(tmp_path / "results.xml"),
        )
    assert get_results(tmp_path / "results.xml") == (1, int(is_broken))
