"""Compares this checkout with another: the files that they emit, and their times as ratios in one run.

python -m benchmarks.against OTHER [bytes] [search] [times]
"""

import filecmp
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from .minimization import _doubled, _kiss

ROOT = Path(__file__).parent.parent
CORPUS = Path(os.environ["FSM2HDL_CORPUS"])
SEARCHED = ("bbara", "bbtas", "beecount", "dk15", "dk17", "dk27", "ex6", "lion9", "mc", "s27")


def run(checkout, folder, *arguments):
    """Seconds for one command, run from a checkout with an empty cache."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONPATH": str(checkout), "FSM2HDL_CACHE": cache}
        start = time.perf_counter()
        command = [sys.executable, "-m", "fsm2hdl", *map(str, arguments)]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def compare(checkouts, name, groups, *options):
    with tempfile.TemporaryDirectory() as folder:
        seconds = [
            sum(
                run(checkout, folder, "build", *paths, "--no-verify", *options, "-o", f"{side}/{n}")
                for n, paths in enumerate(groups)
            )
            for side, checkout in enumerate(checkouts)
        ]
        ours, theirs = Path(folder, "0"), Path(folder, "1")
        files = sorted({path.relative_to(side) for side in (ours, theirs) for path in side.rglob("*.*")})
        same, different, missing = filecmp.cmpfiles(ours, theirs, files, shallow=False)
    print(f"{name}: {len(same)} of {len(files)} files are equal; time ratio {seconds[0] / seconds[1]:.2f}")
    print(*(f"  differs: {file}\n" for file in [*different, *missing][:20]), end="")


def ratio(checkouts, name, repeats, folder, *arguments):
    rounds = [[run(checkout, folder, *arguments) for checkout in checkouts] for _ in range(repeats)]
    ours, theirs = map(min, zip(*rounds))
    print(f"{name}: {ours:.2f} s against {theirs:.2f} s, ratio {ours / theirs:.2f}")


def main(other, *parts):
    checkouts, parts = (ROOT, Path(other).resolve()), parts or ("bytes", "search", "times")
    if "bytes" in parts:
        groups = [[ROOT / "designs"], [CORPUS.parent / "cases/machines"], [CORPUS / "lgsynth91"]]
        compare(checkouts, "emitted", groups, "--lang", "sv", "--lang", "vhdl", "--cocotb")
    if "search" in parts:
        compare(
            checkouts,
            "searched",
            [[CORPUS / f"lgsynth91/{name}.kiss2" for name in SEARCHED]],
            "--optimize",
            "area",
        )
    if "times" in parts:
        with tempfile.TemporaryDirectory() as folder:
            ratio(checkouts, "start-up", 15, folder, "build", ROOT / "designs/jtag_tap.yaml", "--no-verify")
            Path(folder, "large.kiss2").write_text("".join(_kiss(_doubled(1_000_000))))
            ratio(checkouts, "a million states", 3, folder, "minimize", "large.kiss2")


if __name__ == "__main__":
    main(*sys.argv[1:])
