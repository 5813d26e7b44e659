"""Imports run one way."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from ..support import ROOT

LAYERS = [
    "lazy",
    "model",
    "logic",
    "tools",
    "hdl",
    "automata",
    "generators",
    "formats",
    "lift",
    "encoding",
    "rtl",
    "shell",
    "verify",
    "synth",
    "search",
    "report",
    "flow",
    "api",
    "cli",
]


PACKAGE = ROOT / "fsm2hdl"
FILES = sorted(path for path in PACKAGE.rglob("*.py") if path.name != "__init__.py")


def imports_of(path, package=PACKAGE):
    """The modules of ours that a file imports, lazily or not, as paths inside the package."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*path.relative_to(package).parts[: -node.level], *(node.module or "").split("."))
            base = tuple(filter(None, base))
            inner = [(*base, n.name) for n in node.names if package.joinpath(*base, f"{n.name}.py").exists()]
            yield from inner or ([base] if base else [])


def check_no_cycle(files, package):
    graph = {
        file.relative_to(package).with_suffix("").parts: set(imports_of(file, package)) for file in files
    }
    TopologicalSorter(graph).prepare()


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        files = [file for file in FILES if file.relative_to(PACKAGE).parts[0].removesuffix(".py") == layer]
        assert files
        for file in files:
            assert {module[0] for module in imports_of(file)} <= set(LAYERS[: rank + 1]), file
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS) - {"api", "lazy"}


def test_no_modules_import_each_other(tmp_path):
    check_no_cycle(FILES, PACKAGE)
    (tmp_path / "a.py").write_text("from . import b")
    (tmp_path / "b.py").write_text("from .a import name")
    with pytest.raises(CycleError):
        check_no_cycle(tmp_path.glob("*.py"), tmp_path)


def test_imports_stand_at_the_top():
    for file in FILES:
        functions = [
            node for node in ast.walk(ast.parse(file.read_text())) if isinstance(node, ast.FunctionDef)
        ]
        inside = [node for function in functions for node in ast.walk(function)]
        assert not any(isinstance(node, ast.Import | ast.ImportFrom) for node in inside), file


def test_the_specification_shares_no_lowering():
    read = {module for file in PACKAGE.glob("verify/specification/*.py") for module in imports_of(file)}
    assert {module[0] for module in read if module[:2] != ("verify", "specification")} == {"model", "logic"}
    for file in (ROOT / "fsm2hdl/rtl").rglob("*.py"):
        assert not {("logic", "blast"), ("model", "reference"), ("model", "nesting")} & set(
            imports_of(file)
        ), file
