import json
import os
import subprocess
import tempfile
from itertools import combinations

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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases = {}
    for item in items:
        cases.setdefault((item.path, item.originalname), []).append(item)
    for group in cases.values():
        quick = group
        if marker := group[0].get_closest_marker("sampled"):
            quick = group[:: marker.args[0]]
        elif group[0].get_closest_marker("pairwise"):
            quick = covering_all_pairs(group)
        for item in group:
            if item not in quick:
                item.add_marker(pytest.mark.slow)
        if marker := group[0].get_closest_marker("thinned"):
            slow = [item for item in group if item.get_closest_marker("slow")]
            for number, item in enumerate(slow):
                if number % marker.args[0]:
                    item.add_marker(pytest.mark.exhaustive)


def covering_all_pairs(items):
    pairs = {item: set(combinations(map(repr, sorted(item.callspec.params.items())), 2)) for item in items}
    chosen, missing = [], set().union(*pairs.values())
    while missing:
        chosen.append(max(items, key=lambda item: len(pairs[item] & missing)))
        missing -= pairs[chosen[-1]]
    return chosen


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
