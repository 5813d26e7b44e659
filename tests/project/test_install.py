"""The package works outside the checkout, and with cocotb."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

import pytest

from ..support import ROOT, need

ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def run(*arguments, folder, **environment):
    result = subprocess.run(
        [str(a) for a in arguments], cwd=folder, env=ENVIRONMENT | environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.slow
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
    output = "build" if source == "wheel" else tmp_path / "elsewhere"
    options = ["--prove", "--synth", "ice40", "--report", "-o", output]
    assert "proven" in run(place / "bin/fsm2hdl", "build", "machine.yaml", *options, folder=empty)
    assert (empty / output / "machine/report.html").exists()
    shutil.copy(ROOT / "examples/handshake.v", empty)
    assert "proven by induction" in run(place / "bin/fsm2hdl", "import", "handshake.v", folder=empty)
    run(place / "bin/fsm2hdl", "build", "handshake.yaml", folder=empty)
    assert "proven" in run(
        place / "bin/fsm2hdl",
        "prove",
        "handshake.yaml",
        "--verilog",
        "build/handshake/handshake.v",
        folder=empty,
    )
    (empty / "rtl").mkdir()
    shutil.copy(ROOT / "examples/soc.v", empty / "rtl")
    assert "1 machine in 2 modules" in run(place / "bin/fsm2hdl", "check", "rtl", folder=empty)
    search = ["--top", "soc", "--optimize", "area", "--effort", 0.1, "--json"]
    (entry,) = json.loads(run(place / "bin/fsm2hdl", "build", "rtl/soc.v", *search, folder=empty))["designs"]
    assert entry["whole"]["after"]["cells"] < entry["whole"]["before"]["cells"]
    shipped = {path.name for path in place.glob("lib/*/site-packages/fsm2hdl/**/*")}
    assert shipped >= {"py.typed", "harness.cpp", "fsm2hdl.core", "schema.json", "adders.v"}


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
