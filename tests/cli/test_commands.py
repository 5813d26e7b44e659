"""The command line, as a user drives it."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest
from vcd.reader import TokenKind, tokenize

from fsm2hdl import __version__
from fsm2hdl.cli.main import cli
from fsm2hdl.cli.project import TEMPLATES
from fsm2hdl.flow import build as builder

from .. import samples
from ..support import ROOT, need

FSM2HDL = [sys.executable, "-m", "fsm2hdl"]
UART = ROOT / "designs/uart_tx.yaml"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited in vain")


def test_build_writes_the_files_and_clears_stale_ones(command, tmp_path):
    command("build", UART, "--lang", "sv", "--lang", "vhdl", "--param", "BIT_TIME=1000")
    folder = tmp_path / "build/uart_tx"
    (folder / "mine.txt").write_text("kept")
    assert {path.suffix for path in folder.iterdir()} >= {".v", ".py", ".sv", ".vhd"}
    assert json.loads((folder / "report.json").read_text())["flip_flops"] == 2 + 9 + 1 + 10
    command("build", UART)
    assert sorted(path.name for path in folder.iterdir()) == [
        "mine.txt",
        "report.json",
        "uart_tx.py",
        "uart_tx.v",
        "uart_tx_tb.v",
    ]


@pytest.mark.slow
def test_the_same_input_gives_the_same_bytes(tmp_path):
    for seed, jobs in (("1", "1"), ("2", "2")):
        arguments = [
            "build",
            ROOT / "designs",
            "--no-verify",
            "--report",
            "--lang",
            "vhdl",
            "-o",
            tmp_path / seed,
            "-j",
            jobs,
        ]
        subprocess.run(
            [*FSM2HDL, *arguments], env=os.environ | {"PYTHONHASHSEED": seed}, check=True, capture_output=True
        )
    assert contents(tmp_path / "1") == contents(tmp_path / "2") != {}


def test_a_failed_build_leaves_earlier_output_whole(command, tmp_path, monkeypatch):
    (tmp_path / "m.yaml").write_text(samples.YAML)
    command("build", "m.yaml")
    before = contents(tmp_path / "build")
    (tmp_path / "m.yaml").write_text(samples.YAML.replace("one/1", "two/1"))
    assert "m.yaml:6:" in command("build", "m.yaml", status=2).stderr
    (tmp_path / "m.yaml").write_text(samples.YAML + "tests: [{input: '11', output: '00'}]")
    assert "cycle 1, state one: z is 1, expected 0" in command("build", "m.yaml", status=1).stderr
    (tmp_path / "m.yaml").write_text(samples.YAML)
    emit = builder.emit
    monkeypatch.setattr(builder, "emit", lambda *arguments: emit(*arguments).replace("z.eq(1)", "z.eq(0)"))
    assert "mismatch in cycle" in command("build", "m.yaml", status=1).stderr
    assert contents(tmp_path / "build") == before


def test_one_bad_design_does_not_stop_the_others(command, tmp_path):
    files = {
        "good.kiss": samples.KISS2,
        "bad.yaml": "table:",
        "twin.yml": samples.YAML,
        "Twin.csv": samples.GRID,
        "data.csv": "a,b\n1,2",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = command("build", ".", "-j", 1, "--json", status=2)
    assert {entry["path"][2:]: entry["ok"] for entry in result.facts["designs"]} == {
        "good.kiss": True,
        "bad.yaml": False,
        "twin.yml": False,
        "Twin.csv": False,
    }
    assert "both have the name 'twin'" in result.stderr
    assert os.listdir("build") == ["good"]


def test_run(command, tmp_path):
    (tmp_path / "m.yaml").write_text(samples.YAML.replace("one/1", "-/1"))
    assert "leaves the specification in cycle 2" in command("run", "m.yaml", "0110").stdout
    adder = ROOT / "designs/serial_adder.yaml"
    for inputs in (["a=0110", "b=1110"], ["a=0,1,1,0,b=1,1,1,0"], ["{a: '0110', b: [1, 1, 1, 0]}"]):
        assert [
            cycle["outputs"]["sum"] for cycle in command("run", adder, *inputs, "--json").facts["cycles"]
        ] == list("1011")
    assert command("run", ROOT / "designs/decimal_number.yaml", "-3.5").stdout.endswith("accepted\n")
    assert (
        "did you mean 'nickel'"
        in command("run", ROOT / "designs/vending_machine.yaml", "dime,nickle", status=2).stderr
    )


def test_check_is_strict_on_request(command, tmp_path):
    command("check", ROOT / "designs", "--strict")
    (tmp_path / "m.yaml").write_text(samples.YAML + "  lost: [one/0, one/0]\n")
    assert "m.yaml:7:3: warning: state 'lost' is unreachable" in command("check", "m.yaml").stderr
    command("check", "m.yaml", "--strict", status=1)


@pytest.mark.parametrize("simulator", ["amaranth", "icarus", "verilator", "ghdl"])
def test_sim_writes_state_names_and_reports_coverage(simulator, command, tmp_path):
    need(simulator)
    facts = command(
        "sim",
        ROOT / "designs/traffic_light.yaml",
        "--simulator",
        simulator,
        "--cycles",
        50,
        "--vcd",
        "w.vcd",
        "--json",
    ).facts
    assert facts["coverage"] == {
        "states": {"covered": 4, "total": 4},
        "transitions": {"covered": 8, "total": 8},
        "missed": [],
    }
    with (tmp_path / "w.vcd").open("rb") as file:
        tokens = list(tokenize(file))
    assert {token.data.value for token in tokens if token.kind is TokenKind.CHANGE_STRING} >= {
        "main_green",
        "side_yellow",
    }
    assert sum(token.kind is TokenKind.CHANGE_TIME for token in tokens) >= 2 * facts["cycles"]


def test_sim_with_a_conformance_suite(command):
    assert (
        "passed"
        in command(
            "sim", ROOT / "designs/vending_machine.yaml", "--stimulus", "wp", "--extra-states", 1
        ).stdout
    )


def test_a_conformance_suite_that_is_too_long_is_refused(command):
    slow = ROOT / "designs/debouncer.yaml"
    assert (
        "over the limit"
        in command("sim", slow, "--param", "SETTLE=2000", "--stimulus", "wp", status=2).stderr
    )


@pytest.mark.parametrize(
    "line", ["synth --compare --prove", "sim --extra-states 1", "sim --stimulus wp --cycles 9"]
)
def test_an_option_that_would_be_ignored_is_refused(command, line):
    assert line.split(" --")[-1].split()[0] in command(*line.split(), UART, status=2).stderr


@pytest.mark.parametrize("body", ["regex: '.*1.{%d}'", "complement: {regex: '.*1.{%d}'}"])
@pytest.mark.parametrize("option", ["--safe", "--encoding=hamming3"])
def test_build_says_when_it_cannot_protect_an_nfa(command, tmp_path, body, option):
    for length, protected in ((2, True), (20, False)):
        (tmp_path / "late.yaml").write_text("inputs: {x: 1}\n" + body % length)
        assert ("NOT protected" in command("build", "late.yaml", option, "--no-verify").stderr) != protected


def test_a_missing_tool_has_its_own_status(command, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "apt-get install iverilog" in command("sim", UART, "--simulator", "icarus", status=3).stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["build", "missing.yaml"], "cannot read"),
        (["build", UART, "--param", "BITTIME=3"], "did you mean 'BIT_TIME'"),
        (["build", UART, "--safe-state", "idel"], "did you mean 'idle'"),
        (["build", UART, "--error-output", "tx"], "both"),
        (["build", ROOT / "designs/uart_rx.yaml", "--encoding", "output"], "state of one machine alone"),
        (["build", UART, "-o", UART], "cannot write"),
        (["minimize", UART, "-o", "small.txt"], ".kiss2"),
        (["sim", UART, "--simulator", "ghdl", "--lang", "sv"], "simulates vhdl"),
        (["synth", UART, "--target", "gowin", "--timing"], "ice40 and ecp5 only"),
    ],
    ids=range(9),
)
def test_bad_usage(arguments, cause, command):
    result = command(*arguments, "--json", status=2)
    assert cause in result.stderr
    assert result.facts["ok"] is False


@pytest.mark.parametrize("template", TEMPLATES)
def test_init_writes_a_clean_design_and_never_overwrites(template, command):
    command("init", "mine", "--template", template)
    command("check", "mine.yaml", "--strict")
    assert "exists already" in command("init", "mine", status=2).stderr


def test_help_version_and_completion(command):
    assert __version__ in command("--version").stdout
    for name, subcommand in cli.commands.items():
        assert f"fsm2hdl {name}" in command(name, "--help").stdout.partition("Example")[2]
        assert "as_json" in [parameter.name for parameter in subcommand.params]
    assert "_FSM2HDL_COMPLETE" in command("completion", "zsh").stdout
    asking = {
        "_FSM2HDL_COMPLETE": "bash_complete",
        "COMP_WORDS": "fsm2hdl build --encoding ham",
        "COMP_CWORD": "3",
    }
    assert subprocess.check_output(FSM2HDL, env=os.environ | asking, text=True).split() == [
        "plain,hamming2",
        "plain,hamming3",
    ]


def test_watch_follows_a_part(tmp_path):
    (tmp_path / "top.yaml").write_text("complement: part.yaml")
    (tmp_path / "part.yaml").write_text("inputs: {x: 1}\nregex: '1'")
    report = tmp_path / "build/top/report.json"
    with subprocess.Popen(
        [*FSM2HDL, "build", "top.yaml", "--watch"],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    ) as watcher:
        try:
            assert any("watching" in line for line in watcher.stderr)
            (tmp_path / "part.yaml").write_text("inputs: {x: 1}\nregex: '1111'")
            wait_for(lambda: json.loads(report.read_text())["states_after"] == 6)
        finally:
            watcher.send_signal(signal.SIGINT)
    assert watcher.returncode == 130


def processes_in(folder):
    """Our descendants all run in the test's folder or in a scratch folder under it."""
    found = []
    for pid in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError):
            found += [pid] * os.readlink(f"/proc/{pid}/cwd").startswith(str(folder))
    return found


@pytest.mark.skipif(not os.path.isdir("/proc/self"), reason="needs /proc")
@pytest.mark.parametrize(("number", "jobs"), [(signal.SIGINT, "2"), (signal.SIGTERM, "1")])
def test_an_interrupt_leaves_no_stray_file_or_process(number, jobs, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    arguments = [*FSM2HDL, "build", ROOT / "designs", "--synth", "xilinx", "-j", jobs]
    with subprocess.Popen(
        arguments, cwd=tmp_path, env=os.environ | {"TMPDIR": str(scratch)}, stderr=subprocess.PIPE, text=True
    ) as child:
        wait_for(lambda: processes_in(scratch))
        child.send_signal(number)
        assert "Traceback" not in child.stderr.read()
    assert child.returncode == 128 + number
    wait_for(lambda: not processes_in(tmp_path))
    assert contents(scratch) == {}
    assert not list(tmp_path.rglob("*.part"))
