"""The time by which the work at hand must end. Solvers and model checkers give up when it has come."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from math import inf
from typing import NamedTuple


class _Ends(NamedTuple):
    """The end of one attempt's share of the time, and the limit that nothing may pass."""

    share: float = inf
    limit: float = inf


NEVER = _Ends()
_ENDS: ContextVar[_Ends] = ContextVar("deadline", default=NEVER)


@contextmanager
def _until(ends: _Ends) -> Iterator[None]:
    token = _ENDS.set(ends)
    try:
        yield
    finally:
        _ENDS.reset(token)


def time_limit(seconds: float | None) -> AbstractContextManager[None]:
    """An inner limit never extends an outer one."""
    ends, end = _ENDS.get(), time.monotonic() + (inf if seconds is None else seconds)
    return _until(_Ends(min(ends.share, end), min(ends.limit, end)))


def time_share(share: float) -> AbstractContextManager[None]:
    """Of the time that is left, so that later attempts still get their turn."""
    return _until(_ENDS.get()._replace(share=time.monotonic() + share * seconds_left()))


def at_least(seconds: float) -> AbstractContextManager[None]:
    """Even if a share has run out, so that a long preparation is not wasted on the last short step."""
    ends = _ENDS.get()
    return _until(ends._replace(share=min(ends.limit, max(ends.share, time.monotonic() + seconds))))


def seconds_left() -> float:
    return max(0, _ENDS.get().share - time.monotonic())


def is_past_limit() -> bool:
    return time.monotonic() > _ENDS.get().limit
