"""Where the test data and tools are, and shortcuts through the compiler."""

import csv
import json
import os
import shutil
import subprocess
from itertools import product
from pathlib import Path

import pytest

from fsm2hdl.formats.load import load_file, load_text
from fsm2hdl.model.reference import idle_inputs, model_of
from fsm2hdl.rtl.compile import compile_design
from fsm2hdl.rtl.emit import emit
from fsm2hdl.rtl.languages import LANGUAGES
from fsm2hdl.rtl.planning import Choices
from fsm2hdl.tools.process import scratch
from fsm2hdl.verify.cycles import length_of
from fsm2hdl.verify.proof.prove import prove_emitted
from fsm2hdl.verify.simulation.simulate import simulate
from fsm2hdl.verify.stimulus.tour import make_stimulus

ROOT = Path(__file__).parent.parent
DESIGNS = sorted((ROOT / "designs").glob("*.yaml"))
CASES = ROOT / "tests" / "cases"
TEMPLATES = sorted((ROOT / "fsm2hdl" / "templates").glob("*.yaml"))
CORPUS = Path(os.environ["FSM2HDL_CORPUS"]).resolve() if os.environ.get("FSM2HDL_CORPUS") else None
NO_CORPUS = (
    "set FSM2HDL_CORPUS; the data is published in ispras/hdl-benchmarks (LGSynth'91), "
    "mohamed/fsm2sv and DES-Lab/AALpy"
)
PROGRAMS = {"icarus": "iverilog"}


def shared(folder, pattern):
    """Test parameters for files in the corpus, or in the `../cases` beside it."""
    files = sorted((CORPUS / folder).glob(pattern)) if CORPUS else []
    if not files:
        return [pytest.param(None, marks=pytest.mark.skip(reason=NO_CORPUS), id="no-corpus")]
    return [pytest.param(file, id=file.stem) for file in files]


def own(files):
    return [pytest.param(file, id=file.stem) for file in files]


def slow(parameters):
    return [pytest.param(*p.values, id=p.id, marks=[*p.marks, pytest.mark.slow]) for p in parameters]


def case(name):
    path = CORPUS and CORPUS.parent / "cases" / "machines" / f"{name}.yaml"
    if not path or not path.exists():
        pytest.skip(NO_CORPUS)
    return path


def expectation(path):
    with (path.parent / "expected.csv").open() as file:
        return next(row for row in csv.DictReader(file) if next(iter(row.values())) in (path.stem, path.name))


def need(tool):
    """A missing tool skips the test, except in CI."""
    if tool != "amaranth" and not shutil.which(PROGRAMS.get(tool, tool)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")


def design_of(source, kind="yaml", **parameters):
    if isinstance(source, Path):
        return load_file(str(source), parameters)
    return load_text(source if isinstance(source, str) else json.dumps(source), kind, "dut", parameters)


def example(name, **parameters):
    return design_of(ROOT / "designs" / f"{name}.yaml", **parameters)


def compiled(design, **choices):
    return compile_design(design, Choices(**choices))


def assert_simulates(hardware, simulator="amaranth", language=None, stimulus=None):
    need(simulator)
    stimulus = stimulus or make_stimulus(hardware.design, cycles=150)
    result = simulate(hardware, stimulus, simulator, language=language)
    assert result.mismatch is None, str(result.mismatch)
    assert result.cycles == length_of(stimulus.cycles)


def assert_proven(hardware, language="verilog"):
    proof = prove_emitted(hardware, emit(hardware.module, language), language)
    assert (proof.status, proof.method) == ("proven", "induction")


def lint(name, text):
    need("verilator")
    with scratch({name: text}) as folder:
        return subprocess.run(
            ["verilator", "--lint-only", "-Wall", name], cwd=folder, capture_output=True, text=True
        )


def assert_lint_clean(hardware, languages=("verilog", "sv")):
    for language in languages:
        result = lint(hardware.module.name + LANGUAGES[language].suffix, emit(hardware.module, language))
        assert (result.returncode, result.stderr) == (0, "")


def outputs_of(design, word):
    """Each cycle's outputs, for a word of plain numbers on one input port or of tuples."""
    word = [inputs if isinstance(inputs, tuple) else (inputs,) for inputs in word]
    return [step.outputs for _, step in model_of(design).run(word)]


def accepts(design, word):
    return bool(outputs_of(design, [*word, idle_inputs(design)])[-1][0])


def words(letters, longest):
    return [word for length in range(longest + 1) for word in product(letters, repeat=length)]


def run_in_icarus(texts, top, design, rows, parameters=None):
    """The outputs in each cycle after a reset, through a bench that is not the product's."""
    need("icarus")
    clock, reset, _ = design.clocking
    names = [port.name for port in design.outputs]
    links = ", ".join(
        f".{name}({name})" for name in [clock, reset.name, *(port.name for port in design.inputs), *names]
    )
    settings = ", ".join(f".{name}({value})" for name, value in (parameters or {}).items())
    tick = f"#1 {clock} = 1; #1 {clock} = 0;"
    lines = [f"module bench; reg {clock} = 0, {reset.name} = {int(reset.active_low)};"]
    lines += [f"reg [{port.width - 1}:0] {port.name};" for port in design.inputs]
    lines += [f"wire [{port.width - 1}:0] {port.name};" for port in design.outputs]
    lines += [f"{top} {f'#({settings})' if settings else ''} dut({links});"]
    # A block runs only once something changes, and a value in a declaration is no change.
    lines += ["initial begin #1;", *(f"{port.name} = 0;" for port in design.inputs)]
    lines += [f"{reset.name} = !{reset.name}; {tick} {reset.name} = !{reset.name};"]
    for row in rows:
        lines += [f"{name} = {value};" for name, value in row.items()]
        lines += [f'#1 $display("{" ".join(["%0d"] * len(names))}", {", ".join(names)}); {tick}']
    with scratch({"bench.v": "\n".join([*lines, "end endmodule", *texts])}) as folder:
        built = subprocess.run(
            ["iverilog", "-g2012", "-s", "bench", "-o", "bench", "bench.v"],
            cwd=folder,
            capture_output=True,
            text=True,
        )
        assert built.returncode == 0, built.stderr
        printed = subprocess.run(["vvp", "-n", "bench"], cwd=folder, capture_output=True, text=True).stdout
    return [
        {name: int(word) if word.isdigit() else word for name, word in zip(names, line.split())}
        for line in printed.splitlines()
    ]
