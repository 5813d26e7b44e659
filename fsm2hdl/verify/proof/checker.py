"""Can a signal of a sequential circuit ever be true? By one induction step, or by ABC's model checkers."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...logic.aig import Aig
from ...logic.sat import can_be_true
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


class Claim(NamedTuple):
    """An invariant, with a hint for the solver: while the latch `when` is set, each latch in `copies` equals
    its literal there. The hint is checked before it is used."""

    invariant: int
    when: int = 0
    copies: Mapping[int, int] = {}


def holds_by_induction(
    aig: Aig, claim: Claim, bad: int, split: Sequence[int] = (), budget: int | None = None
) -> bool | None:
    """True only if `bad` is never true. That is so for any claim, so a wrong one can only fail.

    False if some step breaks the claim, and None if the solver could not tell within `budget` conflicts.

    The invariant is first made a function of the latches alone, with every input at 0. Putting the copies in
    gives both sides the same gates for the same arithmetic, which a solver could not match by itself.
    """
    (now,) = aig.evaluate(aig, dict.fromkeys(aig.inputs, 0), [claim.invariant])
    (start,) = aig.evaluate(aig, aig.initial, [now])
    (after,) = aig.evaluate(aig, aig.following, [now])
    if start != aig.true:
        return False
    failure = aig.and_(now, aig.or_(bad, aig.not_(after)))
    copied = aig.equal(list(claim.copies), list(claim.copies.values()))
    usual = aig.and_(claim.when, aig.not_(aig.first_cycle))
    cases = [(failure, split)]
    if claim.copies and can_be_true(aig, aig.all([now, usual, aig.not_(copied)]), budget=budget) is False:
        known = {**claim.copies, claim.when: aig.true, aig.first_cycle: aig.false}
        (running,) = aig.evaluate(aig, known, [failure])
        cases = [(running, split), (aig.and_(failure, aig.not_(usual)), ())]
    for literal, bits in cases:
        breaks = can_be_true(aig, literal, bits, budget)
        if breaks is not False:
            return None if breaks is None else False
    return True


def model_check(aig: Aig, bad: int, effort: Effort) -> Outcome:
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
            with suppress(TimeoutError, ToolError) if may_crash else suppress(TimeoutError):
                script = f"read_aiger miter.aig; {command}; write_status status.txt"
                abc([script], folder, seconds=seconds + GRACE_SECONDS)
            return _status(aig, folder / "status.txt", bad)

        early = attempt(f"bmc3 -F {min(FIRST_CYCLES, effort.cycles)} -T {briefly}", may_crash=False)
        if early.status != UNDECIDED:
            return early
        proof = attempt(f"lcorr; scorr -C 200; dc2; write_aiger reduced.aig; pdr -T {briefly}")
        if proof.status == PROVEN or _is_constant_zero(folder / "reduced.aig"):
            return Outcome(PROVEN)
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
