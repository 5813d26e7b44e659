"""What every part of the compiled search needs: the kinds of signal, random numbers and free slots."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .records import Circuit, Signature, Work

# The kinds of signal. A NEXT reads a flip-flop's pins, and a CARE holds the points at which a root matters.
CONSTANT, INPUT, CARE, FLOP, LUT, CARRY, SUM, NEXT, OUTPUT = range(9)
DATA, ENABLE, CLEAR, PRESENT = range(4)
# A SUM also lists the end of its chain, since HDL tools take each bit of a sum to depend on all operand bits.
CHAIN_END = 3
UNKNOWN, NONE = 2, -1

Compiled = TypeVar("Compiled", bound=Callable[..., Any])


# Each function of the compiled search, after those that it calls.
KERNELS: list[Any] = []


def kernel(function: Compiled) -> Compiled:
    """Lets compiled code call the function. Nothing here allocates, so references need no counting."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "error_model": "numpy"}
    KERNELS.append(numba.njit(**options)(function))
    return cast(Compiled, KERNELS[-1])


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
    return work.sample.values[row * work.sample.words : (row + 1) * work.sample.words]


@kernel
def copy_circuit(work: Work, source: Circuit, target: Circuit) -> None:
    target.length, target.energy = source.length, source.energy
    for signal in range(work.signals.count):
        target.table[signal], target.order[signal] = source.table[signal], source.order[signal]
        target.size[signal], target.live[signal] = source.size[signal], source.live[signal]
    for signal in range(work.signals.count):
        for pin in range(8):
            target.fanins[signal, pin] = source.fanins[signal, pin]


@kernel
def allocate(work: Work, kind: int) -> int:
    """A slot that neither this circuit nor one that may be restored uses."""
    signal = work.signals.fixed
    while signal < work.signals.count and (
        work.now.live[signal] | work.kept.live[signal] | work.base.live[signal] | work.flops.pinned[signal]
    ):
        signal += 1
    work.signals.count = max(work.signals.count, signal + 1)
    work.signals.kind[signal] = kind
    work.rules.protected[signal], work.rules.wired_to[signal], work.rules.is_private[signal] = 0, 0, 0
    work.now.live[signal], work.now.size[signal] = 1, 0
    return signal
