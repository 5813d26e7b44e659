"""Can a signal of a sequential circuit ever be true? ABC's model checkers say."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...logic.aig import Aig
from ...model.deadline import seconds_left
from ...model.errors import ToolError
from ...tools.process import scratch
from ...tools.yosys import abc

PROVEN, REFUTED, UNDECIDED = "proven", "refuted", "undecided"
# Most faults show within this many cycles, so they are tried before the proof is.
FIRST_CYCLES = 12
# Not every engine keeps to its time limit. One that overruns it by this much is stopped.
GRACE_SECONDS = 8
BDD_NODES, BDD_CYCLES = 500_000, 20_000

Frame = Mapping[int, int]


class Effort(NamedTuple):
    """How far to look for a trace when no proof is found, and how long each engine may take."""

    cycles: int = 1000
    seconds: float = 60


DEFAULT_EFFORT = Effort()


class Outcome(NamedTuple):
    """`frames` gives the inputs of a trace. `cycles` is how many are known to be free of one."""

    status: str
    frames: Sequence[Frame] = ()
    cycles: int = 0
    shortest: bool = True


def model_check(aig: Aig, bad: int, effort: Effort, *, briefly_only: bool = False) -> Outcome:
    """With `briefly_only`, just the two engines run that mostly answer at once."""
    if bad == aig.false:
        return Outcome(PROVEN)
    # ABC's sequential commands want a latch and an input, whatever the circuit has.
    spare = aig.latch(0)
    aig.following[spare] = aig.input()
    with scratch(
        {"miter.aig": aig.to_aiger([aig.or_(aig.and_(bad, spare), aig.and_(bad, aig.not_(spare)))])}
    ) as folder:
        seconds, briefly = max(1, round(effort.seconds)), max(1, round(effort.seconds / 4))

        def attempt(command: str, *, may_crash: bool = True) -> Outcome:
            """An engine that runs out of memory crashes, and has then decided nothing."""
            (folder / "status.txt").unlink(missing_ok=True)
            if not (left := seconds_left()):
                return Outcome(UNDECIDED)
            with suppress(TimeoutError, ToolError) if may_crash else suppress(TimeoutError):
                script = f"read_aiger miter.aig; {command}; write_status status.txt"
                abc([script], folder, seconds=min(left, seconds + GRACE_SECONDS))
            return _status(aig, folder / "status.txt", bad)

        early = attempt(f"bmc3 -F {min(FIRST_CYCLES, effort.cycles)} -T {briefly}", may_crash=False)
        if early.status != UNDECIDED:
            return early
        proof = attempt(f"lcorr; scorr -C 200; dc2; write_aiger reduced.aig; pdr -T {briefly}")
        if proof.status == PROVEN or _is_constant_zero(folder / "reduced.aig"):
            return Outcome(PROVEN)
        if briefly_only:
            return proof._replace(cycles=early.cycles, shortest=False)
        if proof.status == UNDECIDED:
            # PDR is slow to learn a table of arbitrary codes. BDDs go breadth first, so a trace is shortest.
            reached = attempt(f"dc2; reach -B {BDD_NODES} -F {BDD_CYCLES} -T {briefly}")
            if reached.status != UNDECIDED:
                return reached
        deep = attempt(f"bmc3 -F {max(effort.cycles, len(proof.frames))} -T {seconds}")
        if deep.status != UNDECIDED:
            return deep
        if proof.status == UNDECIDED:
            proof = attempt(f"dprove -T {seconds}")
        if proof.status == UNDECIDED:
            return Outcome(UNDECIDED, cycles=max(early.cycles, deep.cycles))
        return proof._replace(shortest=len(proof.frames) <= deep.cycles + 1)


def _is_constant_zero(path: Path) -> bool:
    """Merging equal signals often settles the question, and then PDR gives no answer at all."""
    return path.exists() and bool(re.match(rb"aig \d+ \d+ 0 1 0\n0\n", path.read_bytes()))


def _status(aig: Aig, path: Path, bad: int) -> Outcome:
    """Reads ABC's verdict. A trace counts only if it replays here."""
    head, *body = (path.read_text() if path.exists() else "").split("\n")
    words = head.split()
    if words[:1] == ["snl_UNSAT"]:
        return Outcome(PROVEN)
    if words[:1] != ["snl_SAT"]:
        return Outcome(UNDECIDED, cycles=max(0, int(words[1]) + 1) if words else 0)
    bits, size = body[1].strip() if len(body) > 1 else "", len(aig.inputs)
    frames = [
        dict(zip(aig.inputs, map(int, bits[start : start + size]))) for start in range(0, len(bits), size)
    ]
    hits = [value for (value,) in aig.simulate(frames, [bad])]
    return Outcome(REFUTED, frames[: hits.index(1) + 1]) if 1 in hits else Outcome(UNDECIDED)
