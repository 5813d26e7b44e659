"""State minimization beside MeMin's recorded times, OpenFst and automata-lib.

python -m benchmarks.minimization [lgsynth] [hard] [large] [scaling] [library]
"""

from __future__ import annotations

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from random import Random

import fsm2hdl
from fsm2hdl.tools.process import find, scratch

from .common import FSM2HDL, Measured, corpus, expected, run_measured, run_sections, timed

TIME_LIMIT = 20
# Per state: its two successors, and whether it accepts.
Automaton = list[tuple[int, int, int]]


def _minimize(path: Path, limit: float | None = None) -> tuple[float, fsm2hdl.Minimization]:
    return timed(lambda: fsm2hdl.load(path).minimize(time_limit=limit))


def lgsynth() -> None:
    total = 0.0
    for name, row in expected("lgsynth91").items():
        seconds, result = _minimize(corpus("lgsynth91") / f"{name}.kiss2")
        assert (result.states_after, result.exact) == (int(row["min_states"]), True), name
        total += seconds
    print(f"53 machines read and minimized exactly in {total:.2f} s")


def hard() -> None:
    ours = theirs = 0.0
    for name, row in expected("hard").items():
        seconds, result = _minimize(
            corpus("hard") / f"{name}.kiss2", None if row["min_states"] else TIME_LIMIT
        )
        print(
            f"{name}: {result.states_before} -> {result.states_after}, at least {result.lower_bound}, "
            f"in {seconds:.2f} s"
        )
        if row["min_states"]:
            assert (result.states_after, result.exact) == (int(row["min_states"]), True), name
            ours, theirs = ours + seconds, theirs + float(row["memin_seconds"])
    print(f"the five that MeMin solves: {ours:.1f} s against its recorded {theirs:.1f} s")


def _doubled(size: int) -> Automaton:
    """A random automaton in which every state has a twin."""
    random, half = Random(1), size // 2
    base = [(random.randrange(half), random.randrange(half), random.getrandbits(1)) for _ in range(half)]
    return [
        (a + half * random.getrandbits(1), b + half * random.getrandbits(1), accepts)
        for a, b, accepts in base * 2
    ]


def _chain(size: int) -> Automaton:
    return [(min(state + 1, size - 1), state, state == size - 1) for state in range(size)]


def _kiss(automaton: Automaton) -> Iterator[str]:
    yield ".i 1\n.o 1\n"
    for state, (a, b, accepts) in enumerate(automaton):
        yield f"0 s{state} s{a} {accepts:d}\n1 s{state} s{b} {accepts:d}\n"


def _write(folder: Path, automaton: Automaton) -> None:
    with (folder / "m.kiss2").open("w") as file:
        file.writelines(_kiss(automaton))
    with (folder / "m.txt").open("w") as file:
        file.writelines(
            f"{s} {a} 1\n{s} {b} 2\n" + f"{s}\n" * accepts for s, (a, b, accepts) in enumerate(automaton)
        )


def _prepare(folder: Path, kind: str, size: int) -> None:
    """In a child, so that this process stays small: a child's peak memory starts from its parent's."""
    code = f"import benchmarks.minimization as m; m._write(m.Path({str(folder)!r}), m._{kind}({size}))"
    subprocess.run([FSM2HDL[0], "-c", code], check=True)


def _best(command: list[str], folder: Path) -> Measured:
    return min(run_measured(command, folder) for _ in range(3))


def large() -> None:
    """Whole commands: ours reads text, OpenFst its own binary format."""
    for kind, size in (("doubled", 1_000_000), ("chain", 100_000)):
        with scratch() as folder:
            _prepare(folder, kind, size)
            run_measured(
                [
                    find("fstcompile", "libfst-tools"),
                    "--acceptor",
                    "--keep_state_numbering",
                    "m.txt",
                    "m.fst",
                ],
                folder,
            )
            ours, theirs = (
                _best([*FSM2HDL, "minimize", "--json", "m.kiss2"], folder),
                _best(["fstminimize", "m.fst", "min.fst"], folder),
            )
            info = run_measured(["fstinfo", "min.fst"], folder).output
        states = json.loads(ours.output)["states_after"]
        assert f" {states}\n" in next(
            line + "\n" for line in info.splitlines() if line.startswith("# of states")
        )
        print(
            f"{kind} {size:,} -> {states:,}: {ours.seconds:.2f} s and {ours.megabytes} MB; "
            f"{ours.seconds / theirs.seconds:.2f} of OpenFst's {theirs.seconds:.2f} s"
        )


def library() -> None:
    from automata.fa.dfa import DFA

    automaton = _doubled(1_000_000)
    moves = {state: {"0": a, "1": b} for state, (a, b, _) in enumerate(automaton)}
    accepting = {state for state, row in enumerate(automaton) if row[2]}
    dfa = DFA(
        states=set(moves),
        input_symbols={"0", "1"},
        transitions=moves,
        initial_state=0,
        final_states=accepting,
    )
    seconds, minimal = timed(dfa.minify)
    print(f"automata-lib, in memory: 1,000,000 -> {len(minimal.states):,} in {seconds:.1f} s")


def scaling() -> None:
    for command in (["minimize"], ["build", "--no-verify"]):
        before = None
        for size in (10_000, 100_000, 1_000_000):
            with scratch() as folder:
                _prepare(folder, "doubled", size)
                run = run_measured([*FSM2HDL, *command, "m.kiss2"], folder)
            growth = f", {run.seconds / before:.1f} times the last" if before else ""
            print(
                f"{command[0]} {size:,} states: {run.seconds:.1f} s, {run.megabytes} MB{growth}", flush=True
            )
            before = run.seconds


if __name__ == "__main__":
    run_sections([lgsynth, hard, large, scaling, library])
