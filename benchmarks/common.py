"""What the benchmarks share: the corpus, timing, and the plain `case` statement that serves as baseline."""

from __future__ import annotations

import csv
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from random import Random
from statistics import geometric_mean
from typing import Any, NamedTuple

from fsm2hdl.flow.prove import ProveOptions, prove_hardware
from fsm2hdl.hdl.sources import Sources
from fsm2hdl.tools.process import scratch
from fsm2hdl.verify.proof.checker import DEFAULT_EFFORT

FSM2HDL = [sys.executable, "-m", "fsm2hdl"]
STYLES = ("default", "onehot", "binary", "free")


def corpus(folder: str) -> Path:
    if not os.environ.get("FSM2HDL_CORPUS"):
        sys.exit("set FSM2HDL_CORPUS to the folder that holds lgsynth91/ and hard/; see docs/benchmarks.md")
    return Path(os.environ["FSM2HDL_CORPUS"], folder)


def expected(folder: str) -> dict[str, dict[str, str]]:
    with (corpus(folder) / "expected.csv").open() as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def lut_ratio(pairs: Iterable[tuple[int, int]]) -> float:
    return geometric_mean((ours + 1) / (baseline + 1) for ours, baseline in pairs)


class Kiss(NamedTuple):
    """A KISS2 file, read without the compiler so that the baseline owes it nothing."""

    rows: list[list[str]]
    reset: str

    @staticmethod
    def read(text: str) -> Kiss:
        lines = [line.split() for line in text.splitlines() if line.strip()]
        rows = [words for words in lines if not words[0].startswith((".", "#"))]
        first = next(name for row in rows for name in row[1:3] if name != "*")
        return Kiss(rows, next((words[1] for words in lines if words[0] == ".r"), first))

    @property
    def states(self) -> list[str]:
        return [
            name
            for name in dict.fromkeys([self.reset, *(name for row in self.rows for name in row[1:3])])
            if name != "*"
        ]

    def shuffled(self, random: Random) -> Kiss:
        """Other state names, and another order of rows, input columns and output columns."""
        names = dict(zip(self.states, (f"q{n}" for n in random.sample(range(10**4), len(self.states))))) | {
            "*": "*"
        }
        inputs, outputs = (
            random.sample(range(len(self.rows[0][field])), len(self.rows[0][field])) for field in (0, 3)
        )
        rows = [
            ["".join(x[i] for i in inputs), names[a], names[b], "".join(y[i] for i in outputs)]
            for x, a, b, y in self.rows
        ]
        return Kiss(random.sample(rows, len(rows)), names[self.reset])

    def text(self) -> str:
        head = [f".i {len(self.rows[0][0])}", f".o {len(self.rows[0][3])}", f".r {self.reset}"]
        return "\n".join([*head, *map(" ".join, self.rows), ""])

    def verilog(self, name: str, style: str = "default") -> str:
        """The unminimized machine as one would write it by hand. `free` leaves what is unspecified as x."""
        inputs, outputs, code = (
            len(self.rows[0][0]),
            len(self.rows[0][3]),
            {s: n for n, s in enumerate(self.states)},
        )
        width, free = max(1, (len(code) - 1).bit_length()), style == "free"
        attribute = {
            "onehot": '(* fsm_encoding = "one-hot" *) ',
            "binary": '(* fsm_encoding = "none" *) ',
        }.get(style, "")
        lines = [
            f"module {name}(input clk, input rst, input [{inputs - 1}:0] x, output reg [{outputs - 1}:0] y);",
            f"{attribute}reg [{width - 1}:0] state; reg [{width - 1}:0] next;",
            f"always @(posedge clk) if (rst) state <= {code[self.reset]}; else state <= next;",
            "always @* begin " + ("next = 'bx; y = 'bx;" if free else "next = state; y = 0;"),
            "case (state)",
        ]
        for state, number in code.items():
            lines.append(f"{number}: casez (x)")
            for cube, target, values in _joined([[x, b, y] for x, a, b, y in self.rows if a in (state, "*")]):
                move = f"next = {code[target]}; " if target != "*" else ""
                lines.append(
                    f"{inputs}'b{cube.replace('-', '?')}: "
                    f"begin {move}y = {outputs}'b{values.replace('-', 'x' if free else '0')}; end"
                )
            lines.append("default: ; endcase")
        return "\n".join([*lines, "endcase end", "endmodule", ""])


def _joined(rows: list[list[str]]) -> list[list[str]]:
    """`casez` takes the first match, so where overlapping rows specify different things, both go first."""

    def both(a: str, b: str) -> str | None:
        return None if any({p, q} == {"0", "1"} for p, q in zip(a, b)) else "".join(map(max, a, b))

    extra = []
    for index, (x, target, y) in enumerate(rows):
        for other_x, other_target, other_y in rows[:index]:
            if (target, y) != (other_target, other_y) and (cube := both(x, other_x)):
                extra.append([cube, max(target, other_target), both(y, other_y) or y])
    return extra + rows


class Measured(NamedTuple):
    seconds: float
    megabytes: int
    output: str


def run_measured(command: Sequence[str], folder: Path, status: int = 0) -> Measured:
    """The wall time and peak memory of a command, which must end with `status`."""
    start = time.perf_counter()
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as child:
        output = child.stdout.read() if child.stdout else ""
        _, ended, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(ended) != status:
        sys.exit(f"{' '.join(command)} ended with status {os.waitstatus_to_exitcode(ended)}")
    return Measured(time.perf_counter() - start, usage.ru_maxrss // 1024, output)


def run_sections(sections: Sequence[Callable[[], None]]) -> None:
    """Runs the sections that the command line names, or all."""
    by_name = {section.__name__: section for section in sections}
    if len(sys.argv) == 2:
        by_name[sys.argv[1]]()
        return
    for name in sys.argv[1:] or by_name:  # A process each, so that none inherits another's memory.
        subprocess.run([*sys.orig_argv[: len(sys.orig_argv) - len(sys.argv) + 1], name], check=True)


def prove_text(hardware, text, top=None, effort=DEFAULT_EFFORT, name="mine.v"):
    """Proves Verilog as if a user had brought it."""
    with scratch({name: text}) as folder:
        return prove_hardware(hardware, ProveOptions(Sources([str(folder / name)], top), effort=effort))
