import json
import os
import subprocess
import tempfile

import pytest
from click.testing import CliRunner

from fsm2hdl.cli.main import cli
from fsm2hdl.tools.wasm import prepare


def pytest_addoption(parser):
    parser.addoption(
        "--no-tools", action="store_true", help="skip each test when it starts an outside program"
    )


@pytest.fixture(autouse=True)
def without_tools(request, monkeypatch):
    if request.config.getoption("--no-tools"):
        monkeypatch.setattr(
            subprocess.Popen, "__init__", lambda *_, **__: pytest.skip("needs an outside program")
        )
        monkeypatch.setattr(subprocess.Popen, "__del__", lambda _: None)


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        config.cache_folder = tempfile.TemporaryDirectory(prefix="fsm2hdl-tests-")
        os.environ["FSM2HDL_CACHE"] = config.cache_folder.name
        prepare("yosys")
        prepare("nextpnr")


def pytest_unconfigure(config):
    if hasattr(config, "cache_folder"):
        config.cache_folder.cleanup()


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs the command line in an empty folder. With --json, the result has `facts`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(cli, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        if "--json" in arguments:
            result.facts = json.loads(result.stdout)
        return result

    return run
