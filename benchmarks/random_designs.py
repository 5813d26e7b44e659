"""Proves designs from the tests' generator in all four languages, and compares their spellings.

python -m benchmarks.random_designs [COUNT [FIRST_SEED]]
"""

import sys

from fsm2hdl.model.errors import DesignError, ToolError
from fsm2hdl.tools.workers import pool, run_all
from tests.random_designs.checks import outputs_on_random_inputs, unproven_languages


def faults(seed: int) -> list[str]:
    try:
        found = [f"not proven in {language}" for language in unproven_languages(seed)]
        if outputs_on_random_inputs(seed, spelling=0) != outputs_on_random_inputs(seed, spelling=1):
            found.append("its spellings differ")
    except (DesignError, ToolError) as error:
        found = [str(error)]
    for fault in found:
        print(f"seed {seed}: {fault}", flush=True)
    return found


def main(count: int = 2000, first: int = 0) -> int:
    with pool(None) as executor:
        results = run_all(executor, faults, range(first, first + count))
    print(f"{results.count([])} of {count} designs are proven in all four languages")
    return int(any(results))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
