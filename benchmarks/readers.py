"""How the readers' time and memory grow with a file, and how fast they refuse one that expands.

python -m benchmarks.readers
"""

from __future__ import annotations

import gc
import tempfile
import time
import timeit
import tracemalloc
import zipfile
from itertools import product
from pathlib import Path
from random import Random

import pytest

import fsm2hdl
from fsm2hdl.report.tables import table
from tests import layouts

SIZES = (300, 3000)


def write(path: Path, states: int) -> None:
    random, names = Random(1), [f"s{n}" for n in range(states)]
    cells = {
        key: (random.randrange(states), random.getrandbits(1))
        for key in product(range(states), (0, 1), (0, 1))
    }
    machine, suffix = layouts.Machine(names, cells, False), path.suffix[1:]
    if suffix in layouts.TABLES:
        layouts.TABLES[suffix](layouts.transitions(machine, Random(2)), path, random)
    else:
        path.write_text(
            {"dot": layouts.dot, "jff": layouts.jflap, "blif": layouts.blif}[suffix](machine, Random(2))
        )


def cost(path: Path) -> tuple[float, int]:
    """Seconds of processor time, best of three, and the peak of Python's own memory."""
    seconds = min(timeit.repeat(lambda: fsm2hdl.load(path), gc.enable, time.process_time, repeat=3, number=1))
    tracemalloc.start()
    fsm2hdl.load(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (*layouts.TABLES, "dot", "jff", "blif"):
            path, costs = Path(folder, f"machine.{suffix}"), []
            for states in (10, *SIZES):  # The first only loads the reader.
                write(path, states)
                costs.append(cost(path))
            (seconds, peak), (more_seconds, more_peak) = costs[1:]
            rows.append(
                [suffix, f"{more_seconds:.2f}", f"{more_seconds / seconds:.1f}", f"{more_peak / peak:.1f}"]
            )
        print(table(["format", "seconds", "time ratio", "memory ratio"], rows))
        with zipfile.ZipFile(path := Path(folder, "bomb.xlsx"), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("content.xml", b" " * (200 << 20))
        start = time.process_time()
        with pytest.raises(fsm2hdl.LimitError):
            fsm2hdl.load(path)
        print(f"a workbook that unpacks to 200 MB is refused in {time.process_time() - start:.3f} s")


if __name__ == "__main__":
    main()
