"""Stops work in Python that has no end in sight."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Overrun(BaseException):
    """No handler of ordinary errors takes it for its own."""


def _interrupt(number: int, frame: object) -> None:
    raise Overrun


@contextmanager
def stopped_after(seconds: float) -> Iterator[None]:
    """Raises Overrun after so much processor time. Off the main thread, and on Windows, it never does."""
    if not hasattr(signal, "setitimer") or threading.current_thread() is not threading.main_thread():
        yield
        return
    usual = signal.signal(signal.SIGVTALRM, _interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)
