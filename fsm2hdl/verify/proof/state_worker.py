"""Asks a question about sets of states in a process of its own.

One operation on BDDs can take hours, and nothing inside a process can interrupt it.
"""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ...automata.budget import Exhausted
from ...logic.aig import Aig
from ...tools.process import run, scratch
from .jumps import Jumps
from .state_sets import StateSets

Answer = TypeVar("Answer")
# The folder that holds the package, which need not be on the new process's own path.
HOME = str(Path(__file__).parents[3])
PROGRAM = f"import sys; sys.path.insert(0, sys.argv[1]); from {__name__} import main; main()"


def ask(
    question: Callable[[StateSets, int], Answer], aig: Aig, literal: int, jumps: Jumps | None, seconds: float
) -> Answer:
    """Raises Exhausted if the time or the memory runs out."""
    with scratch({"question": pickle.dumps((question, aig, literal, jumps))}) as folder:
        try:
            finished = run([sys.executable, "-P", "-c", PROGRAM, HOME], folder, seconds=seconds + 1)
        except TimeoutError:
            raise Exhausted from None
        if not (folder / "answer").exists():
            if finished.status == 1:  # A fault of ours, where a lack of memory ends the process otherwise.
                finished.check("the search on BDDs")
            raise Exhausted
        answer: Answer = pickle.loads((folder / "answer").read_bytes())
    return answer


def main() -> None:
    question, aig, literal, jumps = pickle.loads(Path("question").read_bytes())
    with suppress(MemoryError, RecursionError):
        answer = pickle.dumps(question(StateSets(aig, [literal], jumps), literal))
        Path("answer").write_bytes(answer)
