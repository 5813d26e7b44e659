"""The time by which the work at hand must end. Solvers and model checkers give up when it has come."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from math import inf

_END: ContextVar[float] = ContextVar("deadline", default=inf)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """An inner limit never extends an outer one."""
    token = _END.set(min(_END.get(), time.monotonic() + (inf if seconds is None else seconds)))
    try:
        yield
    finally:
        _END.reset(token)


def seconds_left() -> float:
    return max(0, _END.get() - time.monotonic())
