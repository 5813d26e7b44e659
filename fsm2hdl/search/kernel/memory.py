"""All that the compiled search works on, as one block of memory that is passed by reference.

A *signal* is a slot in the arrays below. Its *signature* is its value at each *point* of a sample, where a
point is a state with an input. A *root* is an output or a flip-flop's next value, and a *source* is an input
or a flip-flop. Truth tables have 64 rows whatever their number of fanins: a short one is repeated.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

MOST_SIGNALS, MOST_WORDS, MOST_FANINS = 8192, 129, 6
MOST_ROWS, MOST_TABLES, MOST_TERMS, MOST_TERM_BITS, MOST_CARES = 1024, 32, 8192, 1 << 17, 320
MOST_VARIABLES, MOST_CLAUSE_WORDS = 1 << 15, 1 << 21

# The kinds of signal. A NEXT reads a flip-flop's pins, and a CARE holds the points at which a root matters.
CONSTANT, INPUT, CARE, FLOP, LUT, CARRY, SUM, NEXT, OUTPUT = range(9)
DATA, ENABLE, CLEAR, PRESENT = range(4)
# A SUM also lists the end of its chain, since HDL tools take each bit of a sum to depend on all operand bits.
CHAIN_END = 3
UNKNOWN, NONE = 2, -1

# The arrays have no types that mypy could check.
Work: TypeAlias = Any
Circuit: TypeAlias = Any
Solver: TypeAlias = Any
Words: TypeAlias = Any
Signature: TypeAlias = Any
Divisors: TypeAlias = Any
Compiled = TypeVar("Compiled", bound=Callable[..., Any])


# Each function of the compiled search, after those that it calls.
KERNELS: list[Any] = []


def kernel(function: Compiled) -> Compiled:
    """Lets compiled code call the function. Nothing here allocates, so references need no counting."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "error_model": "numpy"}
    KERNELS.append(numba.njit(**options)(function))
    return cast(Compiled, KERNELS[-1])


def _each(kind: Any, names: str, *shape: int) -> list[tuple[Any, ...]]:
    return [(name, kind, shape) if shape else (name, kind) for name in names.split()]


# What an edit changes. `order` lists the `length` live signals, each after its fanins.
CIRCUIT = np.dtype(
    [
        *_each(np.int64, "length"),
        *_each(np.float64, "energy"),
        *_each(np.int64, "table", MOST_SIGNALS),
        *_each(np.uint16, "fanins", MOST_SIGNALS, 8),
        *_each(np.uint16, "order", MOST_SIGNALS),
        *_each(np.int8, "size live", MOST_SIGNALS),
    ],
    align=True,
)

SOLVER = np.dtype(
    [
        *_each(np.int64, "variables used assigned propagated level newest cursor clock is_broken"),
        *_each(np.int64, "stamp", MOST_VARIABLES),
        *_each(np.int32, "depth reason older newer trail marks clause met", MOST_VARIABLES),
        *_each(np.int32, "watch", 2 * MOST_VARIABLES),
        *_each(np.int32, "store", MOST_CLAUSE_WORDS),
        *_each(np.int8, "value", 2 * MOST_VARIABLES),
        *_each(np.int8, "phase seen", MOST_VARIABLES),
    ],
    align=True,
)

WORK = np.dtype(
    [
        # The circuit being edited, the last one known to be right, and the one that edits are checked
        # against.
        *_each(CIRCUIT, "now kept base"),
        *_each(SOLVER, "solver"),
        # Settings. `reset` is the signal of a synchronous reset, and `reset_level` its active level.
        *_each(np.int64, "lut_inputs shares_cells reset reset_level resets_anywhere is_exhaustive"),
        *_each(np.int64, "pin_tables", 2),
        *_each(np.float64, "flop_cost lone_cost speed_weight temperature"),
        # Slots below `fixed` hold the constants, inputs and care sets, and none above `count` is in use.
        *_each(np.int64, "random fixed count words next_point root_count faults"),
        *_each(np.int64, "roots", MOST_SIGNALS),
        # Per signal, and unchanged while it lives. `partner` joins a FLOP and its NEXT. `group` is a SUM's
        # chain, or a FLOP's register. `allowed` has the classes of input that a root may read.
        *_each(np.int64, "kind partner group position care allowed", MOST_SIGNALS),
        *_each(np.int64, "start restart frozen is_column", MOST_SIGNALS),
        # The rules for a board. An OUTPUT that `is_registered` comes from a flip-flop, a NEXT keeps the data
        # that it is `wired_to`, and a signal that `is_private` keeps its one reader. An edit that has
        # `broken_rules` is undone. With `starts_at_zero`, new flip-flops are 0 at `power_on`.
        *_each(np.int64, "starts_at_zero broken_rules"),
        *_each(np.int64, "power_on protected is_registered wired_to is_private", MOST_SIGNALS),
        # A new flip-flop stores `formula` of its `parents`, whose slots are then `pinned`.
        *_each(np.int64, "formula parent_count generation pinned", MOST_SIGNALS),
        *_each(np.int64, "parents", MOST_SIGNALS, MOST_FANINS),
        # The known facts: per flip-flop, the rows in which it is 1 and 0. A table's rows lie together.
        *_each(np.int64, "ones zeros", MOST_SIGNALS, MOST_ROWS // 64),
        *_each(np.int64, "table_count term_count"),
        *_each(np.int64, "table_starts", MOST_TABLES + 1),
        # A term is a row with some input bits. It makes the roots of some care sets matter.
        *_each(np.int64, "term_rows term_starts", MOST_TERMS + 1),
        *_each(np.int32, "term_bits", MOST_TERM_BITS),
        *_each(np.int8, "term_cares", MOST_CARES, MOST_TERMS),
        # What `survey` finds out.
        *_each(np.int32, "readers reader index top host chain_pins", MOST_SIGNALS),
        *_each(np.int64, "reads", MOST_SIGNALS),
        *_each(np.float64, "load", MOST_SIGNALS),
        *_each(np.int8, "in_reset is_merged", MOST_SIGNALS),
        # Signatures: one for each signal, a trial one for each, and some spare ones.
        *_each(np.int64, "values", (2 * MOST_SIGNALS + 256) * MOST_WORDS),
        # Whether a signature has changed since `kept`, and since `base`.
        *_each(np.int8, "stale dirty", MOST_SIGNALS),
        # Scratch space.
        *_each(np.int64, "divisor_count queue_length clash_count clash_rows"),
        *_each(np.int32, "stack cursor pending queue members", MOST_SIGNALS),
        *_each(np.uint16, "divisors survivors", MOST_SIGNALS),
        *_each(np.int64, "before after", MOST_SIGNALS),
        *_each(np.int8, "flipped banned shared goal needed", MOST_SIGNALS),
        *_each(np.int64, "pool support direct columns saved choice", 16),
        *_each(np.int64, "clashes on_point off_point", 128),
    ],
    align=True,
)


@kernel
def random_bits(work: Work) -> int:
    """Marsaglia's xorshift, scrambled by a multiplication. It gives the same numbers on every machine."""
    state = work.random
    state ^= state >> 12 & 0x000FFFFFFFFFFFFF
    state ^= state << 25
    state ^= state >> 27 & 0x0000001FFFFFFFFF
    work.random = state
    return state * 0x2545F4914F6CDD1D


@kernel
def below(work: Work, bound: int) -> int:
    return (random_bits(work) >> 32 & 0xFFFFFFFF) * bound >> 32


@kernel
def fraction(work: Work) -> float:
    return below(work, 1 << 30) / (1 << 30)


@numba.njit(_nrt=True)  # Only a function that counts references may return an array.
def signature(work: Work, row: int) -> Signature:
    return work.values[row * work.words : (row + 1) * work.words]


@kernel
def copy_circuit(work: Work, source: Circuit, target: Circuit) -> None:
    target.length, target.energy = source.length, source.energy
    for signal in range(work.count):
        target.table[signal], target.order[signal] = source.table[signal], source.order[signal]
        target.size[signal], target.live[signal] = source.size[signal], source.live[signal]
    for signal in range(work.count):
        for pin in range(8):
            target.fanins[signal, pin] = source.fanins[signal, pin]


@kernel
def allocate(work: Work, kind: int) -> int:
    """A slot that neither this circuit nor one that may be restored uses."""
    signal = work.fixed
    while signal < work.count and (
        work.now.live[signal] | work.kept.live[signal] | work.base.live[signal] | work.pinned[signal]
    ):
        signal += 1
    work.count = max(work.count, signal + 1)
    work.kind[signal] = kind
    work.protected[signal], work.wired_to[signal], work.is_private[signal] = 0, 0, 0
    work.now.live[signal], work.now.size[signal] = 1, 0
    return signal
